using Owl.Solver.Criteria;

namespace Owl.Solver.Selection;

/// <summary>
/// Selection's criterion: the least error for a count. With targets a larger group takes more noise off the error, so what counts is
/// the error for each degree of freedom that is left. Among groups of one size, that changes nothing.
/// </summary>
/// <param name="Threshold">What an addition must gain.</param>
/// <param name="SharePerDimension">The share of the degrees of freedom that one dimension takes.</param>
internal readonly record struct SelectionCriterion(double Threshold, double SharePerDimension) : ICriterion
{
    private const double LeastShare = 0.1;

    /// <summary>Takes whatever is independent.</summary>
    public static SelectionCriterion Any => new(-1, 0);

    /// <summary>The squared error that lies outside the fit's coordinates.</summary>
    public double Unseen { get; init; }

    /// <summary>Groups beyond so many are surplus.</summary>
    public int Count { get; init; }

    // With targets, columns past an exact fit are useless. Without, each is wanted for itself while it is independent.
    public static SelectionCriterion Of<T>(SelectionProblem<T> problem, Ridge<T> ridge)
        where T : unmanaged, INumberBase<T> => !problem.Roles.IsSupervised ? Any : new(
            Math.Pow(Scalar.RankTolerance<T>(), 2) * problem.TotalSquared,
            1 / (1 + (ridge.Share / problem.TypicalVariance)) / problem.Samples);

    /// <summary>What sets of one count are compared by.</summary>
    public double Cost(in Fit fit) => fit.SquaredResidual / FreeShare(fit.Dimensions);

    // To first order in the gain, the lowest cost is the largest gain above these prices.
    public double Price(in Fit fit, int dimensions) => (fit.SquaredResidual + Unseen) * (1 - (FreeShare(fit.Dimensions + dimensions) / FreeShare(fit.Dimensions)));

    public double LeastGain(in Fit fit, int dimensions) => Threshold;

    public bool IsSurplus(in Fit fit, in Removal weakest) => fit.Size > Count;

    private double FreeShare(double dimensions) => Math.Max(LeastShare, 1 - (dimensions * SharePerDimension));
}
