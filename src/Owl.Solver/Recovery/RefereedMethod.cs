using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Noise;

namespace Owl.Solver.Recovery;

/// <summary>One route, with the noise, the verdict and the refit left to a referee.</summary>
internal sealed class RefereedMethod<T> : InRangeMethod<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly IRoute<T> _route;
    private readonly Referee<T> _referee;
    private readonly Audit<T> _audit;
    private readonly WorkingSetSearch<T>? _inPlay;

    public RefereedMethod(Context<T> context, IRoute<T> route)
        : base(context)
    {
        (_route, _referee, _audit) = (route, new Referee<T>(context), new Audit<T>(context));

        // A baseline is there to be compared with, so it runs as published.
        _inPlay = route is BaselineRoute<T> ? null : new WorkingSetSearch<T>(context, _referee, [route]);
    }

    public override long ScratchElements =>
        Math.Max(_audit.ScratchElements, (_inPlay?.ScratchElements ?? 0) + _referee.ScratchElements + _route.ScratchElements);

    public override SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer) => goal.Alpha is null
        ? _audit.Examine(instance, base.Solve(instance, goal, start, answer), answer).Report
        : throw new ArgumentException($"The method {Context.Options.Method} has no penalty, so it takes no alpha.");

    public override SolveReport? TryWorkingSet(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer) =>
        _inPlay?.TrySolve(frame, goal, default, answer);

    public override SolveReport? TryUnsettled(Answer<T> answer) => _inPlay?.Unsettled(answer);

    public override SolveReport SolveIn(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope scope = _referee.Open(frame, goal, NoiseModel.Choose(frame, goal));
        _route.Run(frame, _referee);
        return _referee.Finish(answer);
    }
}
