namespace Owl.Jobs;

/// <summary>How a job ended, in plain words.</summary>
internal static class Endings
{
    public static bool IsFinished(this SolveStatus status) => status is SolveStatus.Converged or SolveStatus.RankReached;

    public static string Explain(SolveStatus status) => status switch
    {
        SolveStatus.Converged => "The search finished.",
        SolveStatus.RankReached => "The rank was reached before the count: no other column adds anything.",
        SolveStatus.IterationLimit => "Not converged: the iteration limit was reached. This is the best answer so far.",
        SolveStatus.Stalled => "Not converged: rounding error stopped progress. This is the best answer so far.",
        SolveStatus.NoFit => "No fit: even all allowed columns together leave more error than was asked for.",
        SolveStatus.NoSparseFit => "No sparse fit: no answer with few rows fits the data. This is the best one found.",
        SolveStatus.Unbounded => "Not converged: the penalty keeps falling as Z grows, so it has no minimiser this way.",
        SolveStatus.OutOfTime => "Out of time. This is the best answer so far.",
        _ => "Interrupted. This is the best answer so far.",
    };

    /// <summary>The message, without the name of a C# parameter that the user never saw.</summary>
    public static string Explain(Exception failure) => failure is ArgumentException { ParamName: { } name }
        ? failure.Message.Replace($" (Parameter '{name}')", "", StringComparison.Ordinal)
        : failure.Message;
}
