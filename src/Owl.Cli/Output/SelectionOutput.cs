using Owl.Cli.Commands;

namespace Owl.Cli.Output;

/// <summary>What owl select prints.</summary>
internal sealed record SelectionOutput(SelectionResult Result, SampleHeader Header, bool Standardized, string[] Notices, JobSettings Job, double Seconds)
{
    public SolveStatus Status =>
        ExitCode.Of(Result.Status) == ExitCode.Done && Result.Validation is { Status: not SolveStatus.Converged } validation ? validation.Status : Result.Status;

    /// <summary>Whether the user gave groups, and so knows their numbers.</summary>
    public bool NumbersGroups { get; init; }

    /// <summary>The last place in the result of each of the file's chosen columns. A category has a place for each level.</summary>
    private int[] Ends => [.. Enumerable.Range(0, Result.Columns.Count).Where(i => i + 1 == Result.Columns.Count || !AreOneCategory(i, i + 1))];

    private ValidationOutput? Validation => Result.Validation is null ? null : new(Result.Validation, Header);

    public int CountOf(CurvePoint point) => Result.GroupMap?.GroupsOf(point.Columns).Length ?? point.Columns.Count;

    /// <summary>The page for people. A brief one leaves out the columns that only some folds chose.</summary>
    public Page Page(bool isBrief)
    {
        string[] Group(string text) => NumbersGroups ? [text] : [];
        string[] Chosen(int i) =>
            [$"{Index(Result.Columns[i])}", Title(i), .. Group($"{Result.GroupMap?.Of(Result.Columns[i])}"), $"{Result.Errors[i]:F4}", $"{Result.LowerBounds[i]:F4}"];
        string[] Best(CurvePoint point) =>
            [$"{CountOf(point)}", string.Join(' ', Indices(point.Columns)), $"{point.RelativeError:F4}", $"{point.LowerBound:F4}"];
        List<Grid> grids =
        [
            new Grid("Chosen columns", ["index", "name", .. Group("group"), "error", "bound"], [.. Ends.Select(Chosen)]),
            new Grid("The best columns for each count", ["count", "indices", "error", "bound"], [.. Result.Curve.Select(Best)]),
        ];
        if (Validation is { } validation)
        {
            grids.Add(validation.Frequencies(isBrief ? Result.Columns : Result.Columns.Union(validation.ColumnsByFrequency)));
            grids.Add(validation.Confusion());
        }

        return new(grids, [.. Summary()]);
    }

    public void Print(Terminal terminal)
    {
        terminal.Notify(Notices);
        if (!Job.Json)
        {
            Page(isBrief: true).Print(terminal);
            return;
        }

        using var json = new JsonObjectWriter(terminal.Out);
        json.Add("status", Words.Of(Status)).Add("method", Words.Of(Job.Method)).Add("backend", Job.Backend.Name);
        json.Add("indices", Indices(Result.Columns)).Add("names", Ends.Select(Title)).Add("residual", Result.Residual).Add("relativeError", Result.RelativeError);
        json.Add("objective", null).Add("iterations", Result.Iterations).Add("seconds", Seconds).Add("route", Words.Of(Result.Method));
        json.Add("standardized", Standardized).Add("errors", Ends.Select(i => Result.Errors[i])).Add("lowerBounds", Ends.Select(i => Result.LowerBounds[i]));
        json.Add("notices", Notices).Add("groups", NumbersGroups ? Result.Groups : null);
        json.Add("ridge", Result.Ridge).Add("refitRidge", Result.RefitRidge).Add("countRule", Result.CountRule).Add("nothingPredicts", Result.NothingPredicts);
        json.AddObjects("curve", Result.Curve, point =>
            json.Add("indices", Indices(point.Columns)).Add("relativeError", point.RelativeError).Add("lowerBound", point.LowerBound));
        if (Validation is { } validation)
        {
            json.AddObject("crossValidation", () => validation.Write(json));
        }
    }

    private IEnumerable<string> Summary()
    {
        int count = Ends.Length;
        string chosen = NumbersGroups ? $"{Result.Groups.Count} groups, with {count} columns in all," : $"{count} columns";
        string rivals = count == Result.Columns.Count ? $"{count} columns" : $"{Result.Columns.Count} columns and levels";
        if (count == 0 && Result.NothingPredicts)
        {
            yield return "Nothing predicts the targets, so no column was chosen.";
        }
        else
        {
            yield return $"{chosen} {(Result.IsSupervised ? "predict the targets" : "rebuild the table")} with a relative error of {Result.RelativeError:G4}"
                + (Result.LowerBounds is [.., > 0 and double bound] ? $"; no {rivals} can get below {bound:G4}." : ".");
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

        yield return Standardized ? "Each column was centred and scaled to unit variance." : "The columns were not standardised.";
        yield return $"{Output.Page.Explain(Status)} Method {Words.Of(Job.Method)}, {Seconds:G3} s.";
    }

    private bool AreOneCategory(int first, int second) =>
        Header.Columns[Result.Columns[first]].Category is { } category && category == Header.Columns[Result.Columns[second]].Category;

    private string Title(int place) => Header.Columns[Result.Columns[place]].Title;

    private IEnumerable<int> Indices(IEnumerable<int> columns) => Header.OnePerFeature(columns).Select(Index);

    private int Index(int column) => Header.Columns[column].FileColumn;
}
