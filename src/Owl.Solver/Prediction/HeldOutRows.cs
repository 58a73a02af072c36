using Owl.Solver.Operators;
using Owl.Solver.Selection;

namespace Owl.Solver.Prediction;

/// <summary>
/// Scores models on rows that they have not seen. Standardised targets count in units of their spread in the whole table: in the
/// training rows' units, one that is nearly constant there would swamp the others.
/// </summary>
/// <param name="training">What the models were made from.</param>
/// <param name="deviations">See <see cref="SquaresFolds{T}.Deviations"/>.</param>
internal abstract class HeldOutRows<T>(SelectionProblem<T> training, double[] deviations) : IDisposable
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The total weight of the rows.</summary>
    public abstract double Weight { get; }

    protected SelectionProblem<T> Training => training;

    protected LinearAlgebra<T> Algebra => training.Algebra;

    /// <summary>The error of a finished model, beside that of predicting the training mean.</summary>
    public Score Of(int[] columns, Matrix<T> coefficients)
    {
        using Workspace.Scope scope = Algebra.Workspace.Open();
        (double[] errors, double[] empty) = Errors(columns, coefficients);
        double[] baselines = training.IsCentred ? empty : AboutTrainingMeans();
        Score total = default;
        for (int t = 0; t < errors.Length; t++)
        {
            double scale = ScaleOf(training.Roles.Targets[t]) * training.Unit;
            total = total.Plus(new Score(errors[t] * scale, baselines[t] * scale, empty[t] * scale));
        }

        return total;
    }

    /// <summary>
    /// For each refit: the error with none of the path's units, the first, the first two, and so on up to the limit.
    /// One factorisation serves every count.
    /// </summary>
    public double[][] Along(int[] units, IReadOnlyList<Ridge<T>> refits, int limit)
    {
        double[] Padded(double[] errors) => [.. errors.Concat(Enumerable.Repeat(errors[^1], limit)).Take(limit + 1)];
        if (training.Regression is { } regression)
        {
            return [.. refits.Select(refit => Padded(UnitByUnit(regression, units, refit)))];
        }

        int[] path = training.Groups.ColumnsOf(units);
        Workspace workspace = Algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        Block<T> atoms = training.Columns.Atoms(path, workspace);
        Block<T> gram = Algebra.Product(atoms, atoms, Adjoint.Right);
        Block<T> correlations = training.Targets.EachAlong(atoms);
        (Block<T> heldAtoms, Block<T> heldTargets) = Rows(path);
        RowKernels.Scale(heldAtoms.Span, [.. path.Select(column => 1 / training.Lengths[column])]);
        ColumnKernels.Scale(correlations, Array.ConvertAll(training.Roles.Targets, target => ScaleOf(target) * training.FromSize(target)), correlations, workspace);
        RowKernels.Scale(heldTargets.Span, Array.ConvertAll(training.Roles.Targets, ScaleOf));
        return [.. refits.Select(refit => Padded(training.ByUnit(ColumnByColumn([.. path.Select(refit.Scale)], gram, correlations, heldAtoms, heldTargets), units)))];
    }

    /// <summary>The error of each model of a penalised path. The columns of all are read at once.</summary>
    public double[] Along(IReadOnlyList<LassoModel<T>> path)
    {
        using Workspace.Scope scope = Algebra.Workspace.Open();
        int[] columns = [.. path.SelectMany(model => model.Columns).Distinct().Order()];
        double[] scales = Array.ConvertAll(training.Roles.Targets, ScaleOf);
        (Block<T> chosen, Block<T> targets) = Rows(columns);
        return [.. path.Select(model =>
        {
            using Workspace.Scope step = Algebra.Workspace.Open();
            Block<T> residual = Algebra.Workspace.CopyOf(targets), coefficients = Algebra.Workspace.Matrix<T>(model.Columns.Length, scales.Length);
            model.Coefficients.Values.Span.CopyTo(coefficients.Flat);
            Algebra.Multiply(coefficients, Algebra.Workspace.RowsOf(chosen, Array.ConvertAll(model.Columns, column => columns.BinarySearch(column))), residual, Adjoint.Left, -1, 1);
            RowKernels.Scale(residual.Span, scales);
            return Math.Sqrt(residual.SquaredNorm()) * training.Unit;
        })];
    }

    public abstract void Dispose();

    /// <summary>
    /// These columns and the targets, less what was taken off in training, as conjugated rows in new scratch. Any coordinates will do that
    /// keep each row's length, and its inner products with these columns.
    /// </summary>
    protected abstract (Block<T> Chosen, Block<T> Targets) Rows(int[] columns);

    /// <summary>For each target, the length of what these coefficients leave of it, and of what the intercept alone does.</summary>
    protected virtual (double[] Errors, double[] Empty) Errors(int[] columns, Matrix<T> coefficients)
    {
        (Block<T> chosen, Block<T> targets) = Rows(columns);
        (double[] errors, double[] empty) = (new double[targets.Rows], new double[targets.Rows]);
        for (int t = 0; t < targets.Rows; t++)
        {
            Span<T> row = targets.Row(t);
            empty[t] = Vectors.Norm<T>(row);
            for (int i = 0; i < chosen.Rows; i++)
            {
                Vectors.Add(row, -Scalar.Conjugate(coefficients[i, t]), chosen.Row(i));
            }

            errors[t] = Vectors.Norm<T>(row);
        }

        return (errors, empty);
    }

    /// <summary>The length of each target less its training mean.</summary>
    protected abstract double[] AboutTrainingMeans();

    // From the caller's units to those of the score, over the training problem's unit. A constant target holds nothing to predict.
    private double ScaleOf(int target) => deviations[target] == 0 ? 0 : 1 / (training.Unit * (training.IsScaled ? deviations[target] : 1));

    private double[] UnitByUnit(SparseRegression<T> regression, int[] units, Ridge<T> refit)
    {
        Regressed<T> fit = regression.Empty;
        double[] errors = new double[units.Length + 1];
        for (int count = 0; count <= units.Length; count++)
        {
            fit = regression.Roughly(units[..count], refit, fit);
            double[] ofTargets = Errors(fit.Columns, regression.Coefficients(fit)).Errors;
            errors[count] = training.Unit * Vectors.Norm<double>([.. ofTargets.Zip(training.Roles.Targets, (error, target) => error * ScaleOf(target))]);
        }

        return errors;
    }

    private double[] ColumnByColumn(double[] scales, Block<T> gram, Block<T> correlations, Block<T> heldAtoms, Block<T> heldTargets)
    {
        Workspace workspace = Algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        Block<T> ridged = workspace.Matrix<T>(gram.Rows, gram.Rows);
        for (int i = 0; i < gram.Rows; i++)
        {
            for (int j = 0; j < gram.Rows; j++)
            {
                ridged[i, j] = i == j ? T.One : Scalar.Times(gram[i, j], scales[i] * scales[j]);
            }
        }

        // In a basis that is orthonormal on the training rows, each column adds a term of its own to the prediction.
        Block<T> factor = NearCholesky.Of(ridged, Algebra);
        Block<T> along = workspace.CopyOf(correlations), basis = workspace.CopyOf(heldAtoms), residual = workspace.CopyOf(heldTargets);
        RowKernels.Scale(along.Span, scales);
        RowKernels.Scale(basis.Span, scales);
        Algebra.Solve(factor, along, adjoint: true);
        Algebra.Solve(factor, basis, adjoint: true);

        double[] errors = new double[gram.Rows + 1];
        errors[0] = Math.Sqrt(residual.SquaredNorm()) * training.Unit;
        for (int i = 0; i < gram.Rows; i++)
        {
            // The last level of a category depends on the others, and its term is rounding.
            bool isDependent = !training.Groups.AreSingles && Scalar.AbsSquared(factor[i, i]) < Scalar.RankTolerance<T>();
            for (int t = 0; !isDependent && t < residual.Rows; t++)
            {
                Vectors.Add(residual.Row(t), -Scalar.Conjugate(along[i, t]), basis.Row(i));
            }

            errors[i + 1] = Math.Sqrt(residual.SquaredNorm()) * training.Unit;
        }

        return errors;
    }
}

/// <summary>Held-out errors. They are norms, since squares could overflow in the caller's units.</summary>
/// <param name="Error">The model's.</param>
/// <param name="Baseline">The training mean's.</param>
/// <param name="Empty">That of the model with no columns, which is the same if it has an intercept.</param>
internal readonly record struct Score(double Error, double Baseline, double Empty)
{
    public double Relative => Error == 0 ? 0 : Error / Baseline;

    public Score Plus(Score other) => new(double.Hypot(Error, other.Error), double.Hypot(Baseline, other.Baseline), double.Hypot(Empty, other.Empty));
}
