using Owl.Cli.Output;

namespace Owl.Cli.Reports;

internal static class PathReport
{
    // More lines than this could not be told apart by their colours.
    private const int MostLines = 10;

    public static Report Build(RecoveryAnswer answer, Page page)
    {
        IReadOnlyList<PathPoint> path = answer.Path;
        string axis = $"step, as alpha falls from {path[0].Report.Alpha:G3} to {path[^1].Report.Alpha:G3}";
        Dictionary<int, double>[] norms = [.. path.Select(point => point.Rows.Zip(point.Norms).ToDictionary())];
        IEnumerable<int> largest = norms.SelectMany(point => point).OrderByDescending(row => row.Value).Select(row => row.Key).Distinct().Take(MostLines);
        Series Line(string label, Func<int, double> value) => new(label, Enumerable.Range(0, path.Count).Select(step => ((double)step, value(step))));
        Series Row(int row) => Line(Terminal.Printable(answer.NameOf(row)), step => norms[step].GetValueOrDefault(row));
        return new Report("The path over alpha", page, answer.Notices,
        [
            new Chart("The largest rows of Z", axis, "norm", [.. largest.Select(Row)]),
            new Chart("Non-zero rows", axis, "rows", [Line("rows", step => path[step].Rows.Count)]),
            new Chart("Error", axis, "relative error", [Line("error", step => path[step].Report.RelativeError)]),
        ]);
    }
}
