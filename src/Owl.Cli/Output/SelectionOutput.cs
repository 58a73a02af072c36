using Owl.Cli.Commands;

namespace Owl.Cli.Output;

/// <summary>What owl select prints.</summary>
internal sealed record SelectionOutput(SelectionResult Result, int[] Indices, bool Standardized, string[] Notices, JobSettings Job, double Seconds)
{
    public Page Page => new(
        [new Grid(["index", "name", "error", "bound"], [.. Indices.Select((index, i) => (string[])[$"{index}", Result.Names[i], $"{Result.Errors[i]:F4}", $"{Result.LowerBounds[i]:F4}"])])],
        [
            $"{Indices.Length} columns leave a relative error of {Result.RelativeError:G4}.",
            Standardized ? "Each column was centred and scaled to unit variance." : "The columns were not standardised.",
            $"{Page.Explain(Result.Status)} Method {Words.Of(Job.Method)}, {Seconds:G3} s.",
        ]);

    public void Print(Terminal terminal)
    {
        terminal.Notify(Notices);
        if (!Job.Json)
        {
            Page.Print(terminal);
            return;
        }

        using var json = new JsonObjectWriter(terminal.Out);
        json.Add("status", Words.Of(Result.Status)).Add("method", Words.Of(Job.Method)).Add("backend", Job.Backend.Name)
            .Add("indices", Indices).Add("names", Result.Names).Add("residual", Result.Residual).Add("relativeError", Result.RelativeError)
            .Add("objective", null).Add("iterations", Result.Iterations).Add("seconds", Seconds)
            .Add("standardized", Standardized).Add("errors", Result.Errors).Add("lowerBounds", Result.LowerBounds).Add("notices", Notices);
    }
}
