using Owl.Solver.Selection;

namespace Owl.Solver.Prediction;

/// <summary>What cross-validation tries. For squares one factorisation scores every count and refit. On rows that are held each is a fit, so there are fewer.</summary>
/// <param name="Ridges">For greedy searches, the weakest last.</param>
/// <param name="Refits">For what those find.</param>
/// <param name="FirstLimit">How many units the first searches add.</param>
/// <param name="MorePathSteps">By how many steps a penalised path is made longer. For squares it starts again each time.</param>
/// <param name="PathPrice">The share of the held-out loss that a penalised model must save, for each factor of e by which it has more columns than a subset.</param>
/// <param name="HasEveryCount">If not, the counts are those at which a search refits.</param>
internal sealed record SearchGrid(double[] Ridges, double[] Refits, int FirstLimit, int MorePathSteps, double PathPrice, bool HasEveryCount)
{
    private static readonly SearchGrid OfSquares = new([3, 1, 0.3, 0.03, 1e-3], [3, 1, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 0], 32, 8, 0.005, true);
    private static readonly SearchGrid OfLikelihood = new([3], [3, 0.4, 0.06, 0.008, 0], 19, 3, 0.07, false);

    /// <param name="holdsRows">Whether each model is a fit.</param>
    /// <param name="count">Null if it is to be chosen.</param>
    /// <param name="canOverfit">Whether a subset of so many units has few enough rows for shrinking to matter.</param>
    public static SearchGrid Of(bool holdsRows, int? count, Func<int, bool> canOverfit) =>
        !holdsRows ? OfSquares
        : count is not null ? OfLikelihood with { Ridges = [3, 0.4, 0.008] }
        : canOverfit(OfLikelihood.FirstLimit) ? OfLikelihood
        : OfLikelihood with { Ridges = [0.008], Refits = [0.008, 0], FirstLimit = 10 };

    /// <summary>0, and counts from the fewest up to the limit.</summary>
    public int[] Steps(int fewest, int limit)
    {
        List<int> steps = [0];
        for (int count = HasEveryCount ? 1 : Math.Max(1, fewest); count < limit; count = HasEveryCount ? count + 1 : LossFit.NextRefit(count))
        {
            steps.Add(count);
        }

        return [.. steps, limit];
    }
}
