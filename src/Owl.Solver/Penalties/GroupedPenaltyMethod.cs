using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Penalties;

/// <summary>A penalty on groups. The usual steps take each group's norm, and ℓ2,1 at an α has a working set and a duality gap.</summary>
internal sealed class GroupedPenaltyMethod<T>(Context<T> context, GroupMap groups, SolverMethod method) : InRangeMethod<T>(context)
    where T : unmanaged, INumberBase<T>
{
    private readonly PenaltyMethod<T> _penalty = new(context, method);
    private readonly SplitMinimizer<T>? _lasso = method == SolverMethod.L21 ? new(context, groups, method) : null;

    public override long ScratchElements => Math.Max(_penalty.ScratchElements, _lasso?.ScratchElements ?? 0);

    public override SolveReport? TryWorkingSet(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        if (_lasso is null || goal.Alpha is not { } alpha)
        {
            return null;
        }

        int rank = Context.Options.ReduceSignals ? Math.Min(goal.Rank ?? int.MaxValue, frame.Spectrum.Rank) : frame.Spectrum.Rank;
        using Workspace.Scope scope = _lasso.Open(frame, rank, unitColumns: false);
        _lasso.Resume(start);
        return _lasso.AtAlpha(alpha, answer) with { Method = method };
    }

    public override SolveReport SolveIn(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer) =>
        _penalty.SolveIn(frame, goal, start, answer) with { Method = method };
}
