using Owl.Cli.Output;
using Owl.Solver.Execution;

namespace Owl.Cli.Reports;

internal static class RecoveryReport
{
    public static Report Build(RecoveryAnswer answer, Page page, int rows, SolveTrace trace)
    {
        Series[] spectrum =
        [
            new("singular values", trace.SingularValues.Select((value, i) => (i + 1.0, value))),
            .. trace.NoiseEdge is > 0 and double edge ? (Series[])[new("edge of the noise", [(0.5, edge), (trace.SingularValues.Length + 0.5, edge)], Stroke.Dashed)] : [],
        ];
        static Series[] Steps(string label, List<(int Iteration, double Value)> steps) =>
            steps.Count == 0 ? [] : [new(label, steps.Select(step => ((double)step.Iteration, Math.Max(step.Value, 1e-16))))];
        return new Report("Joint sparse recovery", page, answer.Notices,
        [
            .. Groups(answer),
            new Chart("Norm of each row of Z", "row", "norm", [new("rows", answer.Rows.Select((row, i) => ((double)row, answer.Norms[i])), Stroke.Stems)]) { XRange = (-1, rows) },
            .. Findings(answer, rows),
            .. trace.SingularValues.Length > 0 || answer.Rows.Count == 0 ? (Chart[])[new("Singular values of Y", "index", "value", spectrum) { IsLogarithmic = true }] : [],
            new Chart("Convergence", "iteration", "relative size", [.. Steps("distance from stationary", trace.Optimality), .. Steps("residual of rows tried", trace.Residuals)])
            {
                IsLogarithmic = true,
                XRange = (0, (1.02 * answer.Report.Iterations) + 1),
            },
        ]);
    }

    private static IEnumerable<Chart> Groups(RecoveryAnswer answer)
    {
        if (answer.Groups is { } groups)
        {
            Series norms = new("groups", answer.FoundGroups.Select(found => ((double)found.Group, found.Norm)), Stroke.Stems);
            yield return new Chart("Norm of each group of Z", "group", "norm", [norms]) { XRange = (-1, groups.Count) };
        }
    }

    private static IEnumerable<Chart> Findings(RecoveryAnswer answer, int rows)
    {
        if (answer.RowWorth.Count > 0)
        {
            Series worth = new("rows", answer.Rows.Select((row, i) => ((double)row, answer.RowWorth[i])), Stroke.Stems);
            yield return new Chart("Worth of each row", "row", "share of Y that only it explains", [worth]) { XRange = (-1, rows) };
        }

        if (answer.SensorNoise.Distinct().Count() > 1)
        {
            Series noise = new("sensors", answer.SensorNoise.Select((deviation, sensor) => ((double)sensor, deviation)), Stroke.Stems);
            yield return new Chart("Noise of each sensor", "row of Y", "standard deviation", [noise]) { XRange = (-1, answer.SensorNoise.Count) };
        }
    }
}
