using Owl.Solver.Execution;
using Owl.Solver.Fits;

namespace Owl.Solver.Selection;

/// <summary>The fit of a selection of groups. What it calls columns are the groups' numbers.</summary>
internal sealed class GroupSelectionFit<T> : ISelectionFit
    where T : unmanaged, INumberBase<T>
{
    private const long MostSparseProducts = 1 << 29;

    private readonly SelectionProblem<T> _problem;
    private readonly Ridge<T> _ridge;
    private readonly GroupPool<T> _pool;
    private readonly GroupFit<T> _fit;

    /// <param name="problem">The table.</param>
    /// <param name="ridge">The ridge.</param>
    /// <param name="groups">The groups to choose from.</param>
    /// <param name="count">How many may be chosen, or 0 if that is not known.</param>
    public GroupSelectionFit(SelectionProblem<T> problem, Ridge<T> ridge, GroupMap groups, int count)
    {
        (_problem, _ridge, _pool) = (problem, ridge, GroupPool<T>.Of(problem, ridge, groups, count));
        _fit = new GroupFit<T>(problem.Algebra, _pool.Columns, _pool.Groups) { Scales = _pool.Scales };
    }

    public IFit Fit => _fit;

    public Workspace.Scope Open(ReadOnlySpan<int> columns, int capacity, bool exchanges)
    {
        GroupMap groups = _pool.Groups;
        _fit.Capacity = Math.Max(capacity, columns.Length);
        long largest = Enumerable.Range(0, groups.Count).Select(group => (long)groups[group].Length).OrderDescending().Take(_fit.Capacity).Sum();

        // With no ridge, each group that is added brings a direction, so few can come before they span all.
        long useful = _ridge.IsZero ? groups.SizeOf(columns) + (4L * (_problem.Capacity + groups.Largest)) : long.MaxValue;
        Block<T> y = _pool.Targets();

        // Each vector keeps its products with all the columns. With no count, a sparse table could not set aside room for them all.
        long affordable = _problem.StaysSparse ? Math.Max(groups.SizeOf(columns), MostSparseProducts / (y.Rows + (2L * _pool.Columns.Count))) : long.MaxValue;
        long vectors = Math.Min(largest, Math.Min(useful, capacity < _problem.Capacity ? long.MaxValue : affordable));
        Sizes.EnsureFits(Sizes.Bytes<T>(GroupFit<T>.ScratchElements(groups, _pool.Columns.Count, y.Rows, y.Columns, vectors)), "This selection of groups");
        Workspace.Scope scope = _fit.Open(_pool.Columns, groups, y, (int)vectors);
        Restart(columns);
        return scope;
    }

    public void Restart(ReadOnlySpan<int> columns) => _fit.Set(columns, _problem.Roles.Required.Length);
}
