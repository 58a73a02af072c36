using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Recovery;

/// <summary>
/// A penalty method needs δ. Where none is given and Y shows no floor, a quick search for the rows finds it from their
/// residual. If that finds no sparse fit either, the fit asked for is exact.
/// </summary>
internal sealed class NoiseEstimatingMethod<T> : InRangeMethod<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly InRangeMethod<T> _penalty;
    private readonly Referee<T> _referee;
    private readonly IRoute<T>[] _routes;
    private readonly WorkingSetSearch<T> _inPlay;

    public NoiseEstimatingMethod(Context<T> context, InRangeMethod<T> penalty)
        : base(context)
    {
        (_penalty, _referee) = (penalty, new Referee<T>(context));
        _routes = [new BayesianLearner<T>(context).Route(BayesianPlan.Careful), new GreedyRoute<T>(context)];
        _inPlay = new WorkingSetSearch<T>(context, _referee, _routes);
    }

    public override long ScratchElements =>
        Math.Max(_penalty.ScratchElements, _inPlay.ScratchElements + _referee.ScratchElements + _routes.Max(route => route.ScratchElements));

    public override SolveReport? TryWorkingSet(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        if (!IsToldNothing(goal) || NoiseModel.Choose(frame, goal).Variance is not null)
        {
            return _penalty.TryWorkingSet(frame, goal, start, answer);
        }

        return _inPlay.TrySolve(frame, goal, default, answer) is { Status: SolveStatus.Converged, NoiseLevel: { } level }
            ? _penalty.TryWorkingSet(frame, goal with { NoiseLevel = level * frame.Y.Scale }, start, answer)
            : null;
    }

    public override SolveReport SolveIn(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        Goal told = IsToldNothing(goal) ? goal with { NoiseLevel = NoiseOfASparseFit(frame, goal) } : goal;
        return _penalty.SolveIn(frame, told, start, answer);
    }

    private static bool IsToldNothing(in Goal goal) => goal is { Misfit: null, Alpha: null, Count: null };

    // Null if Y has a floor of its own, or no few rows fit.
    private double? NoiseOfASparseFit(in Frame<T> frame, in Goal goal)
    {
        var noise = NoiseModel.Choose(frame, goal);
        if (noise.Variance is not null)
        {
            return null;
        }

        using Workspace.Scope scope = _referee.Open(frame, goal, noise);
        _referee.Run(frame, _routes);
        return _referee.Best is { IsRecovery: true, Variance: > 0 and double variance } ? frame.Y.NoiseLevelOf(variance) : null;
    }
}
