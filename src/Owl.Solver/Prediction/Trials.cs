using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>
/// Tries searches without each fold in turn. When an outer fold is withheld too, training on all but folds i and j
/// serves to score j for i, and i for j, so the second is kept.
/// </summary>
internal sealed class Trials<T>(Folds<T> folds, Brief brief)
    where T : unmanaged, INumberBase<T>
{
    private readonly Dictionary<(int Withheld, int Scored, string Attempts), Scored[]> _kept = [];

    /// <summary>For each attempt, what it did on each fold. Empty if time was up before any fold was done.</summary>
    /// <param name="attempts">They must have the same steps.</param>
    /// <param name="withheld">A fold that is to have no part in this.</param>
    public Scored[][] Run(Attempt[] attempts, int? withheld)
    {
        Func<Scored[]?>[] trials = folds.Splits.Length > 0
            ? [.. folds.Splits.Select(split => (Func<Scored[]?>)(() => Try(split(), [0], attempts, [[1]])?[0]))]
            : [.. InnerFolds(withheld).Select(heldOut => (Func<Scored[]?>)(() => Score(attempts, withheld, heldOut)))];
        var scores = new Scored[]?[trials.Length];
        using var team = new Team(folds.AreTrainedApart ? Math.Min(brief.Options.Threads, trials.Length) : 1);
        for (int first = 0, done = 0; first < trials.Length && done == first; first += team.Size)
        {
            team.ForEach(Math.Min(team.Size, trials.Length - first), int.MaxValue, i => scores[first + i] = brief.Clock.UnlessAbandoned(trials[first + i]));
            done = scores.Count(score => score is not null);
            if (withheld is null && scores[first] is { } last)
            {
                double lowest = last.Min(scored => scored.Errors.Min(curve => curve.Min() / curve[0]));
                brief.Options.Progress?.Report(new SelectionProgress("choosing by cross-validation", (double)done / trials.Length, lowest));
            }
        }

        Scored[][] finished = [.. scores.OfType<Scored[]>()];
        return finished.Length == 0 ? [] : [.. attempts.Select((_, attempt) => Array.ConvertAll(finished, fold => fold[attempt]))];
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
        string key = string.Join(' ', attempts.Select(attempt => (attempt.Recipe.Ridge, attempt.Recipe.IsGreedy, attempt.IsPenalized, string.Join(',', attempt.Steps), string.Join(',', attempt.Refits))));
        int? partner = withheld is not null && heldOut is [int only] ? only : null;
        lock (_kept)
        {
            if (partner is not null && _kept.Remove((withheld!.Value, partner.Value, key), out Scored[]? kept))
            {
                return kept;
            }
        }

        int[] training = [.. folds.All.Except(heldOut).Where(fold => fold != withheld)];
        Scored[][]? scores = Try(folds, training, attempts, partner > withheld ? [heldOut, [withheld.Value]] : [heldOut]);
        lock (_kept)
        {
            if (scores is [_, var ofWithheld])
            {
                _kept[(partner!.Value, withheld!.Value, key)] = ofWithheld;
            }
        }

        return scores?[0];
    }

    private Scored[][]? Try(Folds<T> dealt, int[] training, Attempt[] attempts, int[][] heldOut)
    {
        if (brief.Clock.IsUp)
        {
            return null;
        }

        using ILearner<T> learner = dealt.Learn(training, attempts[0].Recipe.Goal.Count, brief);
        return learner.Try(attempts, heldOut);
    }
}
