using Owl.Cli.Output;

namespace Owl.Cli.Reports;

internal static class SelectionReport
{
    private const int MostStandIns = 2000;
    private const int MostMarkersDrawn = 30;

    public static Report Build<T>(SelectionOutput output, SelectionResult<T> result)
        where T : unmanaged, INumberBase<T>
    {
        SelectionAnswer answer = output.Answer;

        // A group's figure is that at its last column.
        IEnumerable<(double, double)> ByCount(IEnumerable<double> values) => values.Zip(result.Columns)
            .GroupBy(pair => result.GroupMap?.Of(pair.Second) ?? pair.Second, pair => pair.First).Select((unit, i) => (i + 1.0, unit.Last()));
        bool hasCurve = result.Curve.Count > result.Units.Count;
        Series[] series =
        [
            new("chosen columns", ByCount(result.Errors)),
            new("lower bound", hasCurve ? result.Curve.Select(point => ((double)answer.CountOf(point), point.LowerBound)) : ByCount(result.LowerBounds), Stroke.Dashed),
            .. result.Curve.Count == 0 ? [] : (Series[])[new("best for each count", result.Curve.Select(point => ((double)answer.CountOf(point), point.RelativeError)))],
        ];
        string units = answer.NumbersGroups ? "groups" : "columns";
        var training = new Chart($"Error against the number of {units}", units, "relative error", series);

        // The first chart is the one that --plot writes. If the count was chosen, it is the one that shows why.
        Chart[] errors = result.Validation is not { Curve.Count: > 0 } validation ? [training]
            : result.CountRule is null ? [training, HeldOut(validation, result, units)]
            : [HeldOut(validation, result, units), training];
        Page page = output.Page(isBrief: false);
        return new Report(
            $"Selection from {Path.GetFileName(answer.Header.Source)}",
            page with { Grids = [.. page.Grids, .. result.Loss == Loss.Squares ? [StandIns(result)] : (Grid[])[]] },
            answer.Notices,
            result.Markers.Count == 0 ? errors : [.. errors, Markers(answer)]);
    }

    private static Chart Markers(SelectionAnswer answer)
    {
        Marker[] shown = [.. answer.Result.Markers.Take(MostMarkersDrawn)];
        Series[] series =
        [
            .. shown.Index().GroupBy(pair => pair.Item.Class, pair => ((double)pair.Index, pair.Item.Effect))
                .Select(points => new Series(Terminal.Printable(answer.ClassName(points.Key)), points, Stroke.Stems)),
        ];
        return new Chart("The class that each column marks", "", "log-odds per standard deviation", series)
        {
            XNames = [.. shown.Select(marker => Terminal.Printable(answer.Header.Columns[marker.Column].Name))],
        };
    }

    private static Chart HeldOut(CrossValidation validation, SelectionResult result, string units)
    {
        (double Count, double Error)[] line = [.. validation.Curve.Select(point => ((double)point.Count, point.Error))];
        IEnumerable<(double, double)> chosen = line.Where(point => point.Count == result.Units.Count);
        Series[] series = [new("held-out error", line) { Band = [.. validation.Curve.Select(point => point.Spread)] }, new("the count", chosen, Stroke.Stems)];
        return new Chart("Held-out error, with one standard error", units, "relative error (1 is chance)", series);
    }

    // The chosen column with the largest coefficient, in units of both columns' spread.
    private static Grid StandIns<T>(SelectionResult<T> result)
        where T : unmanaged, INumberBase<T>
    {
        int[] others = [.. Enumerable.Range(0, result.Columns.Count == 0 ? 0 : result.Targets.Count).Where(t => result.Lengths[result.Targets[t]] > 0 && !result.Columns.Contains(result.Targets[t]))];
        string title = result.IsSupervised ? "The column that matters most to each target" : "What stands in for each column left out";
        return new Grid(
            title + (others.Length > MostStandIns ? $" (the first {MostStandIns} of {others.Length})" : ""),
            [result.IsSupervised ? "target" : "left out", "chosen column", "standardised coefficient"],
            [.. others.Take(MostStandIns).Select(t =>
            {
                T Scaled(int i) => Scalar.Times(result.Coefficients[i, t], result.Lengths[result.Columns[i]] / result.Lengths[result.Targets[t]]);
                int best = Enumerable.Range(0, result.Columns.Count).MaxBy(i => Scalar.Abs(Scaled(i)));
                return (string[])[result.TargetNames[t], result.Names[best], Scaled(best).ToString("F2", CultureInfo.InvariantCulture)];
            })]);
    }
}
