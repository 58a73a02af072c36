using Owl.Solver.Execution;

namespace Owl.Solver.Fits;

/// <summary>Greedy additions, removals and exchanges, for recovery and selection alike. It refactors when the table has drifted.</summary>
internal abstract class MoveSearch<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly LinearAlgebra<T> _algebra;
    private int _moves;
    private double _largestResidual;

    protected MoveSearch(LinearAlgebra<T> algebra, Fitting<T> fitting)
    {
        (_algebra, Fitting) = (algebra, fitting);
        Table = new GainTable<T>(algebra, fitting);
    }

    public Fitting<T> Fitting { get; }

    public GainTable<T> Table { get; }

    /// <summary>All the additions and exchanges since it was opened.</summary>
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
        (_moves, _largestResidual) = (0, Fitting.SquaredResidual);
    }

    public void Refresh(bool exchanges) => Start(Fitting.Chosen, Fitting.Locked, exchanges);

    /// <summary>Adds the atom that gains most, if it gains more than the threshold.</summary>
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

    public void RemoveAt(int index)
    {
        EnsureExchanges();
        Table.RemoveAt(Math.Min(index, Fitting.Count - 1));
        (_moves, _largestResidual) = (_moves + 1, Math.Max(_largestResidual, Fitting.SquaredResidual));
    }

    /// <summary>Makes the best exchange of a chosen atom for another, if any lowers the residual.</summary>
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

    /// <summary>Exchanges until none helps. Returns how many were made.</summary>
    public int Exchange(Clock clock)
    {
        // Each exchange lowers the residual, so the limit only guards against a cycle in rounding error.
        int count = 0;
        while (count < 100 + (20 * Fitting.Count) && !clock.IsUp && TryExchange())
        {
            count++;
        }

        return count;
    }

    /// <summary>Replaces a few chosen atoms by others at random, to leave a local minimum.</summary>
    public void Kick(ref Shuffler random)
    {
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

    /// <summary>Gives the table its storage, in the scope in which the fitting was opened.</summary>
    protected void Attach(ReadOnlySpan<bool> allowed, bool exchanges)
    {
        Table.Attach(allowed, exchanges ? Fitting.Capacity : 0);
        Steps = 0;
    }

    private void EnsureExchanges()
    {
        if (!Table.HasExchanges)
        {
            Refresh(exchanges: true);
        }
    }

    // The table's errors are in proportion to the largest residual since it was built.
    private void RefreshIfStale()
    {
        if (_moves > Fitting.MovesBetweenRefreshes || (_moves > 0 && Fitting.SquaredResidual < (Scalar.IsSingle<T>() ? 1e-2 : 1e-6) * _largestResidual))
        {
            Refresh(Table.HasExchanges);
        }
    }
}
