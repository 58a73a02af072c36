namespace Owl.Solver.Operators;

/// <summary>Least squares on a few atoms, which may be dependent.</summary>
internal static class LeastSquares<T>
    where T : unmanaged, INumberBase<T>
{
    public static long ScratchElements(long atoms, long dimension, long signals) =>
        (4 * atoms * dimension) + ((atoms + (2 * dimension)) * signals) + (2 * atoms);

    /// <summary>Whether a triangular factor's diagonal is even enough for the normal equations to be trusted.</summary>
    public static bool IsWellConditioned(Block<T> triangle)
    {
        double smallest = double.PositiveInfinity, largest = 0;
        for (int i = 0; i < triangle.Rows; i++)
        {
            double size = Scalar.Abs(triangle[i, i]);
            (smallest, largest) = (Math.Min(smallest, size), Math.Max(largest, size));
        }

        return smallest > largest * (Scalar.IsSingle<T>() ? 0.05 : 1e-3);
    }

    /// <summary>Writes the shortest Z that minimises ‖AZ − Y‖, given the rows of Aᴴ, and returns their rank.</summary>
    public static int Solve(LinearAlgebra<T> algebra, Block<T> atoms, Block<T> y, Block<T> z)
    {
        Workspace workspace = algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        if (atoms.Rows <= atoms.Columns && TryNormalEquations(algebra, atoms, y, z))
        {
            return atoms.Rows;
        }

        // Aᴴ = C·B with C graded by the pivoting, so CᴴC is harmless to factor, and Z = C (CᴴC)⁻¹ B Y.
        int order = Math.Min(atoms.Rows, atoms.Columns);
        Block<T> coordinates = workspace.Matrix<T>(atoms.Rows, order), basis = workspace.Matrix<T>(order, atoms.Columns);
        int rank = PivotedQr.Factor(workspace.CopyOf(atoms), coordinates, basis, Scalar.RankTolerance<T>(), workspace);
        Block<T> gram = algebra.Gram(coordinates.Left(rank), Adjoint.Left), along = algebra.Product(basis.Top(rank), y);
        if (!algebra.Cholesky(gram))
        {
            throw new ArithmeticException("A least-squares problem could not be factored.");
        }

        algebra.SolveCholesky(gram, along);
        algebra.Multiply(coordinates.Left(rank), along, z);
        return rank;
    }

    /// <summary>Y − AZ, in new scratch.</summary>
    public static Block<T> Residual(LinearAlgebra<T> algebra, Block<T> atoms, Block<T> y, Block<T> z)
    {
        Block<T> residual = algebra.Workspace.CopyOf(y);
        algebra.Multiply(atoms, z, residual, Adjoint.Left, -1, 1);
        return residual;
    }

    /// <summary>‖Y − AZ‖², a band of columns at a time so that a very wide Y needs no second copy.</summary>
    public static double SquaredResidual(LinearAlgebra<T> algebra, Block<T> atoms, Block<T> y, Block<T> z)
    {
        const int Band = 192;
        double sum = 0;
        for (int first = 0; first < y.Columns; first += Band)
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            int width = Math.Min(Band, y.Columns - first);
            sum += Residual(algebra, atoms, y.ColumnRange(first, width), z.ColumnRange(first, width)).SquaredNorm();
        }

        return sum;
    }

    /// <summary>Improves Z by one step of refinement, which repairs most of what squaring the condition number lost.</summary>
    private static void Refine(LinearAlgebra<T> algebra, Block<T> atoms, Block<T> factor, Block<T> y, Block<T> z)
    {
        Block<T> correction = algebra.Product(atoms, Residual(algebra, atoms, y, z));
        algebra.SolveCholesky(factor, correction);
        z.SetSum(z, 1, correction);
    }

    private static bool TryNormalEquations(LinearAlgebra<T> algebra, Block<T> atoms, Block<T> y, Block<T> z)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> factor = algebra.Gram(atoms, Adjoint.Right);
        if (!algebra.Cholesky(factor) || !IsWellConditioned(factor))
        {
            return false;
        }

        algebra.Multiply(atoms, y, z);
        algebra.SolveCholesky(factor, z);
        Refine(algebra, atoms, factor, y, z);
        return true;
    }
}
