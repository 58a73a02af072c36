using Owl.Solver.Execution;
using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>A search to try, and the ridges with which to refit what it finds.</summary>
internal sealed record Attempt(Recipe Recipe, double[] Refits);

/// <summary>What one attempt did on one fold.</summary>
/// <param name="Path">The units that it chose, in order.</param>
/// <param name="Errors">For each refit and each count from 0: the norm of the held-out error.</param>
/// <param name="Weight">That of the held-out rows.</param>
/// <param name="EffectiveTargets">How many independent targets there are, in effect, in the training rows.</param>
internal sealed record Scored(int[] Path, double[][] Errors, double Weight, double EffectiveTargets);

/// <summary>
/// Tries searches without each fold in turn. When an outer fold is withheld too, training on all but folds i and j
/// serves to score j for i, and i for j, so the second is kept.
/// </summary>
internal sealed class Trials<T>(Folds<T> folds, ColumnRoles roles, int fewestUnits, SelectionOptions options, Clock clock)
    where T : unmanaged, INumberBase<T>
{
    private readonly Dictionary<(int Withheld, int Scored, bool IsGreedy, int Count), Scored[]> _kept = [];

    /// <summary>Empty if time was up before any fold was done. The attempts must all have one count.</summary>
    /// <param name="attempts">The same list for the same count and kind of search.</param>
    /// <param name="withheld">A fold that is to have no part in this.</param>
    public Contender[] Run(Attempt[] attempts, int? withheld)
    {
        List<Scored[]> scores = [];
        int[][] inner = InnerFolds(withheld);
        foreach (int[] heldOut in inner)
        {
            if (clock.UnlessAbandoned(() => Score(attempts, withheld, heldOut)) is not { } score)
            {
                break;
            }

            scores.Add(score);
            if (withheld is null)
            {
                double lowest = score.Min(scored => scored.Errors.Min(curve => curve.Min() / curve[0]));
                options.Progress?.Report(new SelectionProgress("choosing by cross-validation", (double)scores.Count / inner.Length, lowest));
            }
        }

        return scores.Count == 0 ? [] : [.. attempts.Select((attempt, a) => new Contender(attempt, [.. scores.Select(fold => fold[a])], fewestUnits))];
    }

    // Many folds are joined into a few, or the cost would grow as their square.
    private int[][] InnerFolds(int? withheld)
    {
        const int Most = 10;
        int[] usable = [.. folds.All.Where(fold => fold != withheld)];
        int count = folds.Count <= Most ? usable.Length : FoldPlan.DefaultFolds;
        return [.. usable.Index().GroupBy(pair => pair.Index % count, pair => pair.Item).Select(group => group.ToArray())];
    }

    private Scored[]? Score(Attempt[] attempts, int? withheld, int[] heldOut)
    {
        (bool isGreedy, int count) = (attempts[0].Recipe.IsGreedy, attempts[0].Recipe.Goal.Count!.Value);
        int? partner = withheld is not null && heldOut is [int only] ? only : null;
        if (partner is not null && _kept.Remove((withheld!.Value, partner.Value, isGreedy, count), out Scored[]? kept))
        {
            return kept;
        }

        if (clock.IsUp)
        {
            return null;
        }

        int[] training = [.. folds.All.Except(heldOut).Where(fold => fold != withheld)];
        using ISample<T> sample = folds.Train(training);
        using var selector = new Selector<T>(sample, roles, count, options, clock, folds.Deviations);
        int[][] paths = [.. attempts.TakeWhile(_ => !clock.IsUp).Select(attempt => Find(selector, attempt.Recipe))];
        if (clock.IsUp)
        {
            return null;
        }

        SelectionProblem<T> problem = selector.Problem;
        double targets = problem.Targets.EffectiveCount();
        Scored[] On(int[] scoring)
        {
            using HeldOutRows<T> rows = folds.HoldOut(scoring, training, problem);
            Ridge<T>[] Refits(Attempt attempt) => [.. attempt.Refits.Select(share => new Ridge<T>(problem, share, attempt.Recipe.RidgesAreRelative))];
            Scored[] scored = [];
            selector.Abandonable(() =>
                scored = [.. attempts.Zip(paths, (attempt, path) => new Scored(path, rows.Along(path, Refits(attempt), count), rows.Weight, targets))]);
            return scored;
        }

        if (partner > withheld)
        {
            _kept[(partner!.Value, withheld!.Value, isGreedy, count)] = On([withheld.Value]);
        }

        return On(heldOut);
    }

    private int[] Find(Selector<T> selector, Recipe recipe)
    {
        SelectionProblem<T> problem = selector.Problem;
        int[] columns = selector.Find(recipe).Columns;
        return recipe.IsGreedy || clock.IsUp ? columns : Importance<T>.Backward(problem, new Ridge<T>(problem, recipe.Ridge, recipe.RidgesAreRelative), columns);
    }
}
