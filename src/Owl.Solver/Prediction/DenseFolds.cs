using Owl.Solver.Operators;
using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>The folds of a dense table that is read where it lies. A training set is the table with no weight on the other rows.</summary>
/// <param name="table">The rows.</param>
/// <param name="weights">One for each.</param>
/// <param name="whole">All of them.</param>
/// <param name="dealt">The fold of each.</param>
/// <param name="threads">How many share a pass.</param>
internal sealed class DenseFolds<TRow, T>(DenseRows<TRow, T> table, double[] weights, DenseSample<TRow, T> whole, DealtRows dealt, int threads) : SquaresFolds<T>(dealt.Sizes, dealt.Plan)
    where TRow : unmanaged, INumberBase<TRow>
    where T : unmanaged, INumberBase<T>
{
    public override ISample<T> Train(int[] training) =>
        training.Length == Count ? whole : new DenseSample<TRow, T>(table, [.. weights.Select((weight, row) => training.Contains(dealt.FoldOfRow[row]) ? weight : 0)], threads);

    public override HeldOutRows<T> HoldOut(int[] heldOut, int[] training, SelectionProblem<T> problem) =>
        new Held(problem, Deviations, table, weights, [.. Enumerable.Range(0, table.Rows).Where(row => weights[row] > 0 && heldOut.Contains(dealt.FoldOfRow[row]))]);

    public override FoldClassifier<T> ForHeldOutRows(Classifier<T> classifier, int[] columns, int[] training) => new(columns, classifier);

    public override Func<int, int, double> Correlations(int[] columns)
    {
        using var workspace = new Workspace(0);
        double[] lengths = Array.ConvertAll(Deviations, deviation => deviation * Math.Sqrt(whole.Weight));
        Matrix<T> atoms = Matrix.Copy(new TableColumns<TRow, T>(table, weights, whole.Means, lengths, lengths).Atoms(columns, workspace).View);
        return (first, second) => Scalar.Abs(Vectors.Dot<T>(atoms.Row(first), atoms.Row(second)));
    }

    protected override double[] FindDeviations() =>
        [.. whole.Spreads.Zip(whole.Means, (spread, mean) => UnitTable<T>.IsConstant(spread, mean, whole.Weight) ? 0 : spread / Math.Sqrt(whole.Weight))];

    private sealed class Held(SelectionProblem<T> training, double[] deviations, DenseRows<TRow, T> table, double[] weights, int[] rows) : HeldOutRows<T>(training, deviations)
    {
        public override double Weight { get; } = rows.Sum(row => weights[row]);

        public override void Dispose()
        {
        }

        protected override (Block<T> Chosen, Block<T> Targets) Rows(int[] columns) => (Write(columns, Training.Centres), Write(Training.Roles.Targets, Training.Centres));

        protected override double[] AboutTrainingMeans()
        {
            using Workspace.Scope scope = Algebra.Workspace.Open();
            double[] lengths = new double[Training.Roles.Targets.Length];
            RowKernels.Norms(Write(Training.Roles.Targets, Training.Means).View, lengths);
            return lengths;
        }

        private Block<T> Write(int[] columns, T[] centres)
        {
            Block<T> written = Algebra.Workspace.Matrix<T>(columns.Length, rows.Length);
            for (int place = 0; place < rows.Length; place++)
            {
                double root = Math.Sqrt(weights[rows[place]]);
                for (int i = 0; i < columns.Length; i++)
                {
                    written[i, place] = Scalar.Times(Scalar.Conjugate(table[rows[place], columns[i]]) - centres[columns[i]], root);
                }
            }

            return written;
        }
    }
}
