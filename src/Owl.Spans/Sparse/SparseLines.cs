using System.Numerics;

namespace Owl.Spans;

/// <summary>
/// A sparse matrix of our own, checked and tidy: the indices of each line ascend, none is repeated, and no zero is stored.
/// Its arrays may be longer than its entries.
/// </summary>
internal sealed class SparseLines<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Takes arrays that are known to be tidy.</summary>
    public SparseLines(SparseLayout layout, int length, int[] starts, int[] indices, T[] values) =>
        (Layout, Length, Starts, Indices, Values) = (layout, length, starts, indices, values);

    public SparseLayout Layout { get; }

    /// <summary>The number of lines.</summary>
    public int Count => Starts.Length - 1;

    /// <summary>The length of a line, zeros included.</summary>
    public int Length { get; }

    public int Rows => Layout == SparseLayout.ByRows ? Count : Length;

    public int Columns => Layout == SparseLayout.ByRows ? Length : Count;

    public int Entries => Starts[^1];

    public int[] Starts { get; }

    public int[] Indices { get; }

    public T[] Values { get; }

    private SparseLayout OtherLayout => Layout == SparseLayout.ByRows ? SparseLayout.ByColumns : SparseLayout.ByRows;

    /// <summary>A tidy copy, in the layout asked for.</summary>
    /// <exception cref="ArgumentException">The starts fall, or an index is out of range.</exception>
    public static SparseLines<T> Copy(ReadOnlySparseSpan<T> matrix, SparseLayout layout)
    {
        int length = matrix.Layout == SparseLayout.ByRows ? matrix.Columns : matrix.Rows;
        ReadOnlySpan<int> starts = matrix.Starts.IsEmpty ? [0] : matrix.Starts;
        Check(matrix);
        SparseLines<T> copy = layout == matrix.Layout
            ? new(layout, length, starts.ToArray(), matrix.Indices.ToArray(), matrix.Values.ToArray())
            : Regroup(layout, length, starts, matrix.Indices, matrix.Values);
        copy.Tidy();
        return copy;
    }

    /// <exception cref="ArgumentException">The starts fall, or an index is out of range.</exception>
    public static void Check(ReadOnlySparseSpan<T> matrix) =>
        Check(matrix.Layout, matrix.Layout == SparseLayout.ByRows ? matrix.Columns : matrix.Rows, matrix.Starts.IsEmpty ? [0] : matrix.Starts, matrix.Indices);

    /// <summary>As <see cref="Copy"/>, but it tidies the arrays in place and keeps them.</summary>
    public static SparseLines<T> Adopt(SparseLayout layout, int length, int[] starts, int[] indices, T[] values)
    {
        Check(layout, length, starts, indices.AsSpan(0, starts[^1]));
        var lines = new SparseLines<T>(layout, length, starts, indices, values);
        lines.Tidy();
        return lines;
    }

    /// <inheritdoc cref="SparseMatrix.FromEntries"/>
    public static SparseLines<T> FromEntries(int rows, int columns, ReadOnlySpan<int> rowIndices, ReadOnlySpan<int> columnIndices, ReadOnlySpan<T> values)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(rows);
        ArgumentOutOfRangeException.ThrowIfNegative(columns);
        if (rowIndices.Length != values.Length || columnIndices.Length != values.Length)
        {
            throw new ArgumentException(
                $"There are {rowIndices.Length} row indices, {columnIndices.Length} column indices and {values.Length} values, but an entry has one of each.");
        }

        for (int entry = 0; entry < values.Length; entry++)
        {
            if ((uint)rowIndices[entry] >= rows || (uint)columnIndices[entry] >= columns)
            {
                throw OutOfRange(rowIndices[entry], columnIndices[entry], rows, columns);
            }
        }

        SparseLines<T> gathered = WithRoomFor(SparseLayout.ByColumns, columns, rows, columnIndices);
        int[] next = gathered.Starts[..^1];
        for (int entry = 0; entry < values.Length; entry++)
        {
            int place = next[columnIndices[entry]]++;
            gathered.Indices[place] = rowIndices[entry];
            gathered.Values[place] = values[entry];
        }

        gathered.Tidy();
        return gathered;
    }

    /// <summary>The columns of a dense matrix, without their zeros.</summary>
    public static SparseLines<T> FromDense(ReadOnlyMatrixSpan<T> matrix)
    {
        int[] starts = new int[matrix.Rows + 1];
        for (int row = 0; row < matrix.Rows; row++)
        {
            starts[row + 1] = starts[row] + matrix.Columns - matrix.Row(row).Count(T.Zero);
        }

        (int[] indices, T[] values) = (new int[starts[^1]], new T[starts[^1]]);
        for (int row = 0, entry = 0; row < matrix.Rows; row++)
        {
            for (int column = 0; column < matrix.Columns; column++)
            {
                if (!matrix[row, column].Equals(T.Zero))
                {
                    (indices[entry], values[entry++]) = (column, matrix[row, column]);
                }
            }
        }

        return Regroup(SparseLayout.ByColumns, matrix.Columns, starts, indices, values);
    }

    public ReadOnlySpan<int> IndicesOf(int line) => Indices.AsSpan(Starts[line], Starts[line + 1] - Starts[line]);

    public Span<T> ValuesOf(int line) => Values.AsSpan(Starts[line], Starts[line + 1] - Starts[line]);

    /// <summary>The same matrix in this layout: itself, or a copy.</summary>
    public SparseLines<T> In(SparseLayout layout) => layout == Layout ? this : Regroup(layout, Length, Starts, Indices.AsSpan(0, Entries), Values);

    /// <summary>A copy of these lines, in this order.</summary>
    public SparseLines<T> Only(ReadOnlySpan<int> lines)
    {
        int[] starts = new int[lines.Length + 1];
        for (int i = 0; i < lines.Length; i++)
        {
            starts[i + 1] = starts[i] + IndicesOf(lines[i]).Length;
        }

        var some = new SparseLines<T>(Layout, Length, starts, new int[starts[^1]], new T[starts[^1]]);
        for (int i = 0; i < lines.Length; i++)
        {
            IndicesOf(lines[i]).CopyTo(some.Indices.AsSpan(starts[i]));
            ValuesOf(lines[i]).CopyTo(some.ValuesOf(i));
        }

        return some;
    }

    /// <summary>The transpose, over the same arrays.</summary>
    public SparseLines<T> Transposed() => new(OtherLayout, Length, Starts, Indices, Values);

    /// <summary>The public form, over the same arrays.</summary>
    public SparseMatrix<T> AsMatrix() => new(Layout, Rows, Columns, Starts, Indices, Values);

    private static void Check(SparseLayout layout, int length, ReadOnlySpan<int> starts, ReadOnlySpan<int> indices)
    {
        int count = starts.Length - 1;
        for (int line = 0; line < count; line++)
        {
            if (starts[line + 1] < starts[line])
            {
                throw new ArgumentException($"The starts of a sparse matrix must not fall, but start {line} is {starts[line]} and the next is {starts[line + 1]}.");
            }
        }

        int stray = length == 0 ? (indices.IsEmpty ? -1 : 0) : indices.IndexOfAnyExceptInRange(0, length - 1);
        if (stray >= 0)
        {
            int line = starts.IndexOfAnyInRange(stray + 1, int.MaxValue) - 1;
            throw layout == SparseLayout.ByRows ? OutOfRange(line, indices[stray], count, length) : OutOfRange(indices[stray], line, length, count);
        }
    }

    private static ArgumentException OutOfRange(int row, int column, int rows, int columns) =>
        new($"An entry at row {row}, column {column} (counting from 0) lies outside the {rows}×{columns} matrix.");

    // Empty lines of the right sizes, for entries that belong to these lines.
    private static SparseLines<T> WithRoomFor(SparseLayout layout, int count, int length, ReadOnlySpan<int> lineOfEntry)
    {
        int[] starts = Spans.Layout.Starts(lineOfEntry, count);
        return new(layout, length, starts, GC.AllocateUninitializedArray<int>(lineOfEntry.Length), GC.AllocateUninitializedArray<T>(lineOfEntry.Length));
    }

    // From one layout to the other. The new lines come out in ascending order.
    private static SparseLines<T> Regroup(SparseLayout layout, int count, ReadOnlySpan<int> starts, ReadOnlySpan<int> indices, ReadOnlySpan<T> values)
    {
        SparseLines<T> regrouped = WithRoomFor(layout, count, starts.Length - 1, indices);
        (int[] next, int[] newIndices, T[] newValues) = (regrouped.Starts[..^1], regrouped.Indices, regrouped.Values);
        for (int line = 0; line < starts.Length - 1; line++)
        {
            for (int entry = starts[line], end = starts[line + 1]; entry < end; entry++)
            {
                int place = next[indices[entry]]++;
                newIndices[place] = line;
                newValues[place] = values[entry];
            }
        }

        return regrouped;
    }

    private static bool Ascends(ReadOnlySpan<int> indices)
    {
        for (int i = 1; i < indices.Length; i++)
        {
            if (indices[i] < indices[i - 1])
            {
                return false;
            }
        }

        return true;
    }

    // Sorts each line, adds up repeated entries, and closes the gaps that they and zeros leave.
    private void Tidy()
    {
        int kept = 0;
        for (int line = 0, start = 0; line < Count; line++)
        {
            int end = Starts[line + 1];
            if (!Ascends(Indices.AsSpan(start..end)))
            {
                Indices.AsSpan(start..end).Sort(Values.AsSpan(start..end));
            }

            while (start < end)
            {
                int index = Indices[start];
                T sum = Values[start++];
                while (start < end && Indices[start] == index)
                {
                    sum += Values[start++];
                }

                if (!T.IsZero(sum))
                {
                    Indices[kept] = index;
                    Values[kept++] = sum;
                }
            }

            Starts[line + 1] = kept;
        }
    }
}
