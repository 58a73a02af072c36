using Owl.Cli.Commands;

namespace Owl.Cli.Output;

/// <summary>What owl recover prints.</summary>
internal sealed record RecoveryOutput(SolveReport Report, IReadOnlyList<int> Rows, string[] Names, double[] Norms, string[] Notices, JobSettings Job, double Seconds)
{
    public Page Page => new(
        [new Grid("Non-zero rows", ["row", "name", "norm"], [.. Rows.Select((row, i) => (string[])[$"{row}", Names[i], $"{Norms[i]:G5}"])])],
        [
            $"{Rows.Count} non-zero rows leave a residual of {Report.Residual:G6}, a relative error of {Report.RelativeError:G4}.",
            .. Report is { Status: SolveStatus.Converged, Objective: null } ? (string[])[Report.IsCertified ? "The rows are certified: no others are likely to fit as well." : "The rows are not certified: others may fit as well."] : [],
            .. Report.Objective is { } objective ? (string[])[$"The objective is {objective:G10}, at alpha {Report.Alpha:G4} and gamma {Report.Gamma:G4}."] : [],
            $"{Page.Explain(Report.Status)} Method {Words.Of(Report.Method)}, {Report.Iterations} iterations, {Seconds:G3} s.",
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
        json.Add("status", Words.Of(Report.Status)).Add("method", Words.Of(Job.Method)).Add("backend", Job.Backend.Name)
            .Add("indices", Rows).Add("names", Names).Add("residual", Report.Residual).Add("relativeError", Report.RelativeError)
            .Add("objective", Report.Objective).Add("iterations", Report.Iterations).Add("seconds", Seconds)
            .Add("route", Words.Of(Report.Method)).Add("certified", Report.IsCertified).Add("noiseDisagrees", Report.NoiseDisagrees)
            .Add("rowNorms", Norms).Add("alpha", Report.Alpha).Add("gamma", Report.Gamma).Add("optimality", Report.Optimality)
            .Add("noiseLevel", Report.NoiseLevel).Add("rank", Report.SignalRank).Add("notices", Notices)
            .Add("observedNoiseLevel", Report.ObservedNoiseLevel).Add("rankDisagrees", Report.RankDisagrees);
    }
}
