using System.Diagnostics;

namespace Owl.Perf.Reports;

/// <summary>The one test on scenes of sources: told nothing, told σ and told the count.</summary>
internal static class SceneReport
{
    private const int Trials = 100;

    public static void Print()
    {
        PrintScenes();
        PrintFalseAlarms();
        PrintPlaces();
        PrintTracking();
    }

    /// <summary>Of the trials: how many are right when told each way, and of all ways how many are certified, and wrongly. Then the median time when told nothing.</summary>
    public static string[] Tally<T>(Func<int, FieldProblem<T>> draw, params Told[] ways)
        where T : unmanaged, INumberBase<T>
    {
        (Told Told, bool IsRight, bool IsCertified, double Seconds)[] solves =
        [
            .. Setup.Trials(Trials, seed =>
            {
                FieldProblem<T> problem = draw(seed);
                return Array.ConvertAll(ways, told =>
                {
                    long start = Stopwatch.GetTimestamp();
                    RecoveryResult<T> found = JointSparse.Recover(problem.A, problem.Y, problem.Request(told));
                    return (told, problem.IsRight(found.Support), found.Report.IsCertified, Stopwatch.GetElapsedTime(start).TotalSeconds);
                });
            }).SelectMany(trial => trial),
        ];
        string EachWay(Func<(Told Told, bool IsRight, bool IsCertified, double Seconds), bool> counts) =>
            string.Join(" / ", ways.Select(told => solves.Count(solve => solve.Told == told && counts(solve))));
        return
        [
            EachWay(solve => solve.IsRight), EachWay(solve => solve.IsCertified), EachWay(solve => solve.IsCertified && !solve.IsRight),
            Timing.Show(Timing.Percentile(solves.Where(solve => solve.Told == ways[0]).Select(solve => solve.Seconds), 50)),
        ];
    }

    private static void PrintScenes()
    {
        Setup.PrintHeading("scene", "right", "certified", "wrongly", "median time");
        foreach ((string name, Func<int, FieldProblem<Complex>> draw) in Scenes.Arrays)
        {
            PrintScene(name, draw);
        }

        foreach ((string name, Func<int, FieldProblem<double>> draw) in Scenes.Spoiled)
        {
            PrintScene(name, draw);
        }

        PrintScene("a bad antenna", seed => Scenes.LineArray(seed, [-32, 9, 41], 20, k: 50).WithFaults(seed, size: 2, badAntennas: 1));
        PrintScene("correlated antennas, K = 200", seed => Scenes.LineArray(seed, [-30, 20, 40], 0, k: 200, sensorCorrelation: 0.9));
        PrintScene("correlated antennas, K = 10", seed => Scenes.LineArray(seed, [-30, 5, 40], 5, k: 10, sensorCorrelation: 0.7));
        PrintScene("correlated sensors, K = 10", seed => Scenes.Gaussian(seed, k: 10, sigma: 1, sensorCorrelation: 0.9));
        PrintScene("50 users of 40 pilots", seed => Scenes.Users(seed, 50, 128));
        PrintScene("80 users of 40 pilots", seed => Scenes.Users(seed, 80, 256));
        PrintScene("eight sources, six antennas", seed => Scenes.SparseArray(seed, 8, 1000));
        PrintScene("a network", seed => Scenes.Network(seed));
        PrintScene("decays", seed => Scenes.Decays(seed));
    }

    private static void PrintScene<T>(string name, Func<int, FieldProblem<T>> draw)
        where T : unmanaged, INumberBase<T> => Setup.PrintRow([name, .. Tally(draw, Enum.GetValues<Told>())]);

    private static void PrintFalseAlarms()
    {
        int[] signals = [1, 5, 50];
        Setup.PrintHeading(["A", "false alarm", .. signals.Select(k => $"K = {k}")]);
        foreach ((double chance, int trials) in (ValueTuple<double, int>[])[(0.1, 1000), (0.01, 4000)])
        {
            var options = new RecoveryOptions { FalseAlarm = chance, Effort = Effort.Fast };
            string Rates<T>(Func<int, FieldProblem<T>> draw)
                where T : unmanaged, INumberBase<T> => string.Join(" / ",
                    from told in (Told[])[Told.Nothing, Told.Sigma]
                    let sizes = Setup.Trials(trials, seed => draw(seed) is var noise ? JointSparse.Recover(noise.A, noise.Y, noise.Request(told), options).Support.Count : 0)
                    select $"{sizes.Count(size => size > 0) / (double)trials:0.####}");
            Setup.PrintRow(["Gaussian, 20×60", $"{chance}", .. signals.Select(k => Rates(seed => Field.Noise(seed, 20, 60, k)))]);
            Setup.PrintRow(["16 antennas", $"{chance}", .. signals.Select(k => Rates(seed => Scenes.LineArray(seed, [], 0, k: k)))]);
        }
    }

    private static void PrintPlaces()
    {
        static string Rms(IEnumerable<double> errors) => $"{Math.Sqrt(errors.Average(error => error * error)):0.###}";
        var options = new RecoveryOptions { Positions = Scenes.Angles() };
        (double Error, double Bound)[] angles =
        [
            .. Setup.Trials(Trials, seed =>
            {
                FieldProblem<Complex> problem = Scenes.Arrays["three sources, 10 dB"](seed);
                double[] truth = Array.ConvertAll(problem.Truth, row => row - 80), found = JointSparse.Recover(problem.A, problem.Y, default, options).Positions.Values.ToArray();
                return truth.Select(angle => found.Min(place => Math.Abs(place - angle))).Zip(Scenes.AngleBounds(truth, problem.Sigma, 16, 100)).ToArray();
            }).SelectMany(trial => trial),
        ];
        Setup.PrintHeading("grid", "error, in steps", "over the Cramér–Rao bound");
        Setup.PrintRow("three sources, 10 dB", Rms(angles.Select(angle => angle.Error)), Rms(angles.Select(angle => angle.Error / angle.Bound)));
        foreach ((int axes, int points) in (ValueTuple<int, int>[])[(2, 15), (3, 9)])
        {
            Setup.PrintRow($"near field, {string.Join('×', Enumerable.Repeat(points, axes))}", Rms(Setup.Trials(Trials, seed =>
            {
                (FieldProblem<Complex> problem, Matrix<double> positions, Matrix<double> sources) = Scenes.NearField(seed, axes, points);
                Matrix<double> found = JointSparse.Recover(problem.A, problem.Y, default, new RecoveryOptions { Positions = positions }).Positions;
                double Apart(int source, int row) => (points - 1) * Math.Sqrt(Enumerable.Range(0, axes).Sum(axis => Math.Pow(found[row, axis] - sources[source, axis], 2)));
                return Enumerable.Range(0, sources.Rows).Select(source => Enumerable.Range(0, found.Rows).Min(row => Apart(source, row))).ToArray();
            }).SelectMany(trial => trial)), "");
        }
    }

    private static void PrintTracking()
    {
        FieldProblem<Complex>[] frames = [.. Enumerable.Range(50_000, 1000).Select(Scenes.Moving)];
        using RecoverySolver<Complex> solver = Setup.Solver(frames[0].A, frames[0].Y, null);
        (Matrix<Complex> z, int[] support) = (new(frames[0].A.Columns, frames[0].Y.Columns), new int[frames[0].A.Columns]);
        double Run(string? name, SolveRequest request)
        {
            (double[] seconds, int right, int clean, long bytes) = (new double[frames.Length], 0, 0, 0);
            foreach ((int index, FieldProblem<Complex> frame) in frames.Index())
            {
                (long before, long start) = (GC.GetAllocatedBytesForCurrentThread(), Stopwatch.GetTimestamp());
                int size = solver.Solve(frame.Y, z, support, request).SupportSize;
                (seconds[index], bytes) = (Stopwatch.GetElapsedTime(start).TotalSeconds, bytes + GC.GetAllocatedBytesForCurrentThread() - before);
                right += frame.IsRight(support[..size]) ? 1 : 0;
                clean += frame.Truth.Count(place => support[..size].Any(row => Math.Abs(row - place) <= frame.Slack)) == size ? 1 : 0;
            }

            if (name is not null)
            {
                Setup.PrintRow(name, Timing.Show(Timing.Percentile(seconds, 50)), Timing.Show(Timing.Percentile(seconds, 99)), $"{right}", $"{clean}", $"{bytes}");
            }

            return Timing.Percentile(seconds, 50);
        }

        Run(null, default);
        Setup.PrintHeading("solve", "median", "99th percentile", "right", "with no false row", "bytes allocated");
        double cold = Run("cold", default);
        Run("tracked", new SolveRequest { WarmStart = true });
        Run("with half the time of a cold one", new SolveRequest { Budget = TimeSpan.FromSeconds(cold / 2) });
    }
}
