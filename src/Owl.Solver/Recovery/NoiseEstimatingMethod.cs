using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Verdicts;

namespace Owl.Solver.Recovery;

/// <summary>
/// A penalty method needs δ. Where none is given and Y shows no floor, a quick search for the rows finds it from their
/// residual. If that finds no sparse fit either, the fit asked for is exact.
/// </summary>
internal sealed class NoiseEstimatingMethod<T>(Context<T> context, InRangeMethod<T> penalty) : InRangeMethod<T>(context)
    where T : unmanaged, INumberBase<T>
{
    private readonly Referee<T> _referee = new(context);
    private readonly IRoute<T>[] _routes = [new BayesianLearner<T>(context).Route(BayesianPlan.Careful), new GreedyRoute<T>(context)];

    public override long ScratchElements =>
        Math.Max(penalty.ScratchElements, _referee.ScratchElements + _routes.Max(route => route.ScratchElements));

    public override SolveReport SolveIn(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        bool isToldNothing = goal is { Misfit: null, Alpha: null, Count: null };
        return penalty.SolveIn(frame, isToldNothing ? goal with { NoiseLevel = NoiseOfASparseFit(frame, goal) } : goal, start, answer);
    }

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
