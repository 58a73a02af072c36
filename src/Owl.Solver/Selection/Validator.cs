using Owl.Solver.Problems;

namespace Owl.Solver.Selection;

/// <summary>Cross-validation from a summary of each fold. Standardising and selection see only the other folds.</summary>
internal static class Validator<T>
    where T : unmanaged, INumberBase<T>
{
    public static CrossValidation Run(IReadOnlyList<DataSummary<T>> folds, ColumnRoles roles, Goal goal, SelectionOptions options, Clock clock)
    {
        if (folds.Any(fold => fold.Rows == 0))
        {
            throw new ArgumentException($"There are {folds.Count} folds, but only {folds.Sum(fold => fold.Rows)} rows to share among them.");
        }

        List<(double Error, double Baseline)> sums = [];
        Dictionary<int, int> chosen = [];
        SolveStatus status = SolveStatus.Converged;
        foreach (DataSummary<T> heldOut in folds.TakeWhile(_ => status is not (SolveStatus.Cancelled or SolveStatus.OutOfTime)))
        {
            using DataSummary<T> training = Merge([.. folds.Where(fold => fold != heldOut)], options);
            SelectionResult<T> result = Selector<T>.Run(training, roles, goal, options with { CurveLimit = 0 }, clock);
            status = status == SolveStatus.Converged && result.Status != SolveStatus.RankReached ? result.Status : clock.Interruption ?? status;
            sums.Add(Score(heldOut.Moments, result));
            foreach (int column in result.Columns)
            {
                chosen[column] = chosen.GetValueOrDefault(column) + 1;
            }
        }

        static double Relative(double error, double baseline) => error > 0 ? Math.Sqrt(error / baseline) : 0;
        return new CrossValidation
        {
            Status = status,
            HeldOutError = Relative(sums.Sum(sum => sum.Error), sums.Sum(sum => sum.Baseline)),
            FoldErrors = [.. sums.Select(sum => Relative(sum.Error, sum.Baseline))],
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
    private static (double Error, double Baseline) Score(Moments<T> heldOut, SelectionResult<T> model)
    {
        heldOut.Settle();
        T[] Row(int column) =>
            [.. heldOut.Factor.Row(column), Scalar.Times(heldOut.Origin[column] - model.Centres[column] + heldOut.Offset[column], Math.Sqrt(heldOut.Weight))];
        T[][] chosen = [.. model.Columns.Select(Row)];
        double error = 0, baseline = 0;
        for (int t = 0; t < model.Targets.Count; t++)
        {
            T[] row = Row(model.Targets[t]);
            double weight = model.ErrorWeights[model.Targets[t]];
            baseline += Math.Pow(weight * Vectors.Norm<T>(row), 2);
            for (int i = 0; i < chosen.Length; i++)
            {
                Vectors.Add<T>(row, -Scalar.Conjugate(model.Coefficients[i, t]), chosen[i]);
            }

            error += Math.Pow(weight * Vectors.Norm<T>(row), 2);
        }

        return (error, baseline);
    }
}
