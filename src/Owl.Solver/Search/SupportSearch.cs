using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Search;

/// <summary>
/// The search for the true rows under white noise and an exact A, whatever the fit. It tries the routes in order, and stops at the
/// first certified answer or when they are spent.
/// </summary>
internal sealed class SupportSearch<T> : InRangeMethod<T>
    where T : unmanaged, INumberBase<T>
{
    // Rows that fit a given noise are the tail of a roughly sparse signal if a guessed noise keeps under this share of them.
    private const double FadingShare = 0.6;

    // That is worth a search only if their strengths have a heavy tail, or they take this share of the measurements.
    private const double NearlyAll = 0.9;

    private readonly Incumbent<T> _incumbent;
    private readonly WorkingSetSearch<T>? _inPlay;
    private readonly IRoute<T>[] _cheap;
    private readonly IRoute<T>[] _routes;

    /// <param name="context">The solver's.</param>
    /// <param name="incumbent">Holds the fit.</param>
    /// <param name="cheap">The routes that run first.</param>
    /// <param name="costly">Those that run only while the model is not in question.</param>
    public SupportSearch(Context<T> context, Incumbent<T> incumbent, IRoute<T>[] cheap, IRoute<T>[] costly)
        : base(context)
    {
        (_incumbent, _cheap, _routes) = (incumbent, cheap, [.. cheap, .. costly]);

        // A baseline is there to be compared with, so it runs as published.
        _inPlay = cheap is [BaselineRoute<T>] ? null : new WorkingSetSearch<T>(context, incumbent, [.. _routes.OrderByDescending(route => route is GreedyRoute<T>)]);
    }

    /// <summary>Runs last, if at all.</summary>
    public IRoute<T>? Restarts { get; init; }

    /// <summary>Runs first, where Y fills all of its dimensions.</summary>
    public PowerSearch<T>? Powers { get; init; }

    /// <summary>Whether a given noise level may be too low.</summary>
    public bool DoubtsLevel { get; init; }

    /// <summary>Whether a few strong rows are preferred to a great many that fit a given noise level.</summary>
    public bool AllowsRoughSparsity { get; init; }

    public override long ScratchElements =>
        Math.Max(Powers?.ScratchElements ?? 0, (_inPlay?.ScratchElements ?? 0) + _incumbent.ScratchElements + _routes.Max(route => route.ScratchElements));

    public override SolveReport? TryWorkingSet(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        if (_inPlay is null)
        {
            return null;
        }

        var noise = NoiseEstimate.Choose(frame, goal);
        SolveReport? report = _inPlay.TrySolve(frame, goal, noise, goal.NoiseLevel != 0 && HasAlternative(goal, noise), start, answer);
        if (report is not null || goal.Depth == Depth.Full || !Context.Shape.WholeIsCostly || frame.Instance.Design.StaysUnfilled(Context.Options.Effort))
        {
            return report;
        }

        answer.Restore();
        return new SolveReport { Status = SolveStatus.NoSparseFit, Doubt = Doubt.DoesNotFit, IsCutShort = true };
    }

    public override SolveReport? TryUnsettled(Answer<T> answer) => _inPlay?.Unsettled(answer);

    public override SolveReport SolveIn(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        var noise = NoiseEstimate.Choose(frame, goal);
        if (Powers is not null && PowerSearch<T>.Applies(frame, goal, noise) && Powers.TrySolve(frame, goal, noise, answer) is { } many)
        {
            return many;
        }

        SolveReport report = Search(frame, goal, noise, start, answer);
        bool hasFailed = report.Status == SolveStatus.NoSparseFit;
        bool mayBeMistaken = (hasFailed || (noise is { IsAmbiguous: true, Variance: null } && !report.IsCertified)) && HasAlternative(goal, noise);
        bool mayBeRough = AllowsRoughSparsity && goal is { NoiseLevel: not null, Count: null } && (hasFailed || MayFade(frame, report, answer));
        if ((!mayBeMistaken && !mayBeRough) || (report.IsCutShort && goal.Depth != Depth.AllRoutes))
        {
            return report;
        }

        using Workspace.Scope scope = _incumbent.Open(frame, goal, noise.Alternative);
        _incumbent.Run(frame, _routes);
        if (mayBeMistaken && _incumbent.Status == SolveStatus.Converged)
        {
            return _incumbent.Finish(answer);
        }

        int size = _incumbent.BestRows().Length;
        if (!mayBeRough || size == 0 || size > FadingShare * answer.Support.Length || !Context.MayGoOn)
        {
            return report;
        }

        // So many rows fit the noise by chance, and their values are mostly error. The few that stand out are the better answer.
        SolverMethod route = _incumbent.Finish(answer).Method;
        return report with { Status = SolveStatus.NoSparseFit, Doubt = Doubt.DoesNotFit, Method = route, IsRoughlySparse = true };
    }

    private bool HasAlternative(in Goal goal, in NoiseEstimate noise) =>
        goal.Count is null && (noise.IsAmbiguous || (DoubtsLevel && goal.Misfit is not null && !noise.Disagrees));

    private bool MayFade(in Frame<T> frame, in SolveReport report, Answer<T> answer) => report.Doubt == Doubt.NotUnique
        && (answer.Support.Length > NearlyAll * frame.A.Dimension || Strengths.HaveHeavyTail(answer, frame.Rules, Context.Workspace));

    private SolveReport Search(in Frame<T> frame, in Goal goal, NoiseEstimate noise, in Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope scope = _incumbent.Open(frame, goal, noise);
        if (start.Exists && _inPlay is not null)
        {
            _incumbent.OfferSupport(start.Support, SolverMethod.Auto);
        }

        if (_inPlay is { LeftAFit: true } && !_incumbent.IsDone)
        {
            _incumbent.OfferSupport(answer.Support, SolverMethod.Greedy);
        }

        if (start.IsCertified && !_incumbent.BestRows().ContainsAnyExcept(start.Support))
        {
            _incumbent.WaiveAgreement();
        }

        _incumbent.Run(frame, _cheap);
        bool isCutShort = StopsAfterCheapRoutes(frame, goal.Depth, answer);
        if (!isCutShort)
        {
            _incumbent.Run(frame, _routes.AsSpan(_cheap.Length));
            isCutShort = goal.Depth != Depth.Full && _incumbent.Best is not { IsRecovery: true };
        }

        if (!isCutShort && !_incumbent.IsDone)
        {
            Restarts?.Run(frame, _incumbent);
        }

        return _incumbent.Finish(answer) with { IsCutShort = isCutShort };
    }

    private bool StopsAfterCheapRoutes(in Frame<T> frame, Depth depth, Answer<T> answer)
    {
        // A certificate that lacks only a second opinion is always worth the other routes.
        if (depth is Depth.Full or Depth.AllRoutes || _incumbent.Best is { Doubt: Doubt.None })
        {
            return false;
        }

        if (_incumbent.ShouldStopEarly(depth))
        {
            return true;
        }

        _incumbent.Finish(answer);
        return Strengths.HaveHeavyTail(answer, frame.Rules, Context.Workspace);
    }
}
