using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Penalties;
using Owl.Solver.Search;

namespace Owl.Solver.Recovery;

/// <summary>
/// owl by the reweighted step. An exact fit ends as soon as the largest rows give one, which takes far fewer steps
/// than converging. In a hard problem, rows are exchanged to leave a poor local minimum.
/// </summary>
internal sealed class OwlMethod<T> : InRangeMethod<T>
    where T : unmanaged, INumberBase<T>
{
    // From this γ up, the caller wants the penalty's own minimiser, and that need not have the fewest rows.
    private const double BluntGamma = 1e-3;

    private readonly Incumbent<T> _incumbent;
    private readonly PenaltyMethod<T> _penalty;
    private readonly IRoute<T>[] _exactRoutes;
    private readonly WorkingSetSearch<T>? _inPlay;

    public OwlMethod(Context<T> context, Incumbent<T> incumbent)
        : base(context)
    {
        (_incumbent, _penalty) = (incumbent, new PenaltyMethod<T>(context, SolverMethod.Owl));
        _exactRoutes =
        [
            new OwlRoute<T>(context, Minimizer, GammaSchedule.Quick, polishes: false),
            new OwlRoute<T>(context, Minimizer, GammaSchedule.Slow, polishes: true),
        ];
        _inPlay = context.Shape.RepaysAWorkingSet ? new WorkingSetSearch<T>(context, incumbent, _exactRoutes) : null;
    }

    public Minimizer<T> Minimizer => _penalty.Minimizer;

    public override long ScratchElements => (_inPlay?.ScratchElements ?? 0) + _incumbent.ScratchElements + _penalty.ScratchElements;

    private bool SeeksFewestRows => Context.Options is { RowWeights.Count: 0, Gamma: null or < BluntGamma };

    public override SolveReport? TryWorkingSet(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        SolveReport? report = ExactNoise(frame, goal) is { } none
            ? _inPlay?.TrySolve(frame, goal, none, mayRetry: false, default, answer)
            : _penalty.TryWorkingSet(frame, goal, start, answer);
        return report is { } found && !MayBeAPoorMinimum(frame, found, answer) ? found with { Method = SolverMethod.Owl } : null;
    }

    public override SolveReport SolveIn(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        if (TryExactFit(frame, goal, answer) is { } exact)
        {
            return exact with { Method = SolverMethod.Owl };
        }

        SolveReport report = _penalty.SolveIn(frame, goal, start, answer);
        if (MayBeAPoorMinimum(frame, report, answer) && TryFewerRows(frame, goal, answer))
        {
            using Workspace.Scope scope = Context.Workspace.Open();
            report = _penalty.SolveIn(frame, goal, answer.ToStart(), answer);
        }

        return report with { Method = SolverMethod.Owl };
    }

    // Null unless the goal is the fewest rows that fit exactly.
    private NoiseEstimate? ExactNoise(in Frame<T> frame, in Goal goal)
    {
        if (goal is not { Alpha: null, Count: null, Misfit: null or 0 } || !SeeksFewestRows)
        {
            return null;
        }

        var noise = NoiseEstimate.Choose(frame, goal);
        return noise.Variance > 0 ? null : noise with { Variance = 0 };
    }

    private SolveReport? TryExactFit(in Frame<T> frame, in Goal goal, Answer<T> answer)
    {
        if (ExactNoise(frame, goal) is not { } none)
        {
            return null;
        }

        using Workspace.Scope scope = _incumbent.Open(frame, goal, none);
        _incumbent.Run(frame, _exactRoutes);
        return _incumbent.Status == SolveStatus.Converged ? _incumbent.Finish(answer) : null;
    }

    // It has too many rows to be unique.
    private bool MayBeAPoorMinimum(in Frame<T> frame, in SolveReport report, Answer<T> answer) =>
        report is { Status: SolveStatus.Converged, NoiseLevel: > 0, Alpha: not null }
        && SeeksFewestRows
        && 2 * answer.Support.Length >= frame.A.Dimension + report.SignalRank;

    // If fewer rows than the answer's fit, they become the answer.
    private bool TryFewerRows(in Frame<T> frame, in Goal goal, Answer<T> answer)
    {
        using Workspace.Scope scope = _incumbent.Open(frame, goal, NoiseEstimate.Choose(frame, goal));
        Span<double> norms = Context.Workspace.Span<double>(answer.Support.Length);
        RowKernels.Norms(answer.Values.View, norms);
        frame.Rules.Groups.Pool(answer.Support, norms, Context.Workspace);
        _incumbent.OfferScores(answer.Support, norms, SolverMethod.Owl, isFinal: true);
        bool isFewer = _incumbent.Best is { IsRecovery: true, Size: > 0 } && _incumbent.BestRows().Length < answer.Support.Length;
        if (!isFewer || !Context.MayGoOn)
        {
            return false;
        }

        _incumbent.Finish(answer);
        return true;
    }
}
