using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>Two matrices side by side, read in the type in which they are summarised.</summary>
internal sealed class DenseTable<T, TWide>(Block<T> left, Block<T> right, RowPlan rows, Gap[] gaps) : ITable<TWide>
    where T : unmanaged, INumberBase<T>
    where TWide : unmanaged, INumberBase<TWide>
{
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
        whole.Add(left.View, right.View, rows.Weights, []);
        return true;
    }
}
