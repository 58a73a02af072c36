using Owl.Cli.Reports;

namespace Owl.Perf.Reports;

/// <summary>Redraws the paper's experiments with our methods. The baselines are told the count and the rank, as there.</summary>
internal static class PaperFigures
{
    private const int Trials = 40;
    private const int StepLimit = 5000;

    private static readonly (SolverMethod Method, string Name)[] Methods =
    [
        (SolverMethod.Auto, "auto"), (SolverMethod.Owl, "owl"), (SolverMethod.OwlPaper, "owl-paper"), (SolverMethod.L21, "l21"),
        (SolverMethod.RaOrmp, "ra-ormp"), (SolverMethod.SaMusic, "sa-music"), (SolverMethod.Sniht, "sniht"),
    ];

    public static void Draw(string folder, string[] files)
    {
        void Save(string name, Chart chart)
        {
            File.WriteAllBytes(Path.Combine(Directory.CreateDirectory(folder).FullName, name + ".png"), chart.Render(png: true));
            Setup.PrintHeading([chart.Title, .. chart.Series[0].Points.Select(point => $"{point.X}")]);
            chart.Series.ToList().ForEach(series => Setup.PrintRow([series.Label, .. series.Points.Select(point => $"{point.Y:G3}")]));
        }

        foreach (string file in files)
        {
            (Matrix<double> data, string name) = (MatrixFile.Read<double>(file), Path.GetFileNameWithoutExtension(file));
            int[] counts = [.. Enumerable.Range(1, 10).Select(step => step * 2).Where(count => count <= Math.Min(data.Rows, data.Columns))];
            Save("selection-" + name, new Chart($"Selection on {name}", "features", "relative error", [.. Methods.Select(method => new Series(method.Name,
                [.. counts.Select(count => ((double)count, Features.Select(data, count, options: new SelectionOptions { Method = method.Method }).RelativeError))]))]));
        }

        foreach (double noise in (double[])[0, 0.1])
        {
            foreach ((string axis, int[] values) in (ValueTuple<string, int[]>[])[("rank", [1, 3, 6, 12, 18, 24, 30]), ("M", [32, 36, 40, 44, 51, 60])])
            {
                (double Rate, double Error)[][] results = [.. Methods.Select(method => values.Select(value => Measure(method.Method, axis == "M" ? value : 51, axis == "M" ? 10 : value, noise)).ToArray())];
                Series[] Lines(Func<(double Rate, double Error), double> pick) => [.. Methods.Select((method, i) => new Series(method.Name, values.Zip(results[i], (x, result) => ((double)x, pick(result)))))];
                string setting = $"{(axis == "M" ? "rank 10" : "M = 51")}, noise {noise}", name = $"{axis.ToLowerInvariant()}-{(noise > 0 ? "noisy" : "exact")}";
                Save("rate-" + name, new Chart("Recovery rate, " + setting, axis, "% with the true rows largest", Lines(result => result.Rate)));
                Save("error-" + name, new Chart("Error in Z, " + setting, axis, "mean relative error", Lines(result => result.Error)));
            }
        }
    }

    private static (double Rate, double Error) Measure(SolverMethod method, int m, int rank, double noise)
    {
        (bool IsRight, double Error)[] trials = Setup.Trials(Trials, seed =>
        {
            var problem = Planted<double>.Draw(seed, m, rank: rank, noise: noise);
            SolveRequest request = method >= SolverMethod.RaOrmp ? new() { Count = problem.Support.Length, Rank = rank } : new() { NoiseLevel = noise };
            Matrix<double> z = JointSparse.Recover(problem.A, problem.Y, request, new RecoveryOptions { Method = method, MaxIterations = StepLimit }).Z;
            return (problem.HasTrueRowsLargest(z), RateReport.RelativeError(z, problem.X));
        });
        return (100.0 * trials.Count(trial => trial.IsRight) / Trials, trials.Average(trial => trial.Error));
    }
}
