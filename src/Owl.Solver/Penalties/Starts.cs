using Owl.Solver.Execution;
using Owl.Solver.Operators;

namespace Owl.Solver.Penalties;

/// <summary>First values of α and Z.</summary>
internal static class Starts<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The largest row norm of AᴴY: from this α up, the ℓ2,1 answer is zero.</summary>
    public static double LargestCorrelation(Context<T> context, Iterate<T> iterate)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        Span<double> norms = context.Workspace.Span<double>(iterate.A.Count);
        iterate.A.Score(iterate.Y, norms, context.Algebra);
        TensorPrimitives.Sqrt(norms, norms);
        TensorPrimitives.Multiply(norms, iterate.Scales, norms);
        return Math.Max(TensorPrimitives.Max<double>(norms), Scalar.Epsilon<T>());
    }

    /// <summary>Z = Aᴴ(AAᴴ + ridge·I)⁻¹Y on all allowed rows, which has the rank of Y.</summary>
    public static void Ridge(Context<T> context, Iterate<T> iterate, double ridge)
    {
        iterate.Clear();
        iterate.Add(iterate.Rules.AllowedRows);
        LinearAlgebra<T> algebra = context.Algebra;
        using Workspace.Scope scope = context.Workspace.Open();
        bool byRows = iterate.Count < iterate.Y.Rows;
        Block<T> gram = algebra.Gram(iterate.Atoms, byRows ? Adjoint.Right : Adjoint.Left);
        Block<T> solved = byRows ? algebra.Product(iterate.Atoms, iterate.Y) : context.Workspace.CopyOf(iterate.Y);
        gram.AddToDiagonal(Math.Max(ridge, 100 * Scalar.Epsilon<T>()));
        if (algebra.Cholesky(gram))
        {
            algebra.SolveCholesky(gram, solved);
        }

        if (byRows)
        {
            iterate.Z.CopyFrom(solved);
        }
        else
        {
            algebra.Multiply(iterate.Atoms, solved, iterate.Z);
        }
    }
}
