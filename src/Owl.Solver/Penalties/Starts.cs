using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Penalties;

/// <summary>First values of α and Z.</summary>
internal static class Starts<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>For columns of these lengths, the least α at which Z = 0 meets ℓ2,1's condition on every penalised row.</summary>
    public static double LargestAlpha(IColumns<T> a, ReadOnlySpan<double> lengths, RowRules rules, Block<T> y, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Span<double> pulls = Pulls(a, lengths, rules, y, algebra);
        double largest = 0;
        foreach (int row in rules.AllowedRows)
        {
            largest = Math.Max(largest, rules.Weights[row] > 0 ? pulls[row] / rules.Weights[row] : 0);
        }

        return largest;
    }

    /// <summary>For each row, ‖AᴴR‖ over its group, or under signs that of the positive part, in new scratch. No lengths stand for unit columns.</summary>
    public static Span<double> Pulls(IColumns<T> a, ReadOnlySpan<double> lengths, RowRules rules, Block<T> r, LinearAlgebra<T> algebra)
    {
        Span<double> pulls = algebra.Workspace.Span<double>(a.Count);
        a.Score(r, pulls, algebra, onlyPositive: rules.Signs != Signs.Free);
        TensorPrimitives.Sqrt(pulls, pulls);
        TensorPrimitives.Multiply(pulls[..lengths.Length], lengths, pulls);
        rules.PoolAll(pulls);
        return pulls;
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
