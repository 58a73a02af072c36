using Owl.Solver.Operators;
using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>Folds that are summaries, which it borrows.</summary>
internal sealed class SummaryFolds<T> : SquaresFolds<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly IReadOnlyList<DataSummary<T>> _folds;
    private readonly Gap[] _gaps;
    private readonly SelectionOptions _options;

    /// <param name="folds">A summary of each fold.</param>
    /// <param name="gaps">The columns with missing values. Their markers are the summaries' last columns, in this order.</param>
    /// <param name="plan">How the rows were dealt.</param>
    /// <param name="options">The threads and the backend.</param>
    public SummaryFolds(IReadOnlyList<DataSummary<T>> folds, Gap[] gaps, FoldPlan plan, SelectionOptions options)
        : base([.. folds.Select(fold => fold.Rows)], plan)
    {
        (_folds, _gaps, _options) = (folds, gaps, options);
        foreach (DataSummary<T> fold in folds)
        {
            fold.Moments.Settle();
        }
    }

    // The table's columns, without the markers.
    private int Columns => _folds[0].Columns - _gaps.Length;

    // A lone summary is wanted only once, so it is used up and not copied.
    public override ISample<T> Train(int[] training) => _folds is [var whole] && _gaps.Length == 0 ? whole : Merge(training, Shifts(training));

    public override HeldOutRows<T> HoldOut(int[] heldOut, int[] training, SelectionProblem<T> problem) =>
        new Held(problem, Deviations, Merge(heldOut, Shifts(training)));

    // The marker of a chosen column with gaps gets a coefficient too, which moves a missing value to the training mean.
    public override FoldClassifier<T> ForHeldOutRows(Classifier<T> classifier, int[] columns, int[] training)
    {
        T[] shifts = Shifts(training);
        int[] gaps = [.. Enumerable.Range(0, _gaps.Length).Where(gap => columns.Contains(_gaps[gap].Column))];
        var coefficients = new Matrix<T>(columns.Length + gaps.Length, classifier.Classes.Length);
        classifier.Coefficients.Values.CopyTo(coefficients.Values);
        foreach ((int i, int gap) in gaps.Index())
        {
            Vectors.Add(coefficients.Row(columns.Length + i), shifts[gap], coefficients.Row(Array.IndexOf(columns, _gaps[gap].Column)));
        }

        return new([.. columns, .. gaps.Select(gap => Columns + gap)], classifier with { Coefficients = coefficients });
    }

    public override Func<int, int, double> Correlations(int[] columns)
    {
        using DataSummary<T> summary = MergeColumns(All, columns);
        summary.Moments.Compact();
        StoredColumns<T>.Normalize(summary.Moments.Factor);
        Matrix<T> atoms = Matrix.Copy(summary.Moments.Factor.View);
        return (first, second) => Scalar.Abs(Vectors.Dot<T>(atoms.Row(first), atoms.Row(second)));
    }

    protected override double[] FindDeviations()
    {
        Moments<T>[] parts = [.. _folds.Select(fold => fold.Moments)];
        double weight = parts.Sum(part => part.Weight);
        return [.. Enumerable.Range(0, Columns).Select(column =>
        {
            T origin = parts[0].Origin[column];
            T mean = origin + parts.Aggregate(T.Zero, (sum, part) => sum + Scalar.Times(part.Origin[column] - origin + part.Offset[column], part.Weight / weight));
            double length = parts.Aggregate(0.0, (sum, part) => double.Hypot(sum, part.LengthAbout(column, mean)));
            return UnitTable<T>.IsConstant(length, mean, weight) ? 0 : length / Math.Sqrt(weight);
        })];
    }

    /// <summary>For each gap, the mean of the values that these folds have, less the fill.</summary>
    private T[] Shifts(int[] folds) => [.. _gaps.Select((gap, g) =>
    {
        T fill = Scalar.Conjugate(Scalar.From<T>(gap.Fill.Real, gap.Fill.Imaginary));
        (T excess, double present, double all) = (T.Zero, 0, 0);
        foreach (Moments<T> moments in folds.Select(fold => _folds[fold].Moments))
        {
            excess += Scalar.Times(moments.Origin[gap.Column] - fill + moments.Offset[gap.Column], moments.Weight);
            present += moments.Weight * (1 - Scalar.Real(moments.Origin[Columns + g] + moments.Offset[Columns + g]));
            all += moments.Weight;
        }

        return present > Scalar.RankTolerance<T>() * all ? Scalar.Conjugate(Scalar.Times(excess, 1 / present)) : T.Zero;
    })];

    /// <summary>A new summary of these folds, whose missing values are moved by these <see cref="Shifts"/>.</summary>
    private DataSummary<T> Merge(int[] folds, T[] shifts)
    {
        if (_gaps.Length == 0)
        {
            return MergeColumns(folds, null);
        }

        using DataSummary<T> marked = MergeColumns(folds, null);
        for (int g = 0; g < _gaps.Length; g++)
        {
            marked.Moments.AddToColumn(_gaps[g].Column, shifts[g], Columns + g);
        }

        return marked.Copy([.. Enumerable.Range(0, Columns)]);
    }

    /// <summary>A new summary of these folds with only these columns, or with all and the markers.</summary>
    private DataSummary<T> MergeColumns(int[] folds, int[]? columns)
    {
        // Each fold is merged many times, so it pays to shorten it once.
        Array.ForEach(folds, fold => _folds[fold].Moments.Compact());
        long depth = folds.Sum(fold => _folds[fold].Moments.Factor.Columns + 2L);
        var whole = new DataSummary<T>(columns?.Length ?? _folds[0].Columns, depth, _options.Threads, _options.Backend) { Alarm = _folds[0].Alarm };
        try
        {
            Array.ForEach(folds, fold => whole.Moments.Merge(_folds[fold].Moments, columns));
            return whole;
        }
        catch
        {
            whole.Dispose();
            throw;
        }
    }

    // It owns the summary.
    private sealed class Held(SelectionProblem<T> training, double[] deviations, DataSummary<T> summary) : HeldOutRows<T>(training, deviations)
    {
        private readonly Moments<T> _rows = summary.Moments;

        public override double Weight => _rows.Weight;

        public override void Dispose() => summary.Dispose();

        protected override (Block<T> Chosen, Block<T> Targets) Rows(int[] columns) => (Write(columns), Write(Training.Roles.Targets));

        protected override double[] AboutTrainingMeans() => [.. Training.Roles.Targets.Select(target => _rows.LengthAbout(target, Training.Means[target]))];

        // The scatter about the training mean is that about the rows' own mean, and one more entry for the step between them.
        private Block<T> Write(int[] columns)
        {
            Block<T> rows = Algebra.Workspace.Matrix<T>(columns.Length, _rows.Factor.Columns + 1);
            foreach ((int i, int column) in columns.Index())
            {
                _rows.Factor.Row(column).CopyTo(rows.Row(i));
                rows.Row(i)[^1] = Scalar.Times(_rows.Origin[column] - Training.Centres[column] + _rows.Offset[column], Math.Sqrt(Weight));
            }

            return rows;
        }
    }
}
