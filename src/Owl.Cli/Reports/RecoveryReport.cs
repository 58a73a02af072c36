using Owl.Cli.Output;
using Owl.Solver.Execution;

namespace Owl.Cli.Reports;

internal static class RecoveryReport
{
    public static Report Build(RecoveryOutput output, int rows, SolveTrace trace)
    {
        Series[] spectrum =
        [
            new("singular values", trace.SingularValues.Select((value, i) => (i + 1.0, value))),
            .. trace.NoiseEdge is > 0 and double edge ? (Series[])[new("edge of the noise", [(0.5, edge), (trace.SingularValues.Length + 0.5, edge)], Stroke.Dashed)] : [],
        ];
        static Series[] Steps(string label, List<(int Iteration, double Value)> steps) =>
            steps.Count == 0 ? [] : [new(label, steps.Select(step => ((double)step.Iteration, Math.Max(step.Value, 1e-16))))];
        return new Report("Joint sparse recovery", output.Page, output.Notices,
        [
            .. Groups(output),
            new Chart("Norm of each row of Z", "row", "norm", [new("rows", output.Rows.Select((row, i) => ((double)row, output.Norms[i])), Stroke.Stems)]) { XRange = (-1, rows) },
            .. Findings(output, rows),
            new Chart("Singular values of Y", "index", "value", spectrum) { IsLogarithmic = true },
            new Chart("Convergence", "iteration", "relative size", [.. Steps("distance from stationary", trace.Optimality), .. Steps("residual of rows tried", trace.Residuals)])
            {
                IsLogarithmic = true,
                XRange = (0, (1.02 * output.Report.Iterations) + 1),
            },
        ]);
    }

    private static IEnumerable<Chart> Groups(RecoveryOutput output)
    {
        if (output.Groups is { } groups)
        {
            Series norms = new("groups", output.FoundGroups.Select(found => ((double)found.Group, found.Norm)), Stroke.Stems);
            yield return new Chart("Norm of each group of Z", "group", "norm", [norms]) { XRange = (-1, groups.Count) };
        }
    }

    private static IEnumerable<Chart> Findings(RecoveryOutput output, int rows)
    {
        if (output.RowWorth.Count > 0)
        {
            Series worth = new("rows", output.Rows.Select((row, i) => ((double)row, output.RowWorth[i])), Stroke.Stems);
            yield return new Chart("Worth of each row", "row", "share of Y that only it explains", [worth]) { XRange = (-1, rows) };
        }

        if (output.SensorNoise.Distinct().Count() > 1)
        {
            Series noise = new("sensors", output.SensorNoise.Select((deviation, sensor) => ((double)sensor, deviation)), Stroke.Stems);
            yield return new Chart("Noise of each sensor", "row of Y", "standard deviation", [noise]) { XRange = (-1, output.SensorNoise.Count) };
        }
    }
}
