namespace Owl.Solver.Operators;

/// <summary>What holds of a smooth grid as a whole, and the atoms of sources that lie between its columns.</summary>
internal static class Manifold<T>
    where T : unmanaged, INumberBase<T>
{
    private const int Sample = 5;

    // By Rice's formula, noise has about this many chances to pass a high bound for each unit of length along a curve of unit atoms.
    private const double ChancesPerLength = 1.7;

    // Neighbours that overlap less than this, squared, are sampled too coarsely for anything to be interpolated.
    private const double LeastOverlap = 0.05;

    /// <summary>How many independent choices a source has among all places, or null if most of the grid is not smooth.</summary>
    public static double? Choices(IColumns<T> a, Grid grid)
    {
        using var workspace = new Workspace(Execution.Sizes.Bytes<T>(2 * Patches<T>.ScratchElements(grid, 1, a.Dimension)) + 4096);
        Patch<T> patch = new Patches<T>(grid, 1, a.Dimension, workspace)[0];
        (int smooth, double sum) = (0, 0);
        for (int i = 0; i < Sample && 2 * (i - smooth) < Sample && grid.Axes > 0 && grid.PatchSize > 4 * grid.Axes; i++)
        {
            // The golden ratio keeps the sample out of step with the rows of a lattice.
            int column = (int)(a.Count * ((0.5 + (0.618034 * i)) % 1));
            if (OverlapsItsNeighbour(a, grid, column, workspace))
            {
                patch.Load(a, column, workspace);
                (smooth, sum) = patch.Step > 0 ? (smooth + 1, sum + ChoicesPerColumn(a, grid, patch, workspace)) : (smooth, sum);
            }
        }

        return 2 * smooth > Sample ? 1 + (a.Count * sum / smooth) : null;
    }

    /// <summary>The atoms at these offsets from these columns, in new scratch. With no offsets they are the columns' own. The error is squared, and the worst of any.</summary>
    public static Block<T> Atoms(IColumns<T> a, Grid grid, ReadOnlySpan<int> columns, Block<double> offsets, Workspace workspace, out double error)
    {
        Block<T> atoms = a.Atoms(columns, workspace);
        error = 0;
        for (int i = 0; i < offsets.Rows; i++)
        {
            if (offsets.Row(i).ContainsAnyExcept(0))
            {
                using Workspace.Scope scope = workspace.Open();
                Patch<T> patch = new Patches<T>(grid, 1, a.Dimension, workspace)[0];
                patch.Load(a, columns[i], workspace);
                patch.Evaluate(offsets.Row(i), atoms.Row(i), atoms.Top(0));
                error = Math.Max(error, patch.Error(offsets.Row(i)));
            }
        }

        return atoms;
    }

    private static bool OverlapsItsNeighbour(IColumns<T> a, Grid grid, int column, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        Span<int> pair = workspace.Span<int>(2);
        grid.Nearest(column, pair, workspace);
        Block<T> atoms = a.Atoms(pair, workspace);
        return Math.Pow(a.Align(atoms.Row(1), atoms.Row(0)), 2) > LeastOverlap;
    }

    private static double ChoicesPerColumn(IColumns<T> a, Grid grid, in Patch<T> patch, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        Block<T> rows = workspace.Matrix<T>(1 + grid.Axes, a.Dimension);
        patch.Evaluate(patch.OffsetOf(0), rows.Row(0), rows.RowRange(1, grid.Axes));
        double choices = 1;
        for (int axis = 1; axis < rows.Rows; axis++)
        {
            // An axis along which nothing changes still has one choice in all.
            PivotedQr.Orthogonalize(rows.Row(axis), rows.Top(1));
            choices *= Math.Max(ChancesPerLength * Vectors.Norm<T>(rows.Row(axis)) * patch.Step, Math.Pow(a.Count, -1.0 / grid.Axes));
        }

        return choices;
    }
}
