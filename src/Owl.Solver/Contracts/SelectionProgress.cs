namespace Owl.Solver;

/// <summary>How far a selection has come.</summary>
/// <param name="Stage">What is being done, in a few words.</param>
/// <param name="Fraction">A rough share of that stage that is done, from 0 to 1.</param>
/// <param name="RelativeError">The error of the columns being worked on.</param>
public readonly record struct SelectionProgress(string Stage, double Fraction, double RelativeError)
{
    /// <summary>During a proof, the <see cref="SelectionResult.Gap"/> so far. The error is then the root of the objective's share.</summary>
    public double? Gap { get; init; }
}
