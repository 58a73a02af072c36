using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>The error of least squares on every column that may be chosen, which no choice of them can beat.</summary>
internal static class AllColumns<T>
    where T : unmanaged, INumberBase<T>
{
    private const int Band = 64;

    /// <summary>It is taken as 0 without targets, where the columns are enough to span the samples, and where their basis would fill in a sparse table.</summary>
    public static double SquaredError(SelectionProblem<T> problem)
    {
        int[] allowed = [.. Enumerable.Range(0, problem.Allowed.Length).Where(column => problem.Allowed[column])];
        if (!problem.Roles.IsSupervised || allowed.Length >= problem.Samples || problem.StaysSparse)
        {
            return 0;
        }

        LinearAlgebra<T> algebra = problem.Algebra;
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> targets = problem.TargetRows(0, problem.Roles.Targets.Length);
        if (problem.Sparse is null && AreTriangular(problem, allowed))
        {
            return targets.ColumnRange(allowed.Length, targets.Columns - allowed.Length).SquaredNorm();
        }

        Remove(Basis(problem, allowed), targets, algebra);
        return targets.SquaredNorm();
    }

    // A tall table's summary is a triangle. If its first columns are the allowed ones, they span just its first coordinates.
    private static bool AreTriangular(SelectionProblem<T> problem, int[] allowed) => allowed.Length <= problem.Columns.Dimension && allowed.Index().All(pair =>
    {
        Span<T> atom = problem.AtomRange(pair.Item, 1).Row(0);
        return Scalar.Abs(atom[pair.Index]) > GrowingBasis<T>.DependentOnceChosen && Vectors.Largest<T>(atom[(pair.Index + 1)..]) == 0;
    });

    // Gram–Schmidt, a band at a time so that most of it is products.
    private static Block<T> Basis(SelectionProblem<T> problem, int[] allowed)
    {
        LinearAlgebra<T> algebra = problem.Algebra;
        Block<T> basis = algebra.Workspace.Matrix<T>(Math.Min(allowed.Length, problem.Columns.Dimension), problem.Columns.Dimension);
        int rank = 0;
        foreach (int[] band in allowed.Chunk(Band))
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            Block<T> atoms = problem.Columns.Atoms(band, algebra.Workspace);
            Remove(basis.Top(rank), atoms, algebra);
            var outside = new StoredColumns<T>(atoms, []);
            var grown = new GrowingBasis<T>(basis.RowRange(rank, basis.Rows - rank));
            for (int i = 0; i < band.Length; i++)
            {
                grown.TryAdd(outside, i, GrowingBasis<T>.DependentOnceChosen);
            }

            // Cancelling within the band magnifies what rounding left along the earlier rows.
            Remove(basis.Top(rank), grown.Rows, algebra);
            rank += grown.Count;
        }

        return basis.Top(rank);
    }

    private static void Remove(Block<T> basis, Block<T> rows, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        algebra.Multiply(algebra.Product(rows, basis, Adjoint.Right), basis, rows, Adjoint.None, -1, 1);
    }
}
