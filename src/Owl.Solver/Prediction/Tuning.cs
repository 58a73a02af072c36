using Owl.Solver.Selection;

namespace Owl.Solver.Prediction;

/// <summary>A recipe, and the held-out errors that chose it.</summary>
/// <param name="Recipe">What was chosen.</param>
/// <param name="Curve">The error at each count.</param>
/// <param name="Observations">The effective rows times the independent targets.</param>
/// <param name="Evidence">The square of how many deviations the best model was above chance, or 0 if the folds disagree.</param>
internal sealed record Tuning(Recipe Recipe, HeldOutPoint[] Curve, double Observations, double Evidence)
{
    /// <summary>Three deviations. The best of the models that are tried passes this on about one table of noise in ten.</summary>
    public const double LeastEvidence = 9;

    // Five deviations, which it does not. An honest score has no such choice, so two are enough for that.
    private const double PlainEvidence = 25;
    private const double LeastEvidenceOfAScore = 4;

    public bool FoundNothing => Evidence <= LeastEvidence;

    /// <summary>Whether it takes a score of the whole procedure to tell the model from luck.</summary>
    public bool IsDoubtful => !FoundNothing && Evidence < PlainEvidence;

    /// <summary>Whether such a score is not clearly better than chance.</summary>
    public bool IsChance(double heldOutError) => -2 * Observations * Math.Log(heldOutError) < LeastEvidenceOfAScore;
}
