using Owl.Solver.Selection;

namespace Owl.Solver.Prediction;

/// <summary>Cross-validation of a whole procedure. Means, scales, the recipe and the columns all come from the other folds.</summary>
internal sealed class Validator<T>(Folds<T> folds, Brief brief)
    where T : unmanaged, INumberBase<T>
{
    private readonly List<Outcome> _outcomes = [];

    /// <param name="recipeWithout">Makes the recipe without a fold.</param>
    /// <param name="curve">The curve to report, or null for that of the folds' own columns.</param>
    public CrossValidation Run(Func<int, Recipe> recipeWithout, HeldOutPoint[]? curve)
    {
        SolveStatus status = SolveStatus.Converged;
        foreach (int fold in folds.All)
        {
            if (brief.Clock.UnlessAbandoned(() => Try(fold, recipeWithout)) is not { } outcome)
            {
                status = brief.Clock.Interruption ?? status;
                break;
            }

            _outcomes.Add(outcome);
            status = status == SolveStatus.Converged && outcome.Status != SolveStatus.RankReached ? outcome.Status : status;
            brief.Options.Progress?.Report(new SelectionProgress("scoring on held-out rows", (fold + 1.0) / folds.Count, outcome.Score.Relative));
        }

        int[][] choices = [.. _outcomes.Select(outcome => outcome.Columns)];
        Score total = _outcomes.Aggregate(default(Score), (sum, outcome) => sum.Plus(outcome.Score));

        // An inner run has training rows on both sides. New rows will not, so they fare no better than the first and the last run.
        bool hasEnds = folds.Plan.SerialRows.Count > 0 && _outcomes.Count == folds.Count;
        Score ends = hasEnds ? _outcomes[0].Score.Plus(_outcomes[^1].Score) : total;
        total = ends.Relative > total.Relative ? ends : total;

        // Curves are relative to the model with no columns.
        double toBaseline = total.Baseline > 0 ? total.Empty / total.Baseline : 1;
        return new CrossValidation
        {
            Status = status,
            Folds = folds.Count,
            HeldOutError = _outcomes.Count == 0 ? double.NaN : total.Relative,
            AgainstNoColumns = total.Relative / toBaseline,
            FoldErrors = [.. _outcomes.Select(outcome => outcome.Score.Relative)],
            TimesChosen = choices.SelectMany(columns => columns).CountBy(column => column).ToDictionary(),
            StandIns = brief.Clock.UnlessAbandoned(() => StandIns<T>.Find(folds, choices, brief.Roles.Groups)) ?? [],
            Curve = [.. (curve ?? OwnCurve()).Select(point => new HeldOutPoint(point.Count, point.Error * toBaseline, point.Spread * toBaseline))],
        };
    }

    // Null if it was interrupted.
    private Outcome? Try(int fold, Func<int, Recipe> recipeWithout)
    {
        Recipe recipe = recipeWithout(fold);
        if (brief.Clock.IsUp)
        {
            return null;
        }

        using ILearner<T> learner = folds.Learn([.. folds.All.Except([fold])], recipe.Goal.Count, brief.WithoutCurve());
        SelectionResult<T> result = learner.Run(recipe, isOnlyScored: true);
        if (result.Status is SolveStatus.Cancelled or SolveStatus.OutOfTime)
        {
            return null;
        }

        (Score score, double weight, double[] curve) = learner.Judge(result, fold);
        return new Outcome(result.Status, [.. result.Columns], score, weight, curve);
    }

    // A fold that stopped at fewer columns than another stays at its last error. A penalised model has no curve.
    private HeldOutPoint[] OwnCurve()
    {
        if (_outcomes.Exists(outcome => outcome.Curve.Length == 0))
        {
            return [];
        }

        int most = _outcomes.Count == 0 ? 0 : _outcomes.Max(outcome => outcome.Curve.Length - 1);
        double[][] curves = [.. _outcomes.Select(outcome => (double[])[.. outcome.Curve, .. Enumerable.Repeat(outcome.Curve[^1], most)])];
        return [.. Enumerable.Range(1, most).Select(count => new FoldErrors(curves, [.. _outcomes.Select(outcome => outcome.Weight)], count).ToPoint(count))];
    }

    private sealed record Outcome(SolveStatus Status, int[] Columns, Score Score, double Weight, double[] Curve);
}
