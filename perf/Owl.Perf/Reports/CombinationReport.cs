using System.Diagnostics;

namespace Owl.Perf.Reports;

/// <summary>The worst cell of each structure and flaw, over every storage, request and type of number.</summary>
internal static class CombinationReport
{
    public static void Print(int trials)
    {
        Dictionary<Combination, Cell> cells = Combination.All.ToDictionary(cell => cell, cell => Measure(cell, trials));
        double Slowdown(Combination cell) => cells[cell].Seconds / cells[cell with { Prior = Prior.Rows }].Seconds;
        Setup.PrintHeading("structure", "flaw", "right, at worst", "certified, at worst", "wrongly, in all", "slowest median", "over plain rows, at worst");
        foreach (IGrouping<(Prior Prior, Flaw Flaw), Combination> line in cells.Keys.GroupBy(cell => (cell.Prior, cell.Flaw)))
        {
            Setup.PrintRow(
                $"{line.Key.Prior}",
                $"{line.Key.Flaw}",
                $"{100 * line.Min(cell => cells[cell].Right) / trials}%",
                $"{100 * line.Min(cell => cells[cell].Certified) / trials}%",
                $"{line.Sum(cell => cells[cell].WronglyCertified)}",
                Timing.Show(line.Max(cell => cells[cell].Seconds)),
                $"{line.Max(Slowdown):F1}");
        }

        foreach ((Combination cell, Cell found) in cells.Where(pair => 20 * pair.Value.Right < 19 * trials || Slowdown(pair.Key) > 20))
        {
            Console.Error.WriteLine($"Short of the target: {cell.Prior} {cell.Storage} {cell.Told} {cell.Flaw} {(cell.IsComplex ? "complex" : "real")}, {found}");
        }
    }

    private static Cell Measure(Combination cell, int count)
    {
        (bool IsRight, bool IsCertified, double Seconds)[] trials = Setup.Trials(count, seed =>
        {
            Func<(bool IsRight, SolveReport Report)> solve = cell.Draw(seed);
            long start = Stopwatch.GetTimestamp();
            (bool isRight, SolveReport report) = solve();
            return (isRight, report.IsCertified, Stopwatch.GetElapsedTime(start).TotalSeconds);
        });
        return new(
            trials.Count(trial => trial.IsRight),
            trials.Count(trial => trial.IsCertified),
            trials.Count(trial => trial.IsCertified && !trial.IsRight),
            Timing.Percentile(trials.Select(trial => trial.Seconds), 50));
    }

    private sealed record Cell(int Right, int Certified, int WronglyCertified, double Seconds);
}
