using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;

namespace Owl.Solver.Search;

/// <summary>
/// Subspace-augmented MUSIC (Lee, Bresler and Junge): pick s − r columns greedily against the signal
/// subspace, add them to it, and take the r columns closest to the enlarged subspace.
/// </summary>
internal sealed class SaMusicRoute<T>(Context<T> context, SubsetSearch<T> fit) : BaselineRoute<T>(context, fit)
    where T : unmanaged, INumberBase<T>
{
    private readonly SubsetSearch<T> _partial = new(context.Algebra, context.Shape.Rank);

    protected override void Choose(in Frame<T> frame, Incumbent<T> incumbent, int count, bool isFirst)
    {
        Workspace workspace = Context.Workspace;
        Block<T> subspace = Orthonormal(workspace.AdjointOf(incumbent.Signal.Left(Math.Min(count, incumbent.Signal.Columns))));
        int capacity = Rows.Subset.Capacity;
        using Workspace.Scope scope = _partial.Open(frame.A, workspace.AdjointOf(subspace), frame.Rules.Allowed, capacity, exchanges: false);
        _partial.Start(frame.Rules.Required, frame.Rules.Required.Length, exchanges: false);
        while (_partial.Subset.Count < count - subspace.Rows && Context.MayGoOn && _partial.TryAddBest(0))
        {
            Context.CountIteration();
        }

        ReadOnlySpan<int> picked = _partial.Subset.Chosen;
        Block<T> enlarged = workspace.Matrix<T>(subspace.Rows + picked.Length, subspace.Columns);
        enlarged.Top(subspace.Rows).CopyFrom(subspace);
        frame.A.Gather(picked, enlarged.RowRange(subspace.Rows, picked.Length));
        Rows.Set(Rank(frame.Rules, Closeness(frame.A, Orthonormal(enlarged)), picked), _partial.Subset.Locked, count);
    }
}
