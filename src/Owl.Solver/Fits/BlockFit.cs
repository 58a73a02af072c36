using Owl.Solver.Operators;

namespace Owl.Solver.Fits;

/// <summary>Least squares on many atoms at once, from their Gram matrix. It is quick, and refuses atoms that are nearly dependent.</summary>
internal static class BlockFit<T>
    where T : unmanaged, INumberBase<T>
{
    public static long ScratchElements(long atoms, long signals) => (2 * atoms * atoms) + (atoms * (signals + 2));

    /// <summary>False, with nothing written, if the atoms are too close to dependent.</summary>
    /// <param name="atoms">The atoms.</param>
    /// <param name="y">M×K.</param>
    /// <param name="residual">Receives Y − AZ.</param>
    /// <param name="costs">Receives how much the squared residual would rise without each atom.</param>
    /// <param name="algebra">The algebra.</param>
    public static bool TrySolve(Block<T> atoms, Block<T> y, Block<T> residual, Span<double> costs, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> factor = algebra.Gram(atoms, Adjoint.Right);
        if (!algebra.Cholesky(factor) || !LeastSquares<T>.IsWellConditioned(factor))
        {
            return false;
        }

        Block<T> z = algebra.Product(atoms, y);
        algebra.SolveCholesky(factor, z);
        residual.CopyFrom(y);
        algebra.Multiply(atoms, z, residual, Adjoint.Left, -1, 1);

        // The rows of the factor's inverse have the lengths of the duals.
        Block<T> inverse = algebra.Workspace.Matrix<T>(atoms.Rows, atoms.Rows);
        Span<double> dualSquares = algebra.Workspace.Span<double>(atoms.Rows);
        algebra.Invert(factor, inverse);
        RowKernels.SumSquares(inverse.View, dualSquares);
        RowKernels.SumSquares(z.View, costs);
        TensorPrimitives.Divide(costs, dualSquares, costs);
        return true;
    }
}
