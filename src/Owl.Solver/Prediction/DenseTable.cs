using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>Two matrices side by side, read in the type in which they are summarised.</summary>
internal sealed class DenseTable<T, TWide>(Block<T> left, Block<T> right, RowPlan rows, Gap[] gaps) : ITable<TWide>
    where T : unmanaged, INumberBase<T>
    where TWide : unmanaged, INumberBase<TWide>
{
    // Rows are summarised in bands of about so many entries, and at least enough rows to fill cache lines when they are transposed.
    private const int BandEntries = 1 << 20;
    private const int ShortestBand = 32;
    private const int LongestBand = 1024;

    public RowFacts Rows { get; } = rows.Facts();

    public int Columns => left.Columns + right.Columns;

    public Gap[] Gaps => gaps;

    public IEnumerable<TableRow<TWide>> Read(int[] columns)
    {
        var values = new TWide[Columns];
        return rows.Label(Enumerable.Range(0, left.Rows).Select(row =>
        {
            TensorPrimitives.ConvertTruncating<T, TWide>(left.Row(row), values);
            TensorPrimitives.ConvertTruncating<T, TWide>(right.Row(row), values.AsSpan(left.Columns));
            return values;
        }));
    }

    public bool TryAddTo(FoldSummaries<TWide> whole)
    {
        int band = Math.Clamp(BandEntries / Columns, ShortestBand, LongestBand);
        (TWide[] ofLeft, TWide[] ofRight) = ([], []);
        for (int first = 0; first < left.Rows; first += band)
        {
            int count = Math.Min(band, left.Rows - first);
            ReadOnlySpan<double> weights = rows.Weights.Length == 0 ? [] : rows.Weights.AsSpan(first, count);
            whole.Add(Widening.Of(left.RowRange(first, count).View, ref ofLeft), Widening.Of(right.RowRange(first, count).View, ref ofRight), weights, []);
        }

        return true;
    }
}
