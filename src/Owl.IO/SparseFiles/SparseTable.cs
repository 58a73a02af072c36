namespace Owl.IO.SparseFiles;

/// <summary>A sparse matrix in memory, as a table. Reading costs the rows' entries and the cells that are asked for.</summary>
internal sealed class SparseTable : AnnotatedTable
{
    private readonly SparseBlock _block;

    // One row in full, which is all zeros between uses.
    private Array? _wholeRow;

    public SparseTable(string source, SparseBlock block, Margins margins, ReadOptions options)
        : base(source, block.Rows, block.Columns, margins, options)
    {
        (_block, Sparse, IsComplex) = (block, block, block.IsComplex);
        if (IsComplex)
        {
            CheckFinite(block.As<Complex>());
        }
        else
        {
            CheckFinite(block.As<double>());
        }
    }

    public override bool TryRestrict(int part, int parts)
    {
        base.TryRestrict(part, parts);
        _block.KeepRows((int)FirstRow, (int)RowCount!.Value);
        return true;
    }

    protected override Table Transposed(Margins margins) => new SparseTable(Source, _block.Transposed(), margins, Options);

    protected override void ReadMatrix(long firstRow, int rows, ReadOnlySpan<int> columns, Span<double> values, int parts)
    {
        if (IsComplex)
        {
            Fill(_block.As<Complex>(), (int)(firstRow - FirstRow), rows, columns, values, parts);
        }
        else
        {
            Fill(_block.As<double>(), (int)(firstRow - FirstRow), rows, columns, values, parts);
        }
    }

    private static void Put<T>(T value, Span<double> values, int at)
        where T : unmanaged => System.Runtime.InteropServices.MemoryMarshal.Cast<double, T>(values[at..])[0] = value;

    private void Fill<T>(SparseLines<T> lines, int firstRow, int rows, ReadOnlySpan<int> columns, Span<double> values, int parts)
        where T : unmanaged, INumberBase<T>
    {
        int stride = columns.Length * parts;
        if (lines.Layout == SparseLayout.ByRows)
        {
            for (int row = 0; row < rows; row++)
            {
                FillRow(lines, firstRow + row, columns, values.Slice(row * stride, stride), parts);
            }

            return;
        }

        for (int j = 0; j < columns.Length; j++)
        {
            if (IsInMatrix(columns[j]))
            {
                FillColumn(lines, columns[j] - FirstMatrixColumn, firstRow, rows, values[(j * parts)..], stride);
            }
        }
    }

    private void FillRow<T>(SparseLines<T> lines, int row, ReadOnlySpan<int> columns, Span<double> values, int parts)
        where T : unmanaged, INumberBase<T>
    {
        var whole = (T[])(_wholeRow ??= new T[Width]);
        Span<T> matrixPart = whole.AsSpan(FirstMatrixColumn);
        ReadOnlySpan<int> indices = lines.IndicesOf(row);
        ReadOnlySpan<T> stored = lines.ValuesOf(row);
        for (int entry = 0; entry < indices.Length; entry++)
        {
            matrixPart[indices[entry]] = stored[entry];
        }

        for (int j = 0; j < columns.Length; j++)
        {
            Put(whole[columns[j]], values, j * parts);
        }

        foreach (int index in indices)
        {
            matrixPart[index] = T.Zero;
        }
    }

    private static void FillColumn<T>(SparseLines<T> lines, int column, int firstRow, int rows, Span<double> values, int stride)
        where T : unmanaged, INumberBase<T>
    {
        ReadOnlySpan<int> indices = lines.IndicesOf(column);
        ReadOnlySpan<T> stored = lines.ValuesOf(column);
        int found = indices.BinarySearch(firstRow);
        for (int entry = found < 0 ? ~found : found; entry < indices.Length && indices[entry] < firstRow + rows; entry++)
        {
            Put(stored[entry], values, (indices[entry] - firstRow) * stride);
        }
    }

    private void CheckFinite<T>(SparseLines<T> lines)
        where T : unmanaged, INumberBase<T>
    {
        T[] values = lines.Values;
        for (int entry = 0, line = 0, entries = lines.Entries; entry < entries; entry++)
        {
            if (T.IsFinite(values[entry]))
            {
                continue;
            }

            while (lines.Starts[line + 1] <= entry)
            {
                line++;
            }

            (int row, int column) = lines.Layout == SparseLayout.ByRows ? (line, lines.Indices[entry]) : (lines.Indices[entry], line);
            double value = T.IsInfinity(values[entry]) ? double.PositiveInfinity : double.NaN;
            values[entry] = Scalar.From<T>(NotFinite(value, row, FirstMatrixColumn + column));
        }
    }
}
