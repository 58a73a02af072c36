namespace Owl.Jobs;

/// <summary>A selection in terms of the user's own table, where a category is one column however many levels it has.</summary>
internal sealed record SelectionAnswer(SelectionResult Result, SampleHeader Header, bool Standardized, string[] Notices)
{
    /// <summary>The selection's status, unless that is finished and a fold is not.</summary>
    public SolveStatus Status => Result.Status.IsFinished() && Result.Validation is { Status: not SolveStatus.Converged } validation ? validation.Status : Result.Status;

    /// <summary>Whether the user gave groups, and so knows their numbers.</summary>
    public bool NumbersGroups { get; init; }

    /// <summary>The last place in the result of each of the table's chosen columns. A category has a place for each level.</summary>
    public int[] Ends => [.. Enumerable.Range(0, Result.Columns.Count).Where(i => i + 1 == Result.Columns.Count || !AreOneCategory(i, i + 1))];

    public ValidationAnswer? Validation => Result.Validation is null ? null : new(Result.Validation, Header);

    public int CountOf(CurvePoint point) => Result.GroupMap?.GroupsOf(point.Columns).Length ?? point.Columns.Count;

    public string Title(int place) => Header.Columns[Result.Columns[place]].Title;

    public IEnumerable<int> Indices(IEnumerable<int> columns) => Header.OnePerFeature(columns).Select(Index);

    public int Index(int column) => Header.Columns[column].FileColumn;

    public void Write(JsonObjectWriter json, JobFacts job)
    {
        json.Add("status", Spelling.Of(Status)).Add("method", Spelling.Of(job.Method)).Add("backend", job.Backend.Name);
        json.Add("indices", Indices(Result.Columns)).Add("names", Ends.Select(Title)).Add("residual", Result.Residual).Add("relativeError", Result.RelativeError);
        json.Add<double?>("objective", null).Add("iterations", Result.Iterations).Add("seconds", job.Seconds).Add("route", Spelling.Of(Result.Method));
        json.Add("standardized", Standardized).Add("errors", Ends.Select(i => Result.Errors[i])).Add("lowerBounds", Ends.Select(i => Result.LowerBounds[i]));
        json.Add("notices", Notices).Add("groups", NumbersGroups ? Result.Groups : null);
        json.Add("ridge", Result.Ridge).Add("refitRidge", Result.RefitRidge).Add("countRule", Result.CountRule).Add("nothingPredicts", Result.NothingPredicts);
        json.Add("classes", Header.Classes() is [_, ..] classes ? classes.Select(place => Header.Columns[place].Label.Class).ToArray() : null);
        json.AddObjects("curve", Result.Curve, point =>
            json.Add("indices", Indices(point.Columns)).Add("relativeError", point.RelativeError).Add("lowerBound", point.LowerBound));
        if (Validation is { } validation)
        {
            json.AddObject("crossValidation", () => validation.Write(json));
        }
    }

    private bool AreOneCategory(int first, int second) =>
        Header.Columns[Result.Columns[first]].Category is { } category && category == Header.Columns[Result.Columns[second]].Category;
}
