using Owl.Cli.Commands;

namespace Owl.Cli.Output;

/// <summary>What owl select prints.</summary>
internal sealed record SelectionOutput(SelectionResult Result, CrossValidation? Validation, SampleHeader Header, bool Standardized, string[] Notices, JobSettings Job, double Seconds)
{
    public SolveStatus Status => ExitCode.Of(Result.Status) == ExitCode.Done && Validation is { Status: not SolveStatus.Converged } ? Validation.Status : Result.Status;

    public Page Page => new(
        [
            new Grid("Chosen columns", ["index", "name", "error", "bound"], [.. Result.Columns.Select((column, i) => (string[])[$"{Index(column)}", Result.Names[i], $"{Result.Errors[i]:F4}", $"{Result.LowerBounds[i]:F4}"])]),
            new Grid("The best columns for each count", ["count", "indices", "error", "bound"], [.. Result.Curve.Select(point => (string[])[$"{point.Columns.Count}", string.Join(' ', point.Columns.Select(Index)), $"{point.RelativeError:F4}", $"{point.LowerBound:F4}"])]),
            new Grid("How many folds chose each column", ["index", "name", "folds"], [.. Frequencies.Select(pair => (string[])[$"{Index(pair.Key)}", Header.Columns[pair.Key].Name, $"{pair.Value}"])]),
        ],
        [
            $"{Result.Columns.Count} columns {(Result.IsSupervised ? "predict the targets" : "rebuild the table")} with a relative error of {Result.RelativeError:G4}"
                + (Result.LowerBounds is [.., > 0 and double bound] ? $"; no {Result.Columns.Count} columns can get below {bound:G4}." : "."),
            .. Validation is null ? [] : (string[])[Describe(Validation)],
            Standardized ? "Each column was centred and scaled to unit variance." : "The columns were not standardised.",
            $"{Page.Explain(Status)} Method {Words.Of(Job.Method)}, {Seconds:G3} s.",
        ]);

    private IEnumerable<KeyValuePair<int, int>> Frequencies => Validation?.TimesChosen.OrderByDescending(pair => pair.Value).ThenBy(pair => pair.Key).ToArray() ?? [];

    public void Print(Terminal terminal)
    {
        terminal.Notify(Notices);
        if (!Job.Json)
        {
            Page.Print(terminal);
            return;
        }

        using var json = new JsonObjectWriter(terminal.Out);
        json.Add("status", Words.Of(Status)).Add("method", Words.Of(Job.Method)).Add("backend", Job.Backend.Name)
            .Add("indices", Result.Columns.Select(Index)).Add("names", Result.Names).Add("residual", Result.Residual).Add("relativeError", Result.RelativeError)
            .Add("objective", null).Add("iterations", Result.Iterations).Add("seconds", Seconds)
            .Add("route", Words.Of(Result.Method)).Add("standardized", Standardized).Add("errors", Result.Errors).Add("lowerBounds", Result.LowerBounds).Add("notices", Notices);
        json.AddObjects("curve", Result.Curve, point => json.Add("indices", point.Columns.Select(Index)).Add("relativeError", point.RelativeError).Add("lowerBound", point.LowerBound));
        if (Validation is not null)
        {
            json.AddObject("crossValidation", () => json.Add("heldOutError", Validation.HeldOutError).Add("foldErrors", Validation.FoldErrors)
                .Add("folds", Validation.Folds).Add("foldsFinished", Validation.FoldErrors.Count)
                .AddObjects("chosen", Frequencies, pair => json.Add("index", Index(pair.Key)).Add("name", Header.Columns[pair.Key].Name).Add("folds", pair.Value)));
        }
    }

    private static string Describe(CrossValidation validation)
    {
        int finished = validation.FoldErrors.Count;
        string folds = finished == validation.Folds ? $"{finished} folds" : $"the {finished} of {validation.Folds} folds that finished";
        return finished == 0
            ? $"None of the {validation.Folds} folds finished, so there is no held-out error."
            : $"On held-out rows, over {folds}, the error is {validation.HeldOutError:G4}. An error of 1 is no better than chance.";
    }

    private int Index(int column) => Header.Columns[column].FileColumn;
}
