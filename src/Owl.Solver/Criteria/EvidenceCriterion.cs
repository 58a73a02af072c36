namespace Owl.Solver.Criteria;

/// <summary>For a fit that gives a deviance. It goes by the count if there is one. Otherwise a group must repay the choice of it among all.</summary>
/// <param name="Choices">How many groups there are.</param>
/// <param name="Count">How many are wanted.</param>
internal readonly record struct EvidenceCriterion(int Choices, int? Count) : ICriterion
{
    /// <summary>What supports are compared by: minus twice the evidence for each.</summary>
    public double Cost(in Fit fit) => fit.SquaredResidual + Charge(fit.Size);

    // The deviance allows for the dimensions already.
    public double Price(in Fit fit, int dimensions) => 0;

    public double LeastGain(in Fit fit, int dimensions) => Count is null ? Charge(fit.Size + 1) - Charge(fit.Size) : double.NegativeInfinity;

    public bool IsSurplus(in Fit fit, in Removal weakest) => Count is { } count ? fit.Size > count : Cost(fit.Without(weakest)) <= Cost(fit);

    // Past half of all the groups, the ways to choose are fewer again. That is no reason to take more.
    private double Charge(int size) => size == 0 ? 0 : 2 * Tails.LogChoices(Choices, Math.Min(size, (Choices + 1) / 2));
}
