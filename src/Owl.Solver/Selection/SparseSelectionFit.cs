using Owl.Solver.Fits;

namespace Owl.Solver.Selection;

/// <summary>
/// The fit of a selection from a sparse table. Additions weigh every column. A table of exchanges has two figures for each pair of
/// a chosen column and another, so on a very wide table it holds only those that the additions have screened.
/// </summary>
internal sealed class SparseSelectionFit<T>(SelectionProblem<T> problem, Ridge<T> ridge, Effort effort) : ISelectionFit
    where T : unmanaged, INumberBase<T>
{
    private readonly ScreeningSearch<T> _whole = new(problem, new SparseFitting<T>(problem, ridge, null), effort);

    // Null unless the open search has only these columns, in ascending order.
    private (int[] Columns, ColumnSearch<T> Search)? _screened;

    public IFit Fit => Search;

    public int[] Units => Array.ConvertAll(Search.Chosen.ToArray(), place => _screened?.Columns[place] ?? place);

    public bool HasEnoughDigits => Search.HasEnoughDigits;

    private ColumnSearch<T> Search => _screened?.Search ?? _whole;

    /// <summary>A search among these columns, or among all.</summary>
    public static ColumnSearch<T> Among(SelectionProblem<T> problem, Ridge<T> ridge, int[]? columns)
    {
        var fitting = new SparseFitting<T>(problem, ridge, columns);
        bool[] allowed = columns is null ? problem.Allowed : Array.ConvertAll(columns, column => problem.Allowed[column]);
        return new(problem.Algebra, fitting, fitting.Open, allowed, problem.Roles.Required.Length) { Resolution = InverseFitting<T>.Resolution };
    }

    public Workspace.Scope Open(int[] units, int capacity, bool exchanges)
    {
        _screened = exchanges && _whole.Screen(units, capacity) is { } columns ? (columns, Among(problem, ridge, columns)) : null;
        return Search.Open(Places(units), capacity, exchanges);
    }

    public double Work(int steps) => Search.Work(steps);

    public void Restart(int[] units) => Search.Restart(Places(units));

    private int[] Places(int[] units) => _screened is var (columns, _) ? Array.ConvertAll(units, unit => Array.BinarySearch(columns, unit)) : units;
}
