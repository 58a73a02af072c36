using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>
/// The fit of a selection from a sparse table. Additions weigh every column. A table of exchanges has two figures for each pair of
/// a chosen column and another, so on a very wide table it holds only the rivals: columns that came near to being added.
/// </summary>
internal sealed class SparseSelectionFit<T> : ISelectionFit, IFit
    where T : unmanaged, INumberBase<T>
{
    /// <summary>How many of the best columns are noted at each look.</summary>
    public const int RivalsOfALook = 256;

    private const long MostPairs = 1 << 21;
    private const long MostThoroughPairs = 1 << 25;

    // A stand-in for a column gains about as much as that does until it is added, so a look every few additions finds it.
    private const int AdditionsBetweenLooks = 4;

    // Targets are few if the table has this many times their entries.
    private const int FewTargets = 8;

    private readonly SelectionProblem<T> _problem;
    private readonly Ridge<T> _ridge;
    private readonly long _mostPairs;
    private readonly HashSet<int> _rivals = [];
    private Pool? _whole;
    private Pool? _open;
    private BatchedAdditions<T>? _batches;
    private bool _watches;
    private bool _hasCount;

    // Additions have been watched up to this count.
    private int _watched;

    public SparseSelectionFit(SelectionProblem<T> problem, Ridge<T> ridge, Effort effort) =>
        (_problem, _ridge, _mostPairs) = (problem, ridge, effort == Effort.Thorough ? MostThoroughPairs : MostPairs);

    IFit ISelectionFit.Fit => this;

    public ReadOnlySpan<int> Chosen => Current.ToTable(Current.Search.Chosen);

    public Fit Fit => Current.Search.Fit;

    public int Steps => Current.Search.Steps + (_batches?.Steps ?? 0);

    public bool HasEnoughDigits => Current.Moves.HasEnoughDigits;

    private Pool Whole => _whole ??= new Pool(_problem, _ridge, null);

    private Pool Current => _open ?? Whole;

    public void Consider(ReadOnlySpan<int> columns) => _rivals.UnionWith(columns.ToArray());

    public Workspace.Scope Open(ReadOnlySpan<int> columns, int capacity, bool exchanges)
    {
        _open = exchanges && NeedsRivals(capacity) ? Shortlist(columns, capacity) : Whole;
        Workspace.Scope scope = _open.Moves.Open(_open.ToPool(columns), capacity, exchanges);
        (_watches, _hasCount) = (!exchanges && NeedsRivals(capacity), capacity != _problem.Capacity);

        // Weighing one column is a pass over the targets, so batches pay only if those are a small part of the table.
        bool batches = _watches && FewTargets * (long)_problem.Targets.Sparse!.Columns.Lines.Entries < _problem.Sparse!.Lines.Entries;
        _batches = batches ? new(_open.Search, _problem.Columns.Dimension, _problem.Algebra.Workspace, leaders => Consider(leaders)) : null;
        return scope;
    }

    public void Restart(ReadOnlySpan<int> columns) => Current.Moves.Restart(Current.ToPool(columns));

    public void Set(ReadOnlySpan<int> groups, int locked, int limit = int.MaxValue) => Current.Search.Set(Current.ToPool(groups), locked, limit);

    public void Refresh() => Current.Search.Refresh();

    public bool TryAddBest(double threshold)
    {
        Current.Search.EnsureTable();
        Fitting<T> fitting = Current.Search.Fitting;
        _watched = Math.Max(_watched, _watches ? fitting.Count + 1 : 0);

        // With no count, the capacity says nothing of how far the search will go.
        if (_batches is not null && NeedsRivals(_hasCount ? fitting.Capacity : fitting.Count))
        {
            return _batches.TryAddBest(threshold);
        }

        if (_watches && (fitting.Count - fitting.Locked) % AdditionsBetweenLooks == 0)
        {
            Consider(Current.Search.Table.Leaders(RivalsOfALook));
        }

        return Current.Search.TryAddBest(threshold);
    }

    public bool TryExchange() => Current.Search.TryExchange();

    public bool HasRivalWithin(double margin) => Current.Search.HasRivalWithin(margin);

    public Removal RemovalOf(int index) => Current.Search.RemovalOf(index);

    public Removal Weakest() => Current.Search.Weakest();

    public void RemoveAt(int index) => Current.Search.RemoveAt(index);

    public void Kick(ref Shuffler random) => Current.Search.Kick(ref random);

    private bool NeedsRivals(int capacity) => (long)capacity * _problem.Columns.Count > _mostPairs;

    private Pool Shortlist(ReadOnlySpan<int> columns, int capacity)
    {
        if (_watched < capacity)
        {
            using Workspace.Scope scope = Open(_problem.Roles.Required, capacity, exchanges: false);
            while (TryAddBest(-1))
            {
            }

            Consider(Chosen);
            _watched = capacity;
        }

        Consider(columns);
        return new Pool(_problem, _ridge, [.. _rivals.Order()]);
    }

    /// <summary>A search among these columns, in ascending order, or among all.</summary>
    private sealed class Pool
    {
        private readonly int[]? _columns;

        public Pool(SelectionProblem<T> problem, Ridge<T> ridge, int[]? columns)
        {
            _columns = columns;
            TItem[] OfPool<TItem>(TItem[] all) => columns is null || all.Length == 0 ? all : Array.ConvertAll(columns, column => all[column]);
            SparseColumns<T> table = problem.Sparse!, offered = columns is null ? table : table.Only(columns);
            var fitting = new SparseFitting<T>(problem.Algebra, offered, OfPool(problem.Targets.Energies), OfPool(ridge.RealScales()), problem.Targets.Sparse!);
            Search = new InverseSearch<T>(problem.Algebra, fitting);
            bool[] allowed = OfPool(problem.Allowed);
            int room = Math.Min(ridge.Capacity, offered.Count);
            Workspace.Scope Open(int capacity, bool exchanges) => Search.Open(allowed, Math.Min(capacity, room), exchanges);
            Moves = new ColumnSelectionFit<T>(Search, Open, problem.Roles.Required.Length, InverseSearch<T>.Resolution);
        }

        public InverseSearch<T> Search { get; }

        public ColumnSelectionFit<T> Moves { get; }

        public ReadOnlySpan<int> ToTable(ReadOnlySpan<int> places) =>
            _columns is { } columns ? Array.ConvertAll(places.ToArray(), place => columns[place]) : places;

        public ReadOnlySpan<int> ToPool(ReadOnlySpan<int> wanted) =>
            _columns is { } columns ? Array.ConvertAll(wanted.ToArray(), column => Array.BinarySearch(columns, column)) : wanted;
    }
}
