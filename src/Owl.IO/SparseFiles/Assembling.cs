namespace Owl.IO.SparseFiles;

/// <summary>Makes a checked and tidy block from a file's arrays. It takes them over, and copies them only if their entries are out of order.</summary>
internal static class Assembling
{
    /// <summary>From compressed rows or columns. The indices and values may be longer than the entries.</summary>
    public static SparseBlock FromLines<T>(
        string source, SparseLayout layout, (int Rows, int Columns) shape, int[] starts, int[] indices, T[] values, int firstColumn = 0)
        where T : unmanaged, INumberBase<T>
    {
        (int count, int length) = layout == SparseLayout.ByRows ? shape : (shape.Columns, shape.Rows);
        CheckStarts(source, layout == SparseLayout.ByRows ? "row" : "column", count, starts, Math.Min(indices.Length, values.Length));
        return Checked(source, firstColumn, () => SparseLines<T>.Adopt(layout, length, starts, indices, values));
    }

    /// <summary>From the first <paramref name="count"/> entries of three lists, in any order.</summary>
    public static SparseBlock FromEntries<T>(string source, (int Rows, int Columns) shape, int[] rows, int[] columns, T[] values, int count)
        where T : unmanaged, INumberBase<T>
    {
        // Most files list their entries line by line, and are then compressed already but for the starts.
        if (StartsIfSorted(columns.AsSpan(0, count), shape.Columns) is { } columnStarts)
        {
            return FromLines(source, SparseLayout.ByColumns, shape, columnStarts, rows, values);
        }

        if (StartsIfSorted(rows.AsSpan(0, count), shape.Rows) is { } rowStarts)
        {
            return FromLines(source, SparseLayout.ByRows, shape, rowStarts, columns, values);
        }

        return Checked(source, 0, () => SparseLines<T>.FromEntries(shape.Rows, shape.Columns, rows.AsSpan(0, count), columns.AsSpan(0, count), values.AsSpan(0, count)));
    }

    /// <summary>From the numeric columns of a dense table, a few rows at a time.</summary>
    public static SparseBlock FromTable<T>(Table table)
        where T : unmanaged, INumberBase<T>
    {
        int[] columns = table.NumberColumns is { Length: > 0 } numbers ? numbers : throw table.Fault("it has no column of numbers");
        T[] chunk = new T[Table.ChunkRows(columns.Length) * columns.Length];
        (List<int> starts, List<int> indices, List<T> values) = ([0], [], []);
        for (int rows; (rows = table.Read<T>(columns, chunk)) > 0;)
        {
            Limits.Entries(table.Source, (long)Math.Max(values.Count, starts.Count) + chunk.Length);
            for (int row = 0; row < rows; row++)
            {
                for (int column = 0; column < columns.Length; column++)
                {
                    T value = chunk[(row * columns.Length) + column];
                    if (!T.IsZero(value))
                    {
                        indices.Add(column);
                        values.Add(value);
                    }
                }

                starts.Add(values.Count);
            }
        }

        return starts.Count > 1
            ? SparseBlock.Of(0, new SparseLines<T>(SparseLayout.ByRows, columns.Length, [.. starts], [.. indices], [.. values]))
            : throw table.Fault("it has no rows of data");
    }

    /// <summary>Refuses starts that do not divide so many stored entries among so many lines.</summary>
    public static void CheckStarts(string source, string line, int count, int[] starts, long stored)
    {
        if (starts.Length != count + 1L)
        {
            throw Faults.In(source, $"its sparse matrix is damaged: {count} {line}s need {count + 1L} starts, but it has {starts.Length}");
        }

        if (starts[0] != 0 || starts[^1] > stored)
        {
            throw Faults.In(source, $"its sparse matrix is damaged: its {line}s run from entry {starts[0]} to {starts[^1]}, but it stores {stored}");
        }

        for (int i = 0; i < count; i++)
        {
            if (starts[i + 1] < starts[i])
            {
                throw Faults.In(source, $"its sparse matrix is damaged: {line} {i} (counting from 0) ends before it starts");
            }
        }
    }

    private static int[]? StartsIfSorted(ReadOnlySpan<int> lineOfEntry, int count)
    {
        for (int entry = 0, last = 0; entry < lineOfEntry.Length; last = lineOfEntry[entry++])
        {
            if (lineOfEntry[entry] < last || lineOfEntry[entry] >= count)
            {
                return null;
            }
        }

        return Layout.Starts(lineOfEntry, count);
    }

    // The library's own check names the entry that is out of range.
    private static SparseBlock Checked<T>(string source, int firstColumn, Func<SparseLines<T>> make)
        where T : unmanaged, INumberBase<T> => Faults.Reword(
            () => SparseBlock.Of(firstColumn, make()),
            failure => failure is ArgumentException ? Faults.In(source, char.ToLowerInvariant(failure.Message[0]) + failure.Message[1..].TrimEnd('.')) : null);
}
