using Owl.Cli.Reports;

namespace Owl.Cli.Output;

/// <summary>What owl cur prints and draws.</summary>
internal sealed record CurOutput<T>(CurResult<T> Result, int[] Indices, string[] Names, bool Standardized, string[] Notices, JobFacts Job)
    where T : unmanaged, INumberBase<T>
{
    public Page Page => new(
        [new Grid("Chosen columns", ["index", "name"], [.. Indices.Zip(Names, (index, name) => (string[])[$"{index}", name])])],
        [
            $"The rows, from 0: {string.Join(' ', Result.Rows)}",
            $"{Indices.Length} columns and {Result.Rows.Count} rows rebuild the table with a relative error of {Result.RelativeError:G4}. "
                + $"The SVD's bound is {Result.LowerBound:G4}.",
            Standardized ? "Each column was centred and scaled to unit variance, and the factors are of that table." : "The columns were not standardised.",
            $"{Ending} {Job.Seconds:G3} s.",
        ]);

    private string Ending =>
        Result.Status == SolveStatus.RankReached ? "The rank was reached before the counts: these columns, or these rows, span all the others." : Endings.Explain(Result.Status);

    public Report Report(string source)
    {
        static IEnumerable<(double, double)> ByCount(double[] values) => values.Select((value, i) => (i + 1.0, value));
        Series[] series = [new("chosen columns", ByCount(Result.Errors)), new("the SVD's bound", ByCount(Result.LowerBounds), Stroke.Dashed)];
        return new Report($"CUR of {Path.GetFileName(source)}", Page, Notices, [new Chart("Error against the number of columns", "columns", "relative error", series)]);
    }

    public void Write(JsonObjectWriter json)
    {
        json.Add("status", Spelling.Of(Result.Status)).Add("method", Spelling.Of(Job.Method)).Add("backend", Job.Backend.Name);
        json.Add("indices", Indices).Add("names", Names).Add("rows", Result.Rows);
        json.Add("residual", Result.Residual).Add("relativeError", Result.RelativeError).Add("lowerBound", Result.LowerBound);
        json.Add("standardized", Standardized).Add("seconds", Job.Seconds).Add("notices", Notices);
    }
}
