using Owl.Solver.Operators;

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

        // Each class's mean in the unit atoms, times the root of its weight.
        LinearAlgebra<T> algebra = problem.Algebra;
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> atoms = ridge.Atoms(columns);
        Block<T> members = problem.Columns.Atoms([.. present.Select(c => indicators[c])], algebra.Workspace);
        RowKernels.Scale(members.Span, [.. present.Select(c => problem.Lengths[indicators[c]] / Math.Sqrt(weights[c]))]);
        Block<T> means = algebra.Product(atoms.Left(members.Columns), members, Adjoint.Right);

        Block<T> within = algebra.Product(atoms, atoms, Adjoint.Right);
        algebra.Multiply(means, means, within, Adjoint.Right, -1, 1);
        Block<T> directions = algebra.Workspace.CopyOf(means);
        algebra.SolveCholesky(NearCholesky.Of(within, algebra), directions);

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
}
