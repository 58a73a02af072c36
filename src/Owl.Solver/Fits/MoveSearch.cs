using Owl.Solver.Criteria;
using Owl.Solver.Execution;

namespace Owl.Solver.Fits;

/// <summary>The moves of plain rows, for recovery and selection alike. It builds its table of gains when that is needed, and again when it has drifted.</summary>
internal abstract class MoveSearch<T> : IFit
    where T : unmanaged, INumberBase<T>
{
    private readonly LinearAlgebra<T> _algebra;
    private int _moves;
    private double _largestResidual;
    private bool _hasTable;

    protected MoveSearch(LinearAlgebra<T> algebra, Fitting<T> fitting)
    {
        (_algebra, Fitting) = (algebra, fitting);
        Table = new GainTable<T>(algebra, fitting);
    }

    public Fitting<T> Fitting { get; }

    public GainTable<T> Table { get; }

    public ReadOnlySpan<int> Chosen => Fitting.Chosen;

    public Fit Fit => new(Fitting.Count, Fitting.Locked, Fitting.Count, Fitting.SquaredResidual);

    public int Steps { get; private set; }

    // A gain this small, beside the residual or beside rounding in Y, is not worth a move.
    private double Negligible =>
        (Scalar.RankTolerance<T>() * Fitting.SquaredResidual) + (100 * Scalar.Epsilon<T>() * Scalar.Epsilon<T>() * Fitting.SquaredSignal);

    /// <summary>Starts from these atoms, of which the first are locked. Without exchanges, additions are cheaper.</summary>
    public void Start(ReadOnlySpan<int> atoms, int locked, bool exchanges)
    {
        using Workspace.Scope scope = _algebra.Workspace.Open();
        Fitting.SetForTable(atoms, locked);
        Table.Build(exchanges);
        (_moves, _largestResidual, _hasTable) = (0, Fitting.SquaredResidual, true);
    }

    public void Refresh(bool exchanges) => Start(Fitting.Chosen, Fitting.Locked, exchanges);

    public void Refresh() => Refresh(exchanges: true);

    /// <summary>For a caller that reads the table itself.</summary>
    public void EnsureTable()
    {
        if (!_hasTable)
        {
            Refresh(exchanges: false);
        }
    }

    public void Set(ReadOnlySpan<int> groups, int locked, int limit = int.MaxValue)
    {
        Fitting.Set(groups, locked, limit);
        _hasTable = false;
    }

    public bool TryAddBest(double threshold)
    {
        while (Fitting.Count < Fitting.Capacity)
        {
            RefreshIfStale();
            Move move = Table.BestAddition();
            if (!move.Exists || move.Gain <= threshold)
            {
                break;
            }

            if (TryAdd(move.Column, Math.Max(threshold, _moves == 0 ? -1 : (0.999 * move.Gain) - Negligible)))
            {
                return true;
            }

            if (_moves == 0)
            {
                Table.Bar(move.Column);
            }
            else
            {
                Refresh(Table.HasExchanges);
            }
        }

        return false;
    }

    /// <summary>Adds this atom if it is independent of the chosen ones and gains more than the threshold.</summary>
    public bool TryAdd(int atom, double threshold = -1)
    {
        using Workspace.Scope scope = _algebra.Workspace.Open();
        Addition<T> addition = Fitting.Examine(atom);
        if (addition.Distance == 0 || addition.Gain <= threshold)
        {
            return false;
        }

        Table.Add(in addition);
        (_moves, Steps) = (_moves + 1, Steps + 1);
        return true;
    }

    public Removal RemovalOf(int index) => new(index, Fitting.RemovalCost(index), 1);

    public Removal Weakest() => Fitting.CheapestRemoval() is >= 0 and int index ? RemovalOf(index) : Removal.None;

    public void RemoveAt(int index)
    {
        // Only a table of exchanges can follow a removal.
        if (!(_hasTable &= Table.HasExchanges))
        {
            Fitting.RemoveAt(index);
            return;
        }

        Table.RemoveAt(index);
        (_moves, _largestResidual) = (_moves + 1, Math.Max(_largestResidual, Fitting.SquaredResidual));
    }

    public bool TryExchange()
    {
        EnsureExchanges();
        while (true)
        {
            RefreshIfStale();
            (double negligible, bool isFresh) = (Negligible, _moves == 0);
            if (Table.BestExchange(negligible) is not { Exists: true } move)
            {
                return false;
            }

            (int leaving, double cost) = (Fitting.Chosen[move.Index], Fitting.RemovalCost(move.Index));
            RemoveAt(move.Index);
            if (TryAdd(move.Column, cost + Math.Max(negligible, 4 * Scalar.Epsilon<T>() * cost)))
            {
                return true;
            }

            TryAdd(leaving);
            Refresh(exchanges: true);
            if (isFresh)
            {
                return false;
            }
        }
    }

    public bool HasRivalWithin(double margin)
    {
        EnsureExchanges();
        return Table.BestExchange(-margin).Exists;
    }

    public void Kick(ref Shuffler random)
    {
        EnsureExchanges();
        int count = Fitting.Count, free = count - Fitting.Locked, leaving = Math.Min(free, 2 + random.Next(Math.Max(1, free / 3)));
        for (int i = 0; i < leaving; i++)
        {
            RemoveAt(Fitting.Locked + random.Next(Fitting.Count - Fitting.Locked));
        }

        for (int draw = 0; draw < 20 * leaving && Fitting.Count < count; draw++)
        {
            int atom = random.Next(Table.Distances.Length);
            _ = Table.IsOffered(atom) && TryAdd(atom);
        }

        while (Fitting.Count < count && TryAddBest(-1))
        {
        }
    }

    // The table's errors are in proportion to the largest residual since it was built.
    protected void RefreshIfStale()
    {
        bool hasFallenFar = _moves > 0 && Fitting.SquaredResidual < (Scalar.IsSingle<T>() ? 1e-2 : 1e-6) * _largestResidual;
        if (!_hasTable || _moves > Fitting.MovesBetweenRefreshes || hasFallenFar)
        {
            Refresh(_hasTable && Table.HasExchanges);
        }
    }

    /// <summary>Gives the table its storage, in the scope in which the fitting was opened.</summary>
    protected void Attach(ReadOnlySpan<bool> allowed, bool exchanges)
    {
        Table.Attach(allowed, exchanges ? Fitting.Capacity : 0);
        (Steps, _hasTable) = (0, false);
    }

    private void EnsureExchanges()
    {
        if (!_hasTable || !Table.HasExchanges)
        {
            Refresh(exchanges: true);
        }
    }

}
