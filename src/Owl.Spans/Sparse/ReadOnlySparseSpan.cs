namespace Owl.Spans;

/// <summary>
/// A read-only view of a sparse matrix in compressed columns or rows. It owns nothing and copies nothing.
/// The indices of a line may be in any order, repeated entries add up, and zeros may be stored.
/// </summary>
/// <typeparam name="T">The element type.</typeparam>
public readonly ref struct ReadOnlySparseSpan<T>
    where T : unmanaged
{
    /// <summary>Views the three arrays of a compressed matrix.</summary>
    /// <param name="layout">Whether a line is a column or a row.</param>
    /// <param name="rows">The number of rows.</param>
    /// <param name="columns">The number of columns.</param>
    /// <param name="starts">Where each line's entries begin, from 0, and last of all where they end.</param>
    /// <param name="indices">Each entry's place in its line, from 0.</param>
    /// <param name="values">Each entry's value.</param>
    /// <exception cref="ArgumentException">The arrays do not fit the shape. An index out of range is found by the call that reads it.</exception>
    public ReadOnlySparseSpan(SparseLayout layout, int rows, int columns, ReadOnlySpan<int> starts, ReadOnlySpan<int> indices, ReadOnlySpan<T> values)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(rows);
        ArgumentOutOfRangeException.ThrowIfNegative(columns);
        if (!Enum.IsDefined(layout))
        {
            throw new ArgumentOutOfRangeException(nameof(layout), $"The layout is {layout}, but must be ByColumns or ByRows.");
        }

        (int lines, string kind) = layout == SparseLayout.ByColumns ? (columns, "columns") : (rows, "rows");
        if (starts.Length != lines + 1L)
        {
            throw new ArgumentException($"A matrix stored by {kind} has {lines} of them, so it needs {lines + 1L} starts, not {starts.Length}.", nameof(starts));
        }

        int entries = starts[^1];
        if (starts[0] != 0 || entries < 0 || entries > Math.Min(indices.Length, values.Length))
        {
            throw new ArgumentException(
                $"The starts run from {starts[0]} to {entries}, but must run from 0 "
                + $"to at most the number of indices ({indices.Length}) and of values ({values.Length}).",
                nameof(starts));
        }

        (Layout, Rows, Columns) = (layout, rows, columns);
        Starts = starts;
        Indices = indices[..entries];
        Values = values[..entries];
    }

    /// <summary>Whether a line is a column or a row.</summary>
    public SparseLayout Layout { get; }

    /// <summary>The number of rows.</summary>
    public int Rows { get; }

    /// <summary>The number of columns.</summary>
    public int Columns { get; }

    /// <summary>Where each line's entries begin, and last of all where they end.</summary>
    public ReadOnlySpan<int> Starts { get; }

    /// <summary>Each entry's place in its line.</summary>
    public ReadOnlySpan<int> Indices { get; }

    /// <summary>Each entry's value.</summary>
    public ReadOnlySpan<T> Values { get; }
}
