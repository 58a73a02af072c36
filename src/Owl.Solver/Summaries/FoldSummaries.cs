using Owl.Solver.Execution;

namespace Owl.Solver.Summaries;

/// <summary>A summary for each fold; with one fold, that is the whole table.</summary>
internal sealed class FoldSummaries<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private readonly int _columns;
    private readonly int _threads;
    private readonly Alarm? _alarm;
    private long _rows;
    private long _rowsThatFit;

    /// <param name="columns">The width of the table.</param>
    /// <param name="expectedRows">Its length, or 0 if that is not known.</param>
    /// <param name="folds">How many there are.</param>
    /// <param name="options">The threads and the backend.</param>
    /// <param name="alarm">It may abandon the adding of rows, and the work of the summaries after that.</param>
    public FoldSummaries(int columns, long expectedRows, int folds, SelectionOptions options, Alarm? alarm)
    {
        (_columns, _threads, _alarm) = (columns, options.Threads, alarm);
        EnsureFits(expectedRows, folds);
        Folds = [.. Enumerable.Range(0, folds).Select(_ => new DataSummary<T>(columns, (expectedRows + folds - 1) / folds, options.Threads, options.Backend) { Alarm = alarm })];
    }

    public DataSummary<T>[] Folds { get; }

    /// <summary>Adds rows that are known to be finite, given as two matrices side by side. With one fold, no row needs to name it.</summary>
    public void Add<TRow>(ReadOnlyMatrixSpan<TRow> left, ReadOnlyMatrixSpan<TRow> right, ReadOnlySpan<double> weights, ReadOnlySpan<int> foldOfRow)
        where TRow : unmanaged, INumberBase<TRow>
    {
        _alarm?.CheckAfter(_rows * _columns);
        if ((_rows += left.Rows) > _rowsThatFit)
        {
            EnsureFits(_rows + (_rows / 8), Folds.Length);
        }

        if (Folds.Length == 1)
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

    public void Add(ReadOnlySpan<T> row, double weight, int fold) =>
        Add(new ReadOnlyMatrixSpan<T>(row, 1, row.Length), new ReadOnlyMatrixSpan<T>([], 1, 0), [weight], [fold]);

    public void Dispose() => Array.ForEach(Folds, fold => fold.Dispose());

    // Beside the folds, a study holds the whole and one training set.
    private void EnsureFits(long rows, int folds)
    {
        long Entries(long length) => FactorStorage<T>.MostEntries(_columns, length, _threads);
        long entries = (folds * Entries(rows / folds)) + (folds > 1 ? 2 * Entries(Math.Min(rows, (long)folds * _columns)) : 0);
        Sizes.EnsureFits(Sizes.Bytes<T>(entries), folds > 1 ? $"To cross-validate a table of {_columns} columns" : $"A table of {_columns} columns");
        _rowsThatFit = rows;
    }
}
