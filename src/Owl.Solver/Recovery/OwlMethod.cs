using Owl.Solver.Penalized;
using Owl.Solver.Problems;

namespace Owl.Solver.Recovery;

/// <summary>owl by the reweighted step. An exact fit ends as soon as the largest rows give one, which takes far fewer steps than converging; in a hard problem they may need an exchange.</summary>
internal sealed class OwlMethod<T> : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Problem<T> _problem;
    private readonly Referee<T> _referee;
    private readonly PenaltyMethod<T> _penalty;

    public OwlMethod(Problem<T> problem, Referee<T>? referee = null)
    {
        (_problem, _referee, _penalty) = (problem, referee ?? new Referee<T>(problem), new PenaltyMethod<T>(problem, SolverMethod.Owl));
        Route = new OwlRoute<T>(problem, _referee, _penalty);
    }

    public OwlRoute<T> Route { get; }

    public long ScratchBytes => _referee.ScratchBytes + _penalty.ScratchBytes;

    public SolveReport Solve() => (TryExactFit() ?? _penalty.Solve()) with { Method = SolverMethod.Owl };

    private SolveReport? TryExactFit()
    {
        if (_problem.Request is not { Alpha: null, Count: null, NoiseLevel: null or 0, IsTolerance: false } || _problem.Options is not { RowWeights.Count: 0, Gamma: null or < 1e-3 })
        {
            return null;
        }

        using Workspace.Scope scope = _problem.Workspace.Open();
        var noise = NoiseModel.Choose(_problem);
        if (noise.Variance > 0)
        {
            return null;
        }

        _referee.Begin(noise with { Variance = 0 });
        _ = Route.Run(ReweightedPath<T>.QuickFactor, polish: false) || Route.Run(ReweightedPath<T>.SlowFactor, polish: true);
        return _referee.Best is { IsRecovery: true } && _referee.Finish() is { Status: SolveStatus.Converged } report ? report : null;
    }
}
