namespace Owl.Solver.Summaries;

/// <summary>
/// A sparse table by columns, as two matrices side by side, with the weight of each row. A stored NaN is a missing value,
/// and counts as the mean of its column.
/// </summary>
/// <param name="left">The first columns.</param>
/// <param name="right">The others.</param>
/// <param name="weights">Empty if all are 1.</param>
internal sealed class SparseData<T>(SparseLines<T> left, SparseLines<T> right, double[] weights)
    where T : unmanaged, INumberBase<T>
{
    public int Rows => left.Length;

    public int Columns => left.Count + right.Count;

    public bool HasGaps { get; } = HoldsNaN(left) || HoldsNaN(right);

    /// <summary>Whether a summary of a table of this shape is so small that its rows are better streamed into one.</summary>
    public static bool IsNarrow(long rows, int columns) => columns <= 128 && rows > 4 * columns;

    public double Weight(int row) => weights.Length == 0 ? 1 : weights[row];

    public ReadOnlySpan<int> RowsOf(int column) => column < left.Count ? left.IndicesOf(column) : right.IndicesOf(column - left.Count);

    public ReadOnlySpan<T> ValuesOf(int column) => column < left.Count ? left.ValuesOf(column) : right.ValuesOf(column - left.Count);

    /// <summary>The class of each row, if these columns are several and each row has a single 1 among zeros in them. Otherwise it is empty.</summary>
    public int[] ClassOfRows(int[] indicators)
    {
        int[] classOfRow = new int[Rows];
        Array.Fill(classOfRow, -1);
        foreach ((int place, int column) in indicators.Index())
        {
            foreach (int row in RowsOf(column))
            {
                classOfRow[row] = place;
            }
        }

        bool hasOneEach = indicators.Sum(column => (long)RowsOf(column).Length) == Rows && !classOfRow.Contains(-1);
        return indicators.Length > 1 && hasOneEach && indicators.All(column => !ValuesOf(column).ContainsAnyExcept(T.One)) ? classOfRow : [];
    }

    /// <summary>Each row in turn, with only these columns filled in. It is valid until the next.</summary>
    public IEnumerable<T[]> Expand(int[] columns)
    {
        int[] rows = [.. columns.SelectMany(column => RowsOf(column).ToArray())];
        int[] places = [.. columns.SelectMany(column => Enumerable.Repeat(column, RowsOf(column).Length))];
        T[] values = [.. columns.SelectMany(column => ValuesOf(column).ToArray())];
        SparseLines<T> byRows = SparseLines<T>.FromEntries(Rows, Columns, rows, places, values).In(SparseLayout.ByRows);
        var whole = new T[Columns];
        for (int row = 0; row < Rows; row++)
        {
            Array.ForEach(columns, column => whole[column] = T.Zero);
            for (int entry = byRows.Starts[row]; entry < byRows.Starts[row + 1]; entry++)
            {
                whole[byRows.Indices[entry]] = byRows.Values[entry];
            }

            yield return whole;
        }
    }

    private static bool HoldsNaN(SparseLines<T> lines) => double.IsNaN(Vectors.Largest<T>(lines.Values.AsSpan(0, lines.Entries)));
}
