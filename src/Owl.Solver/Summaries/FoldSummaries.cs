using Owl.Solver.Execution;

namespace Owl.Solver.Summaries;

/// <summary>
/// Deals rows to a summary for each fold; with one fold, that is the whole table. Each run of as many rows
/// as folds is shuffled, so the folds stay even, also when the data is sorted by class.
/// </summary>
internal sealed class FoldSummaries<T>(int columns, long expectedRows, int folds, SelectionOptions options) : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private readonly int[] _deck = [.. Enumerable.Range(0, folds)];
    private Shuffler _random = new(options.Seed);
    private int _dealt;

    public DataSummary<T>[] Folds { get; } =
        [.. Enumerable.Range(0, folds).Select(_ => new DataSummary<T>(columns, (expectedRows + folds - 1) / folds, options.Threads, options.Backend))];

    /// <summary>Adds rows that are known to be finite, given as two matrices side by side.</summary>
    public void Add(ReadOnlyMatrixSpan<T> left, ReadOnlyMatrixSpan<T> right, ReadOnlySpan<double> weights)
    {
        if (folds == 1)
        {
            Folds[0].Moments.Add(left, right, weights);
            return;
        }

        for (int row = 0; row < left.Rows; row++)
        {
            if (weights.IsEmpty || weights[row] > 0)
            {
                ReadOnlySpan<double> weight = weights.IsEmpty ? default : weights.Slice(row, 1);
                Folds[NextFold()].Moments.Add(left.Slice(row, 1, 0, left.Columns), right.Slice(row, 1, 0, right.Columns), weight);
            }
        }
    }

    public void Dispose() => Array.ForEach(Folds, fold => fold.Dispose());

    private int NextFold()
    {
        int pick = _dealt + _random.Next(folds - _dealt), fold = _deck[pick];
        (_deck[pick], _deck[_dealt]) = (_deck[_dealt], fold);
        _dealt = (_dealt + 1) % folds;
        return fold;
    }
}
