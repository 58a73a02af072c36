using Owl.Solver.Fits;

namespace Owl.Solver.Selection;

/// <summary>
/// Makes a few additions for each pass over a wide sparse table, since a pass for four costs little more than one for one.
/// Between passes it weighs the leaders afresh, in order, until the best is above what the next one gained before.
/// So it can miss, for a step or three, only a column whose gain has risen.
/// </summary>
internal sealed class BatchedAdditions<T>
    where T : unmanaged, INumberBase<T>
{
    // Their probes then fill one cache line for each row.
    private const int Batch = 4;
    private const int MostWeighed = 16;

    // A fresh gain below this share of the table's shows that the table has drifted.
    private const double Agreement = 0.999;

    private readonly MoveSearch<T> _search;
    private readonly Workspace _workspace;
    private readonly Block<T> _probes;
    private readonly List<(double Distance, double Gain)> _waiting = [];
    private readonly PriorityQueue<int, (double Loss, int Column)> _leaders = new();
    private readonly Action<int[]> _noteLeaders;
    private double _lowestLeader;

    /// <summary>Takes storage in the scope of a search that is open, with no exchanges. It tells of the leaders after each pass.</summary>
    public BatchedAdditions(MoveSearch<T> search, int dimension, Workspace workspace, Action<int[]> noteLeaders)
    {
        (_search, _workspace, _probes, _noteLeaders) = (search, workspace, workspace.Matrix<T>(dimension, 2 * Batch), noteLeaders);
        LargePages.Request(_probes);
    }

    public int Steps { get; private set; }

    public bool TryAddBest(double threshold)
    {
        if (_search.Fitting.Count == _search.Fitting.Capacity)
        {
            return false;
        }

        if (_waiting.Count is > 0 and < Batch && BestOfLeaders() is >= 0 and int next && TryAdd(next, threshold))
        {
            return true;
        }

        _search.Table.CatchUp(_probes.Left(2 * _waiting.Count), [.. _waiting]);
        _waiting.Clear();
        _leaders.Clear();
        int[] leaders = _search.Table.Leaders(SparseSelectionFit<T>.RivalsOfALook);
        _leaders.EnqueueRange(leaders.Select(column => (column, (-_search.Table.GainOf(column), column))));
        _lowestLeader = leaders.Select(_search.Table.GainOf).DefaultIfEmpty().Min();
        _noteLeaders(leaders);
        if (!_leaders.TryDequeue(out int first, out (double Loss, int) standing) || -standing.Loss <= threshold)
        {
            return false;
        }

        if (TryAdd(first, Math.Max(threshold, Agreement * -standing.Loss)))
        {
            return true;
        }

        _search.Refresh(exchanges: false);
        return _search.TryAddBest(threshold);
    }

    // −1 if the leaders have fallen so far that another column may be ahead.
    private int BestOfLeaders()
    {
        for (int weighed = 0; weighed < MostWeighed && _leaders.TryDequeue(out int column, out _); weighed++)
        {
            using Workspace.Scope scope = _workspace.Open();
            double gain = _search.Fitting.Examine(column).Gain;
            if (_leaders.TryPeek(out _, out (double Loss, int) next) && gain >= -next.Loss)
            {
                return gain >= _lowestLeader ? column : -1;
            }

            _leaders.Enqueue(column, (-gain, column));
        }

        return -1;
    }

    private bool TryAdd(int column, double threshold)
    {
        using Workspace.Scope scope = _workspace.Open();
        Addition<T> addition = _search.Fitting.Examine(column);
        if (addition.Distance == 0 || addition.Gain <= threshold)
        {
            return false;
        }

        _search.Fitting.Add(addition);
        _search.Table.Bar(column);
        _probes.ColumnRange(2 * _waiting.Count, 2).CopyFrom(addition.Vectors);
        _waiting.Add((addition.Distance, addition.Gain));
        Steps++;
        return true;
    }
}
