using Owl.Solver.Execution;
using Owl.Solver.Fits;

namespace Owl.Solver.Selection;

/// <summary>The moves of a selection, whatever form and precision their arithmetic has.</summary>
internal interface IMoves
{
    ReadOnlySpan<int> Chosen { get; }

    double SquaredError { get; }

    /// <summary>What sets of one count are compared by. For columns, it is the squared error.</summary>
    double Cost => SquaredError;

    /// <summary>All the additions and exchanges since it was opened.</summary>
    int Steps { get; }

    /// <summary>Whether the chosen columns are far enough from dependent, and from an exact fit, for this arithmetic to be trusted.</summary>
    bool HasEnoughDigits { get; }

    /// <summary>These columns may be given to a <see cref="Restart"/> after the next <see cref="Open"/>.</summary>
    void Consider(ReadOnlySpan<int> columns)
    {
    }

    /// <summary>Starts from these columns, with room for so many and with storage that the scope owns.</summary>
    Workspace.Scope Open(ReadOnlySpan<int> columns, int capacity, bool exchanges);

    /// <summary>Goes to these columns.</summary>
    void Restart(ReadOnlySpan<int> columns);

    /// <summary>The columns, less their weakest down to the count, and their squared error. It must not be open.</summary>
    (int[] Columns, double SquaredError) Pruned(ReadOnlySpan<int> columns, int count);

    bool TryAddBest(double threshold);

    bool TryAddThatPays(in PayingColumns rule) => TryAddBest(rule.LeastGain(Chosen.Length, SquaredError));

    bool TryExchange();

    bool TryRemoveWeakest();

    void Kick(ref Shuffler random);
}

/// <param name="search">Makes the moves.</param>
/// <param name="open">Opens it, given a capacity and whether exchanges are wanted.</param>
/// <param name="required">How many of the first columns always stay.</param>
/// <param name="resolution">The least squared distance between columns, and share of squared error, that its arithmetic resolves.</param>
internal sealed class Moves<T>(MoveSearch<T> search, Func<int, bool, Workspace.Scope> open, int required, double resolution) : IMoves
    where T : unmanaged, INumberBase<T>
{
    public ReadOnlySpan<int> Chosen => search.Fitting.Chosen;

    public double SquaredError => search.Fitting.SquaredResidual;

    public int Steps => search.Steps;

    public bool HasEnoughDigits
    {
        get
        {
            bool areApart = true;
            for (int i = 0; i < Chosen.Length; i++)
            {
                areApart &= search.Fitting.DualSquare(i) * resolution < 1;
            }

            return areApart && SquaredError >= resolution * search.Fitting.SquaredSignal;
        }
    }

    public Workspace.Scope Open(ReadOnlySpan<int> columns, int capacity, bool exchanges)
    {
        Workspace.Scope scope = open(capacity, exchanges);
        search.Start(columns, required, exchanges);
        return scope;
    }

    public void Restart(ReadOnlySpan<int> columns) => search.Start(columns, required, exchanges: true);

    public (int[] Columns, double SquaredError) Pruned(ReadOnlySpan<int> columns, int count)
    {
        using Workspace.Scope scope = open(Math.Min(2 * count, columns.Length), false);
        search.Fitting.Set(columns, required);
        while (Chosen.Length > count && search.Fitting.CheapestRemoval() is >= 0 and int index)
        {
            search.Fitting.RemoveAt(index);
        }

        return (Chosen.ToArray(), SquaredError);
    }

    public bool TryAddBest(double threshold) => search.TryAddBest(threshold);

    public bool TryExchange() => search.TryExchange();

    public bool TryRemoveWeakest()
    {
        int index = search.Fitting.CheapestRemoval();
        if (index >= 0)
        {
            search.RemoveAt(index);
        }

        return index >= 0;
    }

    public void Kick(ref Shuffler random) => search.Kick(ref random);
}
