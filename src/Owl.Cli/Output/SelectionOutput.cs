namespace Owl.Cli.Output;

/// <summary>What owl select shows to people.</summary>
internal sealed record SelectionOutput(SelectionAnswer Answer, JobFacts Job)
{
    // A category has one for each level. The JSON has them all.
    private const int MostMarkers = 1024;

    private SelectionResult Result => Answer.Result;

    private ValidationOutput? Validation => Answer.Validation is { } validation ? new(validation) : null;

    /// <summary>The page for people. A brief one leaves out the columns that only some folds chose.</summary>
    public Page Page(bool isBrief)
    {
        string[] Group(string text) => Answer.NumbersGroups ? [text] : [];
        string[] Chosen(int i) =>
            [$"{Answer.Index(Result.Columns[i])}", Answer.Title(i), .. Group($"{Result.GroupMap?.Of(Result.Columns[i])}"), $"{Result.Errors[i]:F4}", $"{Result.LowerBounds[i]:F4}"];
        string[] Best(CurvePoint point) =>
            [$"{Answer.CountOf(point)}", string.Join(' ', Answer.Indices(point.Columns)), $"{point.RelativeError:F4}", $"{point.LowerBound:F4}"];
        string[] Marked(Marker marker) =>
            [$"{Answer.Index(marker.Column)}", Answer.Header.Columns[marker.Column].Name, Answer.ClassName(marker.Class), SelectionAnswer.Direction(marker), $"{marker.Effect:F2}"];
        string[] Point(PenalizedModel point) =>
            [$"{point.Alpha:G4}", $"{Answer.Indices(point.Columns).Count()}", $"{point.RelativeError:F4}", $"{point.Objective:G6}", $"{point.DualityGap:G2}"];
        List<Grid> grids =
        [
            new Grid("Chosen columns", ["index", "name", .. Group("group"), "error", "bound"], [.. Answer.Ends.Select(Chosen)]),
            new Grid("The best columns for each count", ["count", "indices", "error", "bound"], [.. Result.Curve.Select(Best)]),
            new Grid("The class that each column marks", ["index", "name", "class", "when", "log-odds per deviation"], [.. Result.Markers.Take(MostMarkers).Select(Marked)]),
            new Grid("The path", ["α", "columns", "error", "objective", "gap"], Result.Path.Count > 1 ? [.. Result.Path.Select(Point)] : []),
        ];
        if (Validation is { } validation)
        {
            grids.Add(validation.Frequencies(isBrief ? Result.Columns : Result.Columns.Union(validation.Answer.ColumnsByFrequency)));
            grids.Add(validation.Confusion());
        }

        return new(grids, [.. Summary()]);
    }

    private IEnumerable<string> Summary()
    {
        int count = Answer.Ends.Length;
        string chosen = Answer.NumbersGroups ? $"{Result.Groups.Count} groups, with {count} columns in all," : $"{count} columns";
        string rivals = count == Result.Columns.Count ? $"{count} columns" : $"{Result.Columns.Count} columns and levels";

        // A gap is among the subsets that were allowed, under the same ridge.
        rivals = Result.Gap is null ? rivals : Result.Ridge > 0 ? "such choice with this ridge" : "such choice";
        if (count == 0 && Result.NothingPredicts)
        {
            yield return "Nothing predicts the targets, so no column was chosen.";
        }
        else
        {
            yield return $"{chosen} {(Result.IsSupervised ? "predict the targets" : "rebuild the table")} with a relative error of {Result.RelativeError:G4}"
                + (Result.LowerBounds is [.., > 0 and double bound] ? $"; no {rivals} can get below {bound:G4}." : ".");
            string objective = Result.Ridge > 0 ? "squared error with the ridge's penalty" : "squared error";
            if (Result.Gap is { } gap)
            {
                yield return Result.Proved
                    ? $"They are proved the best: no others have a lower {objective}, to within 0.01%."
                    : gap > 0.9999 ? "Nothing is proved: the gap is 100%."
                    : $"The gap is {Math.Ceiling(1e4 * gap) / 100:0.##}%: no others have a {objective} that is lower by more.";
            }

            if (Result.ByName is { } by)
            {
                yield return $"Each of the {Result.ByValues.Count} values of '{by}' has its own model on those columns.";
            }

            if (Result.Loss != Loss.Squares)
            {
                yield return $"The loss is {Spelling.Of(Result.Loss)}, so an error is the root of the deviance over that of no columns.";
            }

            if (Result.Alpha is { } alpha)
            {
                yield return $"The model is shrunk by ℓ2,1 at α = {alpha:G4}.";
            }

            if (Result.CountRule is { } rule)
            {
                yield return rule;
            }

            if (Result.Ridge > 0)
            {
                yield return $"The ridge is {Result.Ridge:G3} of the number of samples in the search, and {Result.RefitRidge:G3} in the refit.";
            }
        }

        foreach (string line in Validation?.Summary() ?? [])
        {
            yield return line;
        }

        yield return Answer.Standardized ? "Each column was centred and scaled to unit variance." : "The columns were not standardised.";
        yield return $"{Endings.Explain(Answer.Status)} Method {Spelling.Of(Job.Method)}, {Job.Seconds:G3} s.";
    }
}
