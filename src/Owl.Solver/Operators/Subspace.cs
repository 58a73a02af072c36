namespace Owl.Solver.Operators;

/// <summary>What makes a Bayesian method rank-aware.</summary>
internal static class Subspace
{
    /// <summary>X itself or, if it is much wider than tall, a square matrix with the same XXᴴ in new scratch.</summary>
    public static Block<T> Narrowed<T>(this LinearAlgebra<T> algebra, Block<T> x)
        where T : unmanaged, INumberBase<T>
    {
        if (x.Columns <= 2 * x.Rows)
        {
            return x;
        }

        Block<T> lower = algebra.Workspace.Matrix<T>(x.Rows, x.Rows);
        using Workspace.Scope scope = algebra.Workspace.Open();
        algebra.FactorLq(algebra.Workspace.CopyOf(x), lower, formQ: false);
        return lower;
    }

    /// <summary>Makes the rows orthogonal and equally long, in place and at the same total norm.</summary>
    public static Block<T> Even<T>(Block<T> directions, LinearAlgebra<T> algebra)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> overlap = algebra.Gram(directions, Adjoint.Right);
        double length = Math.Sqrt(directions.SquaredNorm() / directions.Rows);
        if (algebra.Cholesky(overlap))
        {
            algebra.Solve(overlap, directions, adjoint: true);
            directions.Scale(length);
        }

        return directions;
    }
}
