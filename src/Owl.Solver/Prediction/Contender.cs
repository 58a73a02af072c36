using Owl.Solver.Selection;

namespace Owl.Solver.Prediction;

/// <summary>One search with its held-out errors, each count at the refit that suits it best.</summary>
internal sealed class Contender
{
    private readonly Recipe _recipe;
    private readonly Scored _firstFold;
    private readonly (FoldErrors Errors, double Refit)[] _counts;
    private readonly int _fewest;

    /// <param name="attempt">The search and its refits.</param>
    /// <param name="folds">What it did on each fold.</param>
    /// <param name="fewest">The fewest columns that it may have. If that is the count that was tried, the count is fixed.</param>
    public Contender(Attempt attempt, Scored[] folds, int fewest)
    {
        (_recipe, _firstFold, _fewest) = (attempt.Recipe, folds[0], fewest);
        double[] weights = [.. folds.Select(fold => fold.Weight)];
        double[][][] byRefit = [.. attempt.Refits.Select((_, refit) => folds.Select(fold => fold.Errors[refit]).ToArray())];
        _counts =
        [
            .. Enumerable.Range(0, Limit + 1).Select(count =>
                byRefit.Zip(attempt.Refits, (curves, refit) => (Errors: new FoldErrors(curves, weights, count), refit))
                    .MinBy(pair => (pair.Errors.Total, pair.refit))),
        ];
        BestCount = Counts.MinBy(count => At(count).Total);
    }

    public double Ridge => _recipe.Ridge;

    /// <summary>The count that was searched for.</summary>
    public int Limit => _recipe.Goal.Count!.Value;

    public double EffectiveTargets => _firstFold.EffectiveTargets;

    public int BestCount { get; }

    public FoldErrors Best => At(BestCount);

    public double BestRefit => _counts[BestCount].Refit;

    /// <summary>
    /// The fewest columns whose error is within one standard error of the best, both as a whole and fold by fold.
    /// Folds that differ in difficulty widen the first, and would hide a steady gain.
    /// </summary>
    public int Count => Counts.First(count => count == BestCount || (At(count).Total <= Best.Total + Best.Noise && !Best.Beats(At(count))));

    public IEnumerable<HeldOutPoint> Curve => Enumerable.Range(1, Limit).Select(count => At(count).ToPoint(count));

    private IEnumerable<int> Counts => Enumerable.Range(_fewest, Limit - _fewest + 1);

    public FoldErrors At(int count) => _counts[count].Errors;

    /// <summary>How to make the same selection on other rows, with so many columns.</summary>
    public Recipe Recipe(int count)
    {
        Recipe recipe = _recipe with { RefitRidge = _counts[count].Refit, Fallback = [.. _firstFold.Path.Take(count)] };
        return recipe.IsGreedy || count == 0 ? recipe with { Goal = new SelectionGoal(count, null) } : recipe with { PrunedTo = count };
    }
}
