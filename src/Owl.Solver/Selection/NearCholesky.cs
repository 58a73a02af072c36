namespace Owl.Solver.Selection;

/// <summary>The Cholesky factor of a scatter of unit atoms, which may be singular.</summary>
internal static class NearCholesky
{
    /// <summary>Adds the least to the diagonal that lets it be factored, starting from its rounding. The factor is in new scratch.</summary>
    public static Block<T> Of<T>(Block<T> scatter, LinearAlgebra<T> algebra)
        where T : unmanaged, INumberBase<T>
    {
        Block<T> factor = algebra.Workspace.Matrix<T>(scatter.Rows, scatter.Columns);
        for (double shift = 16 * Scalar.Epsilon<T>(); shift < 100; shift *= 16)
        {
            factor.CopyFrom(scatter);
            factor.AddToDiagonal(shift);
            if (scatter.Rows == 0 || algebra.Cholesky(factor))
            {
                return factor;
            }
        }

        throw new ArithmeticException("A scatter matrix could not be factored.");
    }
}
