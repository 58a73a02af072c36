using Owl.Solver.Execution;
using Owl.Solver.Summaries;

namespace Owl.Solver.Selection;

/// <summary>Cross-validation from a summary of each fold. Standardising and selection see only the other folds.</summary>
internal static class Validator<T>
    where T : unmanaged, INumberBase<T>
{
    public static CrossValidation Run(IReadOnlyList<DataSummary<T>> folds, ColumnRoles roles, SelectionGoal goal, SelectionOptions options, Clock clock)
    {
        if (folds.Any(fold => fold.Rows == 0))
        {
            throw new ArgumentException($"There are {folds.Count} folds, but only {folds.Sum(fold => fold.Rows)} rows to share among them.");
        }

        List<Score> scores = [];
        Dictionary<int, int> chosen = [];
        SolveStatus status = SolveStatus.Converged;
        foreach (DataSummary<T> heldOut in folds)
        {
            using DataSummary<T> training = Merge([.. folds.Where(fold => fold != heldOut)], options);
            SelectionResult<T> result = Selector<T>.Run(training, roles, goal, options with { CurveLimit = 0 }, clock);
            if (result.Status is SolveStatus.Cancelled or SolveStatus.OutOfTime)
            {
                status = result.Status;
                break;
            }

            status = status == SolveStatus.Converged && result.Status != SolveStatus.RankReached ? result.Status : status;
            scores.Add(Measure(heldOut.Moments, result, options.Standardize));
            foreach (int column in result.Columns)
            {
                chosen[column] = chosen.GetValueOrDefault(column) + 1;
            }
        }

        return new CrossValidation
        {
            Status = status,
            Folds = folds.Count,
            HeldOutError = scores.Count == 0 ? double.NaN : scores.Aggregate((sum, score) => sum.Plus(score)).Relative,
            FoldErrors = [.. scores.Select(score => score.Relative)],
            TimesChosen = chosen,
        };
    }

    public static DataSummary<T> Merge(IReadOnlyList<DataSummary<T>> parts, SelectionOptions options)
    {
        var whole = new DataSummary<T>(parts[0].Columns, parts.Sum(part => part.Rows + 2), options.Threads, options.Backend);
        foreach (DataSummary<T> part in parts)
        {
            whole.Merge(part);
        }

        return whole;
    }

    // The held-out scatter about the training mean is that about its own mean, and one more column for the step between them.
    private static Score Measure(Moments<T> heldOut, SelectionResult<T> model, bool standardize)
    {
        heldOut.Settle();
        T[] Row(int column) =>
            [.. heldOut.Factor.Row(column), Scalar.Times(heldOut.Origin[column] - model.Centres[column] + heldOut.Offset[column], Math.Sqrt(heldOut.Weight))];
        T[][] chosen = [.. model.Columns.Select(Row)];
        Score total = default;
        for (int t = 0; t < model.Targets.Count; t++)
        {
            int target = model.Targets[t];
            T[] row = Row(target);
            double baseline = Vectors.Norm<T>(row);
            double rounding = 4 * Scalar.Epsilon<T>() * Scalar.Abs(model.Centres[target]) * Math.Sqrt(heldOut.Weight);
            bool wasConstant = model.Lengths[target] == 0;
            if (wasConstant && baseline <= rounding)
            {
                continue;
            }

            for (int i = 0; i < chosen.Length; i++)
            {
                Vectors.Add<T>(row, -Scalar.Conjugate(model.Coefficients[i, t]), chosen[i]);
            }

            // A target that was constant in training has all of its spread in the held-out rows.
            double unit = !standardize ? 1 : wasConstant ? baseline : model.Lengths[target];
            total = total.Plus(new Score(Vectors.Norm<T>(row) / unit, baseline / unit));
        }

        return total;
    }

    // Norms rather than squares, which could overflow in the caller's units.
    private readonly record struct Score(double Error, double Baseline)
    {
        public double Relative => Error == 0 ? 0 : Error / Baseline;

        public Score Plus(Score other) => new(double.Hypot(Error, other.Error), double.Hypot(Baseline, other.Baseline));
    }
}
