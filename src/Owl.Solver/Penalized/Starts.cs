using Owl.Solver.Problems;

namespace Owl.Solver.Penalized;

/// <summary>First values of α and Z.</summary>
internal static class Starts<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The largest row norm of AᴴY: from this α up, the ℓ2,1 answer is zero.</summary>
    public static double LargestCorrelation(Problem<T> problem, Iterate<T> iterate)
    {
        using Workspace.Scope scope = problem.Workspace.Open();
        Span<double> norms = problem.Workspace.Span<double>(problem.Atoms.Count);
        RowKernels.SumSquares(problem.Algebra.Product(problem.Atoms.Rows, iterate.Y).View, norms, root: true);
        TensorPrimitives.Multiply(norms, iterate.Scales, norms);
        return Math.Max(TensorPrimitives.Max<double>(norms), Scalar.Epsilon<T>());
    }

    /// <summary>Z = Aᴴ(AAᴴ + ridge·I)⁻¹Y on all allowed rows, which has the rank of Y.</summary>
    public static void Ridge(Problem<T> problem, Iterate<T> iterate, double ridge)
    {
        iterate.Clear();
        foreach (int row in problem.Rules.AllowedRows)
        {
            iterate.Add(row);
        }

        LinearAlgebra<T> algebra = problem.Algebra;
        using Workspace.Scope scope = problem.Workspace.Open();
        Block<T> gram = algebra.Gram(iterate.Atoms, Adjoint.Left), solved = problem.Workspace.CopyOf(iterate.Y);
        gram.AddToDiagonal(Math.Max(ridge, 100 * Scalar.Epsilon<T>()));
        if (algebra.Cholesky(gram))
        {
            algebra.SolveCholesky(gram, solved);
        }

        algebra.Multiply(iterate.Atoms, solved, iterate.Z);
    }
}
