using Owl.Solver.Penalized;
using Owl.Solver.Problems;

namespace Owl.Solver.Recovery;

/// <summary>
/// owl by the reweighted step. An exact fit ends as soon as the largest rows give one, which takes far fewer steps
/// than converging. In a hard problem, rows are exchanged to leave a poor local minimum.
/// </summary>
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

    private bool SeeksFewestRows => _problem.Options is { RowWeights.Count: 0, Gamma: null or < 1e-3 };

    public SolveReport Solve() => (TryExactFit() ?? Restart(Minimize())) with { Method = SolverMethod.Owl };

    private SolveReport Minimize()
    {
        using Workspace.Scope scope = _problem.Workspace.Open();
        return _penalty.Solve();
    }

    // Too many rows to be unique may be a poor local minimum. If fewer of them fit, converge again from those.
    private SolveReport Restart(SolveReport report)
    {
        Answer<T> answer = _problem.Answer;
        if (report is not { Status: SolveStatus.Converged, NoiseLevel: > 0, Alpha: not null } || _problem.Request.IsTolerance || !SeeksFewestRows
            || 2 * answer.Rows.Length < _problem.Atoms.Dimension + report.SignalRank)
        {
            return report;
        }

        using (_problem.Workspace.Open())
        {
            Span<double> norms = _problem.Workspace.Span<double>(answer.Rows.Length);
            RowKernels.Norms(answer.Values.View, norms);
            _referee.Begin(NoiseModel.Choose(_problem));
            _referee.Offer(answer.Rows, norms, SolverMethod.Owl, isFinal: true);
            if (_referee.Best is not { IsRecovery: true, Rows: > 0 } best || best.Rows >= answer.Rows.Length || _problem.Interruption is not null)
            {
                return report;
            }

            _referee.Finish();
        }

        _problem.StartFromAnswer();
        return Minimize();
    }

    private SolveReport? TryExactFit()
    {
        if (_problem.Request is not { Alpha: null, Count: null, NoiseLevel: null or 0, IsTolerance: false } || !SeeksFewestRows)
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
