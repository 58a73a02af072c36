using Owl.Solver.Fits;
using Owl.Solver.Search;

namespace Owl.Solver.Selection;

/// <summary>
/// A search of a whole sparse table. If that is very wide, its additions note their rivals: the columns that came near to being added.
/// With few targets it also makes a few additions for each pass, since a pass for four costs little more than one for one.
/// Between passes it weighs the leaders afresh, in order, until the best is above what the next one gained before.
/// So it can miss, for a step or three, only a column whose gain has risen.
/// </summary>
internal sealed class ScreeningSearch<T> : ColumnSearch<T>, IFit
    where T : unmanaged, INumberBase<T>
{
    // The most pairs of a chosen column and another that a table of exchanges may hold.
    private const long MostPairs = 1 << 21;
    private const long MostThoroughPairs = 1 << 25;

    // A stand-in for a column gains about as much as that does until it is added, so a look every few additions finds it.
    private const int AdditionsBetweenLooks = 4;
    private const int RivalsOfALook = 256;

    // Weighing one column is a pass over the targets, so batches pay only if the table has this many times their entries.
    private const int FewTargets = 8;

    // Their probes then fill one cache line for each row.
    private const int Batch = 4;
    private const int MostWeighed = 16;

    // A fresh gain below this share of the table's shows that the table has drifted.
    private const double Agreement = 0.999;

    private readonly SelectionProblem<T> _problem;
    private readonly long _mostPairs;
    private readonly bool _hasFewTargets;
    private readonly List<(double Distance, double Gain)> _waiting = [];
    private readonly PriorityQueue<int, (double Loss, int Column)> _leaders = new();
    private readonly HashSet<int> _rivals = [];
    private Block<T> _probes;
    private double _lowestLeader;
    private int _batchedSteps;

    // What it was opened for, and the count up to which additions have noted their rivals.
    private int _capacity;
    private int _screened;

    public ScreeningSearch(SelectionProblem<T> problem, SparseFitting<T> fitting, Effort effort)
        : base(problem.Algebra, fitting, fitting.Open, problem.Allowed, problem.Roles.Required.Length)
    {
        (_problem, _mostPairs, Resolution) = (problem, effort == Effort.Thorough ? MostThoroughPairs : MostPairs, InverseFitting<T>.Resolution);
        _hasFewTargets = FewTargets * (long)problem.Targets.Sparse!.Columns.Lines.Entries < problem.Sparse!.Lines.Entries;
    }

    int IFit.Steps => Steps + _batchedSteps;

    private Workspace Workspace => _problem.Algebra.Workspace;

    public override Workspace.Scope Open(int[] units, int capacity, bool exchanges)
    {
        Workspace.Scope scope = base.Open(units, capacity, exchanges);
        (_capacity, _batchedSteps) = (capacity, 0);
        _waiting.Clear();
        _probes = Workspace.Matrix<T>(_problem.Columns.Dimension, IsTooWide(capacity) ? 2 * Batch : 0);
        LargePages.Request(_probes);
        return scope;
    }

    /// <summary>These columns and the rivals of so many additions, in ascending order. Null if exchanges can weigh all the columns.</summary>
    public int[]? Screen(int[] columns, int count)
    {
        if (!IsTooWide(count))
        {
            return null;
        }

        if (_screened < count)
        {
            using Workspace.Scope scope = Open(_problem.Roles.Required, count, exchanges: false);
            new LocalSearch<SelectionCriterion>(this, SelectionCriterion.Any, default).AddWhile(() => true);
            _rivals.UnionWith(Chosen.ToArray());
            _screened = count;
        }

        _rivals.UnionWith(columns);
        return [.. _rivals.Order()];
    }

    bool IFit.TryAddBest(double threshold)
    {
        if (!IsTooWide(_capacity))
        {
            return TryAddBest(threshold);
        }

        EnsureTable();
        _screened = Math.Max(_screened, Fitting.Count + 1);

        // With no count, the capacity says nothing of how far the search will go.
        if (_hasFewTargets && IsTooWide(_capacity == _problem.Capacity ? Fitting.Count : Fitting.Capacity))
        {
            return Fitting.Count < Fitting.Capacity && TryAddInBatch(threshold);
        }

        _rivals.UnionWith((Fitting.Count - Fitting.Locked) % AdditionsBetweenLooks == 0 ? Table.Leaders(RivalsOfALook) : []);
        return TryAddBest(threshold);
    }

    private bool IsTooWide(int count) => (long)count * _problem.Columns.Count > _mostPairs;

    private bool TryAddInBatch(double threshold)
    {
        if (_waiting.Count is > 0 and < Batch && BestOfLeaders() is >= 0 and int next && TryAddWithoutPass(next, threshold))
        {
            return true;
        }

        Table.CatchUp(_probes.Left(2 * _waiting.Count), [.. _waiting]);
        _waiting.Clear();
        _leaders.Clear();
        int[] leaders = Table.Leaders(RivalsOfALook);
        _leaders.EnqueueRange(leaders.Select(column => (column, (-Table.GainOf(column), column))));
        _lowestLeader = leaders.Select(Table.GainOf).DefaultIfEmpty().Min();
        _rivals.UnionWith(leaders);
        if (!_leaders.TryDequeue(out int first, out (double Loss, int) standing) || -standing.Loss <= threshold)
        {
            return false;
        }

        if (TryAddWithoutPass(first, Math.Max(threshold, Agreement * -standing.Loss)))
        {
            return true;
        }

        Refresh(exchanges: false);
        return TryAddBest(threshold);
    }

    // −1 if the leaders have fallen so far that another column may be ahead.
    private int BestOfLeaders()
    {
        for (int weighed = 0; weighed < MostWeighed && _leaders.TryDequeue(out int column, out _); weighed++)
        {
            using Workspace.Scope scope = Workspace.Open();
            double gain = Fitting.Examine(column).Gain;
            if (_leaders.TryPeek(out _, out (double Loss, int) next) && gain >= -next.Loss)
            {
                return gain >= _lowestLeader ? column : -1;
            }

            _leaders.Enqueue(column, (-gain, column));
        }

        return -1;
    }

    private bool TryAddWithoutPass(int column, double threshold)
    {
        using Workspace.Scope scope = Workspace.Open();
        Addition<T> addition = Fitting.Examine(column);
        if (addition.Distance == 0 || addition.Gain <= threshold)
        {
            return false;
        }

        Fitting.Add(addition);
        Table.Bar(column);
        _probes.ColumnRange(2 * _waiting.Count, 2).CopyFrom(addition.Vectors);
        _waiting.Add((addition.Distance, addition.Gain));
        _batchedSteps++;
        return true;
    }
}
