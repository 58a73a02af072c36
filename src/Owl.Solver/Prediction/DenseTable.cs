using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>Two matrices side by side, read in the type in which they are summarised.</summary>
internal sealed class DenseTable<T, TWide>(Block<T> left, Block<T> right, RowPlan rows, Gap[] gaps, int threads) : ITable<TWide>
    where T : unmanaged, INumberBase<T>
    where TWide : unmanaged, INumberBase<TWide>
{
    private readonly double[] _weights = rows.Weights.Length > 0 ? rows.Weights : [.. Enumerable.Repeat(1.0, left.Rows)];

    public RowFacts Rows { get; } = rows.Facts();

    public int Columns => left.Columns + right.Columns;

    public int Height => left.Rows;

    public Gap[] Gaps => gaps;

    public Func<DealtRows, Folds<TWide>>? InPlace =>
        gaps.Length == 0 && IsSafe ? dealt => new DenseFolds<T, TWide>(new(left, right), _weights, Whole, dealt, threads) : null;

    /// <summary>Whether all values are finite, and no column's squares overflow or vanish. That takes the pass that measures the columns.</summary>
    public bool IsSafe => TensorPrimitives.IsFiniteAll<double>(Whole.Spreads);

    private DenseSample<T, TWide> Whole => field ??= new(new(left, right), _weights, threads);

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
        whole.Add(left.View, right.View, rows.Weights, []);
        return true;
    }
}
