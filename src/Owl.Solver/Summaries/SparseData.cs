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

    public SparseLines<T> Left => left;

    public SparseLines<T> Right => right;

    public long Entries => (long)left.Entries + right.Entries;

    public bool HasGaps { get; } = HoldsNaN(left) || HoldsNaN(right);

    /// <summary>Whether a summary of a table of this shape is so small that its rows are better streamed into one.</summary>
    public static bool IsNarrow(long rows, int columns) => columns <= 128 && rows > 4 * columns;

    public double Weight(int row) => weights.Length == 0 ? 1 : weights[row];

    public ReadOnlySpan<int> RowsOf(int column) => column < left.Count ? left.IndicesOf(column) : right.IndicesOf(column - left.Count);

    public ReadOnlySpan<T> ValuesOf(int column) => column < left.Count ? left.ValuesOf(column) : right.ValuesOf(column - left.Count);

    public SparseData<double> Widen() => new(Widening.Convert<T, double>(left), Widening.Convert<T, double>(right), weights);

    /// <summary>Each row's <see cref="Fingerprint"/> in these columns.</summary>
    public ulong[] Fingerprints(int[] columns)
    {
        ulong[] sums = new ulong[Rows];
        foreach (int column in columns)
        {
            ReadOnlySpan<int> rows = RowsOf(column);
            ReadOnlySpan<T> values = ValuesOf(column);
            for (int entry = 0; entry < rows.Length; entry++)
            {
                sums[rows[entry]] += Fingerprint.Of(values[entry], column);
            }
        }

        return sums;
    }

    /// <summary>Each row in turn, with only these columns filled in. It is valid until the next.</summary>
    public IEnumerable<T[]> Expand(int[] columns)
    {
        (int[] ofLeft, int[] ofRight) = (Array.FindAll(columns, column => column < left.Count), Array.FindAll(columns, column => column >= left.Count));
        (int[] Columns, SparseLines<T> ByRows)[] parts =
        [
            (ofLeft, left.Only(ofLeft).In(SparseLayout.ByRows)),
            (ofRight, right.Only(Array.ConvertAll(ofRight, column => column - left.Count)).In(SparseLayout.ByRows)),
        ];
        var whole = new T[Columns];
        void Write(int row, bool erases)
        {
            foreach ((int[] places, SparseLines<T> byRows) in parts)
            {
                for (int entry = byRows.Starts[row]; entry < byRows.Starts[row + 1]; entry++)
                {
                    whole[places[byRows.Indices[entry]]] = erases ? T.Zero : byRows.Values[entry];
                }
            }
        }

        for (int row = 0; row < Rows; row++)
        {
            Write(row, erases: false);
            yield return whole;
            Write(row, erases: true);
        }
    }

    private static bool HoldsNaN(SparseLines<T> lines) => double.IsNaN(Vectors.Largest<T>(lines.Values.AsSpan(0, lines.Entries)));
}
