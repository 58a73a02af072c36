namespace Owl.Perf.Reports;

/// <summary>How often exactly the true rows are found, on the paper's protocol.</summary>
internal static class RateReport
{
    private static readonly (int M, int Rank, double Spread, double Noise)[] Cases =
    [
        .. from noise in (double[])[0, 0.1]
           from shape in (ValueTuple<int, int, double>[])[(51, 2, 1), (51, 3, 1), (51, 4, 1), (51, 10, 1), (51, 18, 1), (51, 30, 1), (38, 10, 1), (34, 10, 1), (38, 6, 1000)]
           where noise == 0 || shape.Item3 == 1
           select (shape.Item1, shape.Item2, shape.Item3, noise),
    ];

    public static void Print(int trials)
    {
        Setup.PrintHeading("M, rank", "noise", "told δ", "told nothing", "complex", "certified", "wrongly", "sbl / greedy / owl", "worst error in Z");
        for (int index = 0; index < Cases.Length; index++)
        {
            Trial[] told = Run<double>(index, trials, SolverMethod.Auto, tell: true);
            string routes = string.Join(" / ", new[] { SolverMethod.Sbl, SolverMethod.Greedy, SolverMethod.Owl }.Select(route => told.Count(trial => trial.Report.Method == route)));
            Setup.PrintRow(
                Label(index), $"{Cases[index].Noise}", Rate(told), Rate(Run<double>(index, trials, SolverMethod.Auto, tell: false)), Rate(Run<Complex>(index, trials, SolverMethod.Auto, tell: true)),
                $"{told.Count(trial => trial.Report.IsCertified)}", $"{told.Count(trial => trial.Report.IsCertified && !trial.IsRight)}", routes,
                Cases[index].Noise > 0 ? "" : $"{told.Where(trial => trial.IsRight).Max(trial => trial.Error):0e0}");
        }
    }

    public static void PrintOwl(int trials)
    {
        Setup.PrintHeading("M, rank", "noise", "owl", "owl-paper");
        for (int index = 0; index < Cases.Length; index++)
        {
            Setup.PrintRow(Label(index), $"{Cases[index].Noise}", Rate(Run<double>(index, trials, SolverMethod.Owl, tell: true)), Rate(Run<double>(index, trials, SolverMethod.OwlPaper, tell: true)));
        }
    }

    public static double RelativeError<T>(Matrix<T> z, Matrix<T> x)
        where T : unmanaged, INumberBase<T> =>
        Vectors.Norm<T>([.. z.Values.ToArray().Zip(x.Values.ToArray(), (found, wanted) => found - wanted)]) / Vectors.Norm<T>(x.Values.Span);

    private static string Label(int index) => $"{Cases[index].M}, {Cases[index].Rank}" + (Cases[index].Spread > 1 ? $", spread {Cases[index].Spread}" : "");

    private static string Rate(Trial[] trials) => $"{100.0 * trials.Count(trial => trial.IsRight) / trials.Length:F0}%";

    // The limit keeps the failing solves of owl-paper from taking most of an hour.
    private static Trial[] Run<T>(int index, int trials, SolverMethod method, bool tell)
        where T : unmanaged, INumberBase<T> => Setup.Trials(trials, seed =>
        {
            (int m, int rank, double spread, double noise) = Cases[index];
            var problem = Planted<T>.Draw(seed, m, rank: rank, noise: noise, spread: spread);
            RecoveryResult<T> found = JointSparse.Recover(problem.A, problem.Y, new SolveRequest { NoiseLevel = tell ? noise : null }, new RecoveryOptions { Method = method, MaxIterations = 20_000 });
            return new Trial(found.Support.SequenceEqual(problem.Support), found.Report, RelativeError(found.Z, problem.X));
        });

    private sealed record Trial(bool IsRight, SolveReport Report, double Error);
}
