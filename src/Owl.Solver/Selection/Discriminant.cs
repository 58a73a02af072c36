namespace Owl.Solver.Selection;

/// <summary>Linear discriminant analysis on the chosen columns. Class means and the scatter within classes follow from the indicators.</summary>
internal static class Discriminant<T>
    where T : unmanaged, INumberBase<T>
{
    public static Classifier<T> Fit(SelectionProblem<T> problem, int[] columns, Ridge<T> ridge)
    {
        int[] indicators = problem.Roles.Classes;
        double[] weights = [.. indicators.Select(column => problem.Weight * Scalar.Real(problem.Means[column]))];
        int[] present = [.. Enumerable.Range(0, indicators.Length).Where(c => weights[c] > 0)];

        LinearAlgebra<T> algebra = problem.Algebra;
        using Workspace.Scope scope = algebra.Workspace.Open();
        (int Target, double Scale)[] members =
            [.. present.Select(c => (Array.IndexOf(problem.Roles.Targets, indicators[c]), problem.FromSize(indicators[c]) / Math.Sqrt(weights[c])))];
        (Block<T> means, Block<T> directions) = problem.Regression is { } regression
            ? ByRegression(regression, columns, ridge, members, algebra)
            : ByScatter(problem, columns, ridge, members);

        var coefficients = new Matrix<T>(columns.Length, present.Length);
        double[] intercepts = new double[present.Length];
        for (int c = 0; c < present.Length; c++)
        {
            // A complex normal density has twice the exponent of a real one.
            (double weight, double precision) = (weights[present[c]], Scalar.Parts<T>() * problem.Weight);
            intercepts[c] = Math.Log(weight / problem.Weight);
            for (int i = 0; i < columns.Length; i++)
            {
                double perUnit = ridge.Scale(columns[i]) / problem.Lengths[columns[i]];
                coefficients[i, c] = Scalar.Times(directions[i, c], precision * perUnit / Math.Sqrt(weight));
                intercepts[c] -= 0.5 * precision * Scalar.Real(Scalar.Conjugate(means[i, c]) * directions[i, c]) / weight;
                intercepts[c] -= Scalar.Real(Scalar.Conjugate(problem.Centres[columns[i]]) * coefficients[i, c]);
            }
        }

        return new Classifier<T>(present, coefficients, intercepts);
    }

    // Each class's mean in the unit atoms, times the root of its weight, and that under the inverse of the scatter within classes.
    private static (Block<T> Means, Block<T> Directions) ByScatter(SelectionProblem<T> problem, int[] columns, Ridge<T> ridge, (int Target, double Scale)[] members)
    {
        LinearAlgebra<T> algebra = problem.Algebra;
        Block<T> atoms = ridge.Atoms(columns), along = problem.Targets.EachAlong(atoms.Left(problem.Columns.Dimension));
        Block<T> means = OfMembers(columns.Length, members, (i, target) => along[i, target], algebra.Workspace);
        Block<T> within = algebra.Product(atoms, atoms, Adjoint.Right), directions = algebra.Workspace.CopyOf(means);
        algebra.Multiply(means, means, within, Adjoint.Right, -1, 1);
        algebra.SolveCholesky(NearCholesky.Of(within, algebra), directions);
        return (means, directions);
    }

    // The same from the regression X = G⁻¹M of the indicators, since (G − MMᴴ)⁻¹M = X(I − MᴴX)⁻¹.
    private static (Block<T> Means, Block<T> Directions) ByRegression(
        SparseRegression<T> regression, int[] columns, Ridge<T> ridge, (int Target, double Scale)[] members, LinearAlgebra<T> algebra)
    {
        Workspace workspace = algebra.Workspace;
        T[][] weights = regression.Exactly(columns, ridge, regression.Empty).Weights;
        Block<T> means = OfMembers(columns.Length, members, (i, target) => Scalar.Times(regression.Correlation(columns[i], target), ridge.Scale(columns[i])), workspace);
        Block<T> fitted = OfMembers(columns.Length, members, (i, target) => Scalar.Times(weights[target][i], 1 / ridge.Scale(columns[i])), workspace);
        Block<T> left = workspace.Matrix<T>(members.Length, members.Length), across = workspace.AdjointOf(fitted);
        left.SetIdentity();
        algebra.Multiply(means, fitted, left, Adjoint.Left, -1, 1);
        algebra.SolveCholesky(NearCholesky.Of(left, algebra), across);
        return (means, workspace.AdjointOf(across));
    }

    private static Block<T> OfMembers(int columns, (int Target, double Scale)[] members, Func<int, int, T> ofTarget, Workspace workspace)
    {
        Block<T> values = workspace.Matrix<T>(columns, members.Length);
        for (int i = 0; i < columns; i++)
        {
            for (int c = 0; c < members.Length; c++)
            {
                values[i, c] = Scalar.Times(ofTarget(i, members[c].Target), members[c].Scale);
            }
        }

        return values;
    }
}
