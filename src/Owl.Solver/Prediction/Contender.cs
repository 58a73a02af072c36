using Owl.Solver.Selection;

namespace Owl.Solver.Prediction;

/// <summary>
/// One search with its held-out errors, each step at the refit that suits it best. The lowest of many noisy errors is partly luck,
/// so steps are compared by a cost: the logarithm of the error, evened out over like counts, plus a price on the logarithm of the count.
/// </summary>
internal sealed class Contender
{
    // Counts within this factor are alike, unless the folds tell them apart by so many standard errors.
    private const double Alike = 2;
    private const double ClearlyApart = 2;

    private readonly Attempt _attempt;
    private readonly Scored _firstFold;
    private readonly (FoldErrors Errors, double Refit, double Count)[] _steps;
    private readonly int _lowest;

    /// <param name="attempt">The search and its refits.</param>
    /// <param name="folds">What it did on each fold.</param>
    /// <param name="fewest">The fewest units that it may have. If that is the count that was tried, the count is fixed.</param>
    /// <param name="price">What is added to the cost for each factor of e in the count.</param>
    public Contender(Attempt attempt, Scored[] folds, int fewest, double price)
    {
        (_attempt, _firstFold) = (attempt, folds[0]);
        double[] weights = [.. folds.Select(fold => fold.Weight)];
        FoldErrors[][] byRefit = [.. attempt.Refits.Select((_, refit) =>
        {
            double[][] curves = [.. folds.Select(fold => fold.Errors[refit])];
            return attempt.Steps.Select((_, step) => new FoldErrors(curves, weights, step)).ToArray();
        })];

        bool IsOffered(int refit, int step) => refit == 0 || attempt.Refits[refit] > 0 || !attempt.DistrustsNoRidge || byRefit[refit][step].Beats(byRefit[refit - 1][step]);
        double CountAt(int step) => attempt.IsPenalized ? folds.Average(fold => fold.Counts[step]) : attempt.Steps[step];
        int[] offered = [.. Enumerable.Range(0, attempt.Steps.Length).Where(step => attempt.IsPenalized || attempt.Steps[step] >= fewest)];
        (double Level, int Refit)[] levels = [.. attempt.Steps.Select((_, step) =>
            Enumerable.Range(0, byRefit.Length).Where(refit => IsOffered(refit, step)).Select(refit => (Level: Evened(byRefit[refit], step, offered), refit)).MinBy(pair => (pair.Level, attempt.Refits[pair.refit])))];
        _steps = [.. levels.Select((level, step) => (byRefit[level.Refit][step], attempt.Refits[level.Refit], CountAt(step)))];

        double CostAt(int step) => Math.Log(levels[step].Level) + (price * Math.Log(Math.Max(1, _steps[step].Count)));
        Step = offered.Where(step => step > 0).DefaultIfEmpty(0).MinBy(CostAt);
        (Cost, _lowest) = (CostAt(Step), offered.MinBy(step => _steps[step].Errors.Total));
    }

    public Attempt Attempt => _attempt;

    public double Ridge => _attempt.Recipe.Ridge;

    /// <summary>The last of its steps.</summary>
    public int Limit => _attempt.Steps[^1];

    public double EffectiveTargets => _firstFold.EffectiveTargets;

    /// <summary>The place of the step with the lowest cost. It has some units.</summary>
    public int Step { get; }

    public double Cost { get; }

    /// <summary>The units at that step: for a penalised path, their mean over the folds.</summary>
    public double Count => _steps[Step].Count;

    public FoldErrors Best => _steps[Step].Errors;

    public double BestRefit => _steps[Step].Refit;

    /// <summary>The count with the lowest error, whatever its price.</summary>
    public int LowestCount => (int)_steps[_lowest].Count;

    public FoldErrors Chance => _steps[0].Errors;

    public FoldErrors Lowest => _steps.MinBy(step => step.Errors.Total).Errors;

    /// <summary>The error at each count that was tried, from 1.</summary>
    public IEnumerable<HeldOutPoint> Curve => _steps.Where(step => step.Count >= 0.5)
        .GroupBy(step => (int)Math.Round(step.Count))
        .OrderBy(alike => alike.Key)
        .Select(alike => alike.MinBy(step => step.Errors.Total).Errors.ToPoint(alike.Key));

    /// <summary>How to make the same selection on other rows.</summary>
    public Recipe Recipe => _attempt.IsPenalized ? _attempt.Recipe with { AlphaShare = Math.Pow(Alphas.Ratio, _attempt.Steps[Step]) } : Subset(_attempt.Steps[Step]);

    public FoldErrors At(int step) => _steps[step].Errors;

    /// <summary>The same for a subset of so many units.</summary>
    public Recipe Subset(int count)
    {
        Recipe recipe = _attempt.Recipe with { RefitRidge = BestRefit, Fallback = [.. _firstFold.Path.Take(count)], AlphaShare = null };
        return recipe.IsGreedy || count == 0 ? recipe with { Goal = new SelectionGoal(count, null) } : recipe with { PrunedTo = count };
    }

    // A penalised path is smooth already.
    private double Evened(FoldErrors[] errors, int step, int[] offered)
    {
        (double sum, double weights, int count) = (errors[step].Total, 1, _attempt.Steps[step]);
        int reach = _attempt.IsPenalized ? 0 : Math.Min(step - offered[0], offered[^1] - step);
        for (int away = 1; away <= reach && _attempt.Steps[step + away] <= Alike * count; away += 1 + (away / 4))
        {
            if (!errors[step].Beats(errors[step - away], ClearlyApart) && !errors[step + away].Beats(errors[step], ClearlyApart))
            {
                (sum, weights) = (sum + ((errors[step - away].Total + errors[step + away].Total) / 2), weights + 1);
            }
        }

        return sum / weights;
    }
}
