namespace Owl.Solver.Summaries;

/// <summary>Two of the caller's matrices side by side, read where they lie as numbers of a type that may be wider.</summary>
internal readonly record struct DenseRows<TRow, T>(Block<TRow> Left, Block<TRow> Right)
    where TRow : unmanaged, INumberBase<TRow>
    where T : unmanaged, INumberBase<T>
{
    // A tile that must be converted stays in the second-level cache.
    private const int TileColumns = 512;
    private const int TileEntries = 1 << 15;

    public delegate void TileUse(Block<T> tile, int firstRow, int firstColumn);

    public int Rows => Left.Rows;

    public int Columns => Left.Columns + Right.Columns;

    public T this[int row, int column]
    {
        get
        {
            TRow value = column < Left.Columns ? Left[row, column] : Right[row, column - Left.Columns];
            return Scalar.From<T>(Scalar.Real(value), Scalar.Imaginary(value));
        }
    }

    /// <summary>Hands over a range of columns in tiles, from the top down. They are copied only to be widened, or to have centres taken off.</summary>
    public void ForEachTile(int first, int count, ReadOnlySpan<T> centres, Workspace workspace, TileUse use)
    {
        for (int end = first + count, width; first < end; first += width)
        {
            (Block<TRow> side, int offset) = first < Left.Columns ? (Left, first) : (Right, first - Left.Columns);
            width = Math.Min(end - first, side.Columns - offset);
            if (centres.IsEmpty && side.ColumnRange(offset, width) is Block<T> asItLies)
            {
                use(asItLies, 0, first);
                continue;
            }

            using Workspace.Scope scope = workspace.Open();
            width = Math.Min(width, TileColumns);
            Block<T> storage = workspace.Matrix<T>(Math.Min(Rows, TileEntries / width), width);
            for (int row = 0; row < Rows; row += storage.Rows)
            {
                workspace.Alarm?.Check();
                Block<T> tile = storage.Top(Math.Min(storage.Rows, Rows - row));
                for (int i = 0; i < tile.Rows; i++)
                {
                    TensorPrimitives.ConvertTruncating<TRow, T>(side.Row(row + i).Slice(offset, width), tile.Row(i));
                    Vectors.Add(tile.Row(i)[..(centres.IsEmpty ? 0 : width)], -T.One, centres.IsEmpty ? [] : centres.Slice(first, width));
                }

                use(tile, row, first);
            }
        }
    }

    /// <summary>Lays these columns, conjugated, as rows.</summary>
    public void Gather(ReadOnlySpan<int> columns, Block<T> rows)
    {
        for (int first = 0, count; first < columns.Length; first += count)
        {
            bool isLeft = columns[first] < Left.Columns;
            count = (isLeft ? columns[first..].IndexOfAnyExceptInRange(0, Left.Columns - 1) : columns[first..].IndexOfAnyInRange(0, Left.Columns - 1)) is > 0 and int run ? run : columns.Length - first;
            Transposition.Gather(isLeft ? Left : Right, columns.Slice(first, count), rows.RowRange(first, count), isLeft ? 0 : Left.Columns);
        }
    }
}
