namespace Owl.Solver.Summaries;

/// <summary>A summary for each fold; with one fold, that is the whole table.</summary>
internal sealed class FoldSummaries<T>(int columns, long expectedRows, int folds, SelectionOptions options) : IDisposable
    where T : unmanaged, INumberBase<T>
{
    public DataSummary<T>[] Folds { get; } =
        [.. Enumerable.Range(0, folds).Select(_ => new DataSummary<T>(columns, (expectedRows + folds - 1) / folds, options.Threads, options.Backend))];

    /// <summary>Adds rows that are known to be finite, given as two matrices side by side. With one fold, no row needs to name it.</summary>
    public void Add(ReadOnlyMatrixSpan<T> left, ReadOnlyMatrixSpan<T> right, ReadOnlySpan<double> weights, ReadOnlySpan<int> foldOfRow)
    {
        if (folds == 1)
        {
            Folds[0].Moments.Add(left, right, weights);
            return;
        }

        for (int row = 0; row < left.Rows; row++)
        {
            ReadOnlySpan<double> weight = weights.IsEmpty ? default : weights.Slice(row, 1);
            Folds[foldOfRow[row]].Moments.Add(left.Slice(row, 1, 0, left.Columns), right.Slice(row, 1, 0, right.Columns), weight);
        }
    }

    public void Dispose() => Array.ForEach(Folds, fold => fold.Dispose());
}
