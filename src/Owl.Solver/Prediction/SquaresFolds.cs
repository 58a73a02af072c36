using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>Folds for the squared error, which needs only the inner products of each set's columns.</summary>
internal abstract class SquaresFolds<T>(long[] sizes, FoldPlan plan) : Folds<T>(sizes, plan)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Each column's standard deviation over all the rows, or 0 if it is constant.</summary>
    public double[] Deviations => field ??= FindDeviations();

    public override ILearner<T> Learn(int[] training, int? count, Brief brief) => new Learner(this, training, count, brief);

    /// <summary>The rows of these folds, with their own means in their gaps.</summary>
    public abstract ISample<T> Train(int[] training);

    /// <summary>Some folds, as a problem that was made from others sees them.</summary>
    public abstract HeldOutRows<T> HoldOut(int[] heldOut, int[] training, SelectionProblem<T> problem);

    /// <summary>A classifier on these columns, made to take a missing value for its training mean.</summary>
    public abstract FoldClassifier<T> ForHeldOutRows(Classifier<T> classifier, int[] columns, int[] training);

    protected abstract double[] FindDeviations();

    private sealed class Learner : ILearner<T>
    {
        private readonly SquaresFolds<T> _folds;
        private readonly int[] _training;
        private readonly Brief _brief;
        private readonly ISample<T> _sample;
        private readonly Selector<T> _selector;

        public Learner(SquaresFolds<T> folds, int[] training, int? count, Brief brief)
        {
            (_folds, _training, _brief, _sample) = (folds, training, brief, folds.Train(training));
            try
            {
                _selector = new Selector<T>(_sample, brief.Roles, count, brief.Options, brief.Clock, training.Length == folds.Count ? null : folds.Deviations);
            }
            catch
            {
                _sample.Dispose();
                throw;
            }
        }

        private SelectionProblem<T> Problem => _selector.Problem;

        public int[] Find(Recipe recipe) => _selector.Find(recipe).Columns;

        public SelectionResult<T> Run(Recipe recipe, bool isOnlyScored = false) => _selector.Run(recipe, withBounds: !isOnlyScored);

        public Scored[][]? Try(Attempt[] attempts, int[][] heldOut)
        {
            Func<HeldOutRows<T>, Scored>[] scorers = [.. attempts.TakeWhile(_ => !_brief.Clock.IsUp).Select(attempt => attempt.IsPenalized ? Penalized(attempt) : Subsets(attempt))];
            return _brief.Clock.IsUp ? null : Array.ConvertAll(heldOut, folds =>
            {
                using HeldOutRows<T> rows = _folds.HoldOut(folds, _training, Problem);
                Scored[] scored = [];
                _selector.Abandonable(() => scored = Array.ConvertAll(scorers, score => score(rows)));
                return scored;
            });
        }

        public Judged Judge(SelectionResult<T> result, int fold)
        {
            using HeldOutRows<T> rows = _folds.HoldOut([fold], _training, Problem);
            if (result.Classifier is { } classifier)
            {
                _folds.Classifiers.Add(_folds.ForHeldOutRows(classifier, [.. result.Columns], _training));
            }

            double[] curve = result.Alpha is null ? rows.Along([.. result.Units], [new Ridge<T>(Problem, result.RefitRidge)], result.Units.Count)[0] : [];
            return new(rows.Of([.. result.Columns], result.Coefficients), rows.Weight, curve);
        }

        public void Dispose()
        {
            _selector.Dispose();
            _sample.Dispose();
        }

        // Every count is a step.
        private Func<HeldOutRows<T>, Scored> Subsets(Attempt attempt)
        {
            Ridge<T> RidgeOf(double share) => new(Problem, share, attempt.Recipe.RidgesAreRelative);
            int[] path = Find(attempt.Recipe);
            path = attempt.Recipe.IsGreedy || _brief.Clock.IsUp ? path : Importance<T>.Backward(Problem, RidgeOf(attempt.Recipe.Ridge), path);
            return rows => new(path, rows.Along(path, Array.ConvertAll(attempt.Refits, RidgeOf), attempt.Steps[^1]), attempt.Steps, rows.Weight, Problem.Targets.EffectiveCount());
        }

        private Func<HeldOutRows<T>, Scored> Penalized(Attempt attempt)
        {
            using var lasso = new SquaresLasso<T>(Problem, _brief.Options, isRough: true);
            List<LassoModel<T>> path = lasso.Path([.. attempt.Steps.Skip(1).Select(step => lasso.LargestAlpha * Math.Pow(Alphas.Ratio, step))], _brief.Clock);
            path.Insert(0, new(lasso.LargestAlpha, [], [], new Matrix<T>(0, Problem.Roles.Targets.Length), default));
            int[] counts = [.. path.Select(model => model.Units.Length)];
            return rows => new([], [rows.Along(path)], counts, rows.Weight, Problem.Targets.EffectiveCount());
        }
    }
}
