using Owl.Solver.Operators;
using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>The folds of a sparse table. Each training set is made from the rows themselves.</summary>
internal sealed class SparseFolds<T>(SparseData<T> table, int[] foldOfRow, long[] sizes, FoldPlan plan) : SquaresFolds<T>(sizes, plan)
    where T : unmanaged, INumberBase<T>
{
    public override ISample<T> Train(int[] training) => Sample(training);

    public override HeldOutRows<T> HoldOut(int[] heldOut, int[] training, SelectionProblem<T> problem) =>
        new Held(problem, Deviations, Sample(heldOut), Sample(training));

    public override FoldClassifier<T> ForHeldOutRows(Classifier<T> classifier, int[] columns, int[] training) =>
        new(columns, classifier) { Fills = table.HasGaps ? Array.ConvertAll(columns, Sample(training).Mean) : [] };

    public override Func<int, int, double> Correlations(int[] columns)
    {
        using var team = new Team(1);
        SparseColumns<T> atoms = Sample(All).Centred(columns, team);
        return (first, second) => Scalar.Abs(atoms.Overlap(first, second));
    }

    protected override double[] FindDeviations()
    {
        using var team = new Team(1);
        SparseSample<T> all = Sample(All);
        return Array.ConvertAll(all.Centred([.. Enumerable.Range(0, table.Columns)], team).Lengths.ToArray(), length => length / Math.Sqrt(all.Weight));
    }

    private SparseSample<T> Sample(int[] folds)
    {
        HashSet<int> taken = [.. folds];
        return new(table, row => taken.Contains(foldOfRow[row]));
    }

    private sealed class Held(SelectionProblem<T> problem, double[] deviations, SparseSample<T> rows, SparseSample<T> training)
        : HeldOutRows<T>(problem, deviations)
    {
        private SparseColumns<T>? _targets;
        private SparseColumns<T>? _all;

        public override double Weight => rows.Weight;

        public override void Dispose() => rows.Dispose();

        // The coordinates are along a basis of the chosen columns. One more holds the length of the rest of each target.
        protected override (Block<T> Chosen, Block<T> Targets) Rows(int[] columns)
        {
            Workspace workspace = Algebra.Workspace;
            SparseColumns<T> chosen = Seen(columns), targets = _targets ??= Seen(Training.Roles.Targets);
            int rank = Math.Min(columns.Length, chosen.Dimension);
            Block<T> ofChosen = workspace.Matrix<T>(chosen.Count, rank + 1), ofTargets = workspace.Matrix<T>(targets.Count, rank + 1);
            using Workspace.Scope scope = workspace.Open();
            Block<T> basis = workspace.Matrix<T>(rank, chosen.Dimension);
            if (rank == chosen.Dimension)
            {
                basis.SetIdentity();
            }
            else if (rank > 0)
            {
                chosen.GatherRun(0, basis, workspace);
                Algebra.FactorLq(basis, workspace.Matrix<T>(rank, rank), formQ: true);
            }

            ofChosen.Clear();
            chosen.Correlate(workspace.AdjointOf(basis), 0, ofChosen.Left(rank), Algebra);
            double[] outside = targets.Project(basis, ofTargets.Left(rank), Algebra);
            for (int t = 0; t < outside.Length; t++)
            {
                ofTargets[t, rank] = Scalar.From<T>(Math.Sqrt(outside[t]));
            }

            RowKernels.Scale(ofChosen.Span, chosen.Lengths);
            RowKernels.Scale(ofTargets.Span, targets.Lengths);
            return (ofChosen, ofTargets);
        }

        // Thousands of levels are not worth a basis.
        protected override (double[] Errors, double[] Empty) Errors(int[] columns, Matrix<T> coefficients)
        {
            if (Training.Regression is null)
            {
                return base.Errors(columns, coefficients);
            }

            SparseColumns<T> all = _all ??= Seen([.. Enumerable.Range(0, Training.Columns.Count)]);
            int[] targets = Training.Roles.Targets;
            double[] errors = new double[targets.Length];
            using Workspace.Scope scope = Algebra.Workspace.Open();
            Span<T> residual = Algebra.Workspace.Span<T>(all.Dimension), factors = Algebra.Workspace.Span<T>(columns.Length);
            for (int t = 0; t < targets.Length; t++)
            {
                for (int i = 0; i < columns.Length; i++)
                {
                    factors[i] = Scalar.Times(coefficients[i, t], -all.Lengths[columns[i]]);
                }

                residual.Clear();
                all.AddMix([targets[t]], [Scalar.From<T>(all.Lengths[targets[t]])], residual);
                all.AddMix(columns, factors, residual);
                errors[t] = Vectors.Norm<T>(residual);
            }

            return (errors, Array.ConvertAll(targets, target => all.Lengths[target]));
        }

        protected override double[] AboutTrainingMeans() => rows.SeenFrom(Training.Roles.Targets, training, Training.Means, Algebra.Team).Lengths.ToArray();

        private SparseColumns<T> Seen(int[] columns) => rows.SeenFrom(columns, training, Training.Centres, Algebra.Team);
    }
}
