using System.Text.Json;

namespace Owl.Perf.Reports;

/// <summary>OwlFast beside the Python peers, on the same data, in the same run, on one thread. Our times include preparing A.</summary>
internal static class PeerReport
{
    public static void Print(string[] arguments)
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("owl-peers-");
        string Save(string name, Matrix<double> matrix)
        {
            MatrixFile.Write(Path.Combine(folder.FullName, name), matrix);
            return Path.Combine(folder.FullName, name);
        }

        (double Seconds, int[] Indices) Peer(params string[] job)
        {
            JsonElement reply = JsonDocument.Parse(Setup.Output([arguments[0], arguments[1], .. job])).RootElement;
            return (reply.GetProperty("seconds").GetDouble(), reply.GetProperty("indices").Deserialize<int[]>()!);
        }

        Setup.PrintHeading("problem", "auto", "block pursuit", "tuned lasso", "auto over the faster");
        foreach (Planted<double> problem in Shapes())
        {
            int[] found = [];
            var request = new SolveRequest { NoiseLevel = problem.Noise };
            double ours = Timing.Medians(2, () => found = [.. JointSparse.Recover(problem.A, problem.Y, request).Support])[0];
            string[] job = [string.Join(',', problem.Support), Save("A.npy", problem.A), Save("Y.npy", problem.Y), $"{problem.Noise}"];
            (double Seconds, int[] Indices) pursuit = Peer(["block_pursuit", .. job]), lasso = Peer(["tuned_lasso", .. job]);
            string Cell((double Seconds, int[] Indices) run) =>
                Timing.Show(run.Seconds) + (run.Indices.Order().SequenceEqual(problem.Support) ? "" : " (wrong rows)");
            string shape = $"{problem.A.Rows}×{problem.A.Columns}, {problem.Support.Length} rows, K = {problem.Y.Columns}";
            Setup.PrintRow(shape, Cell((ours, found)), Cell(pursuit), Cell(lasso), $"{ours / Math.Min(pursuit.Seconds, lasso.Seconds):F2}");
        }

        if (arguments is [_, _, string file, string count])
        {
            Matrix<double> data = MatrixFile.Read<double>(file);
            PrintSelection(data, int.Parse(count, null), Peer("pivoted_qr", count, Save("X.npy", data)));
        }

        PrintOwl();
        folder.Delete(recursive: true);
    }

    private static IEnumerable<Planted<double>> Shapes()
    {
        yield return Setup.Paper<double>();
        yield return Setup.Large<double>();
        yield return Planted<double>.Draw(1, m: 2000, n: 2000, s: 20, k: 20, rank: 20, noise: 0.02);
        yield return Planted<double>.Draw(1, m: 2000, n: 20_000, s: 40, k: 20, rank: 20, noise: 0.01);
    }

    private static void PrintSelection(Matrix<double> data, int count, (double Seconds, int[] Indices) pivoted)
    {
        SelectionOptions[] ours = [.. from effort in (Effort[])[Effort.Fast, Effort.Normal] from threads in (int[])[1, 2] select new SelectionOptions { Effort = effort, Threads = threads }];
        double[] errors = new double[ours.Length];
        double[] times = Timing.Medians(2, [.. ours.Select((options, i) => (Action)(() => errors[i] = Features.Select(data, count, options: options).RelativeError))]);
        Setup.PrintHeading($"{count} of {data.Rows}×{data.Columns}", "time", "relative error");
        Setup.PrintRow("SciPy's pivoted QR", Timing.Show(pivoted.Seconds), $"{Features.Select(data, count, options: new SelectionOptions { RequiredColumns = [.. pivoted.Indices.Select(index => (Column)index)] }).RelativeError:F4}");
        foreach ((int i, SelectionOptions options) in ours.Index())
        {
            Setup.PrintRow($"{options.Effort}, {options.Threads} thread(s)".ToLowerInvariant(), Timing.Show(times[i]), $"{errors[i]:F4}");
        }
    }

    // The published method is stopped as soon as its J is as low, or when it has converged.
    private static void PrintOwl()
    {
        Planted<double> problem = Setup.Paper<double>();
        SolveReport Solve(SolverMethod method, int limit = 200_000) =>
            JointSparse.Recover(problem.A, problem.Y, new SolveRequest { Alpha = 0.002 }, new RecoveryOptions { Method = method, MaxIterations = limit }).Report;
        (double goal, int low, int high) = (Solve(SolverMethod.Owl).Objective!.Value, 1, Solve(SolverMethod.OwlPaper).Iterations);
        while (high - low > high / 50)
        {
            int middle = (low + high) / 2;
            (low, high) = Solve(SolverMethod.OwlPaper, middle).Objective <= goal ? (low, middle) : (middle, high);
        }

        double[] times = Timing.Medians(2, () => Solve(SolverMethod.Owl), () => Solve(SolverMethod.OwlPaper, high));
        Setup.PrintHeading("α = 0.002", "J", "time");
        Setup.PrintRow("owl", $"{goal:F4}", Timing.Show(times[0]));
        Setup.PrintRow("owl-paper", $"{Solve(SolverMethod.OwlPaper, high).Objective:F4}", $"{Timing.Show(times[1])} ({times[1] / times[0]:F0} times)");
    }
}
