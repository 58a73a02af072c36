namespace Owl.Solver.Operators;

/// <summary>Finds the range of A. This is the work of order M³ or M²N that a borrowed A is spared until a search asks for it.</summary>
internal static class ColumnSpace<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>An orthonormal basis of the atoms' span, in the given storage, or null if they span all their dimensions.</summary>
    public static Block<T>? Find(Block<T> atoms, LinearAlgebra<T> algebra, Workspace storage)
    {
        if (ClearlySpanEverything(atoms, algebra))
        {
            return null;
        }

        Workspace workspace = algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        bool isTall = atoms.Columns > atoms.Rows;
        int order = Math.Min(atoms.Rows, atoms.Columns);
        Block<T> wide = isTall ? workspace.CopyOf(atoms) : workspace.AdjointOf(atoms);
        Block<T> lower = workspace.Matrix<T>(order, order);
        algebra.FactorLq(wide, lower, formQ: isTall);
        if (isTall && LeastSquares<T>.IsWellConditioned(lower))
        {
            return storage.CopyOf(wide);
        }

        Block<T> triangle = isTall ? lower : workspace.AdjointOf(lower);
        Block<T> basis = workspace.Matrix<T>(order, order);
        int rank = PivotedQr.Factor(triangle, workspace.Matrix<T>(order, order), basis, Scalar.RankTolerance<T>(), workspace);
        if (rank == atoms.Columns)
        {
            return null;
        }

        return storage.CopyOf(isTall ? algebra.Product(basis.Top(rank), wide) : basis.Top(rank));
    }

    // A few more atoms than dimensions are enough to show it, at a fraction of the cost of using all.
    private static bool ClearlySpanEverything(Block<T> atoms, LinearAlgebra<T> algebra)
    {
        if (atoms.Rows < atoms.Columns)
        {
            return false;
        }

        using Workspace.Scope scope = algebra.Workspace.Open();
        int enough = (int)Math.Min(atoms.Rows, (5L * atoms.Columns / 4) + 8);
        Block<T> gram = algebra.Gram(atoms.Top(enough), Adjoint.Left);
        return algebra.Cholesky(gram) && LeastSquares<T>.IsWellConditioned(gram);
    }
}
