using Owl.Solver.Fits;

namespace Owl.Solver.Selection;

/// <summary>Opens a selection's fit, whatever form and precision its arithmetic has.</summary>
internal interface ISelectionFit
{
    IFit Fit { get; }

    /// <summary>Whether the chosen columns are far enough from dependent, and from an exact fit, for this arithmetic to be trusted.</summary>
    bool HasEnoughDigits => true;

    /// <summary>These columns may be given to a <see cref="Restart"/> after the next <see cref="Open"/>.</summary>
    void Consider(ReadOnlySpan<int> columns)
    {
    }

    /// <summary>Starts from these columns, with room for so many and with storage that the scope owns.</summary>
    Workspace.Scope Open(ReadOnlySpan<int> columns, int capacity, bool exchanges);

    /// <summary>Goes to these columns, ready for exchanges.</summary>
    void Restart(ReadOnlySpan<int> columns);
}

/// <param name="search">Makes the moves.</param>
/// <param name="open">Opens it, given a capacity and whether exchanges are wanted.</param>
/// <param name="required">How many of the first columns always stay.</param>
/// <param name="resolution">The least squared distance between columns, and share of squared error, that its arithmetic resolves.</param>
internal sealed class ColumnSelectionFit<T>(MoveSearch<T> search, Func<int, bool, Workspace.Scope> open, int required, double resolution) : ISelectionFit
    where T : unmanaged, INumberBase<T>
{
    public IFit Fit => search;

    public bool HasEnoughDigits => search.Fitting.SquaredResidual >= resolution * search.Fitting.SquaredSignal
        && Enumerable.Range(0, search.Fitting.Count).All(index => search.Fitting.DualSquare(index) * resolution < 1);

    public Workspace.Scope Open(ReadOnlySpan<int> columns, int capacity, bool exchanges)
    {
        Workspace.Scope scope = open(capacity, exchanges);
        if (exchanges)
        {
            Restart(columns);
        }
        else
        {
            search.Set(columns, required);
        }

        return scope;
    }

    public void Restart(ReadOnlySpan<int> columns) => search.Start(columns, required, exchanges: true);
}
