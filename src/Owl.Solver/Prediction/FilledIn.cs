using Owl.Solver.Execution;

namespace Owl.Solver.Prediction;

/// <summary>A sparse matrix with its zeros, for a table that is quicker to search so.</summary>
internal static class FilledIn
{
    /// <summary>In new scratch. Repeated entries are added up.</summary>
    /// <exception cref="ArgumentException">The starts fall, or an index is out of range.</exception>
    public static Block<T> Of<T>(ReadOnlySparseSpan<T> matrix, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        const int ColumnsAtOnce = 32;
        SparseLines<T>.Check(matrix);
        Sizes.EnsureFits(Sizes.Bytes<T>((long)matrix.Rows * matrix.Columns), "This table");
        Block<T> dense = workspace.Matrix<T>(matrix.Rows, matrix.Columns);
        LargePages.Request(dense);
        if (matrix.Layout == SparseLayout.ByRows)
        {
            Spread(matrix, 0, dense);
            return dense;
        }

        for (int first = 0; first < matrix.Columns; first += ColumnsAtOnce)
        {
            using Workspace.Scope scope = workspace.Open();
            Block<T> band = workspace.Matrix<T>(Math.Min(ColumnsAtOnce, matrix.Columns - first), matrix.Rows);
            Spread(matrix, first, band);
            Transposition.Copy(band.View, dense.ColumnRange(first, band.Rows).Span, conjugate: false);
        }

        return dense;
    }

    private static void Spread<T>(ReadOnlySparseSpan<T> matrix, int first, Block<T> lines)
        where T : unmanaged, INumberBase<T>
    {
        for (int i = 0; i < lines.Rows; i++)
        {
            Range entries = matrix.Starts[first + i]..matrix.Starts[first + i + 1];
            ReadOnlySpan<int> places = matrix.Indices[entries];
            ReadOnlySpan<T> values = matrix.Values[entries];
            Span<T> line = lines.Row(i);
            line.Clear();
            for (int entry = 0; entry < places.Length; entry++)
            {
                line[places[entry]] += values[entry];
            }
        }
    }
}
