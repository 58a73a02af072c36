using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Noise;
using Owl.Solver.Penalties;

namespace Owl.Solver.Recovery;

/// <summary>
/// For white noise and an exact A. It tries the routes from the cheapest up, and stops at the first certified answer or when the effort is spent.
/// </summary>
internal sealed class PlainSearch<T> : InRangeMethod<T>
    where T : unmanaged, INumberBase<T>
{
    // Rows that fit a given noise are the tail of a roughly sparse signal if a guessed noise keeps under this share of them.
    private const double FadingShare = 0.6;

    // That is worth a search only if their strengths have a heavy tail, or they take this share of the measurements.
    private const double NearlyAll = 0.9;

    private const int CheapRoutes = 2;

    private readonly Referee<T> _referee;
    private readonly WorkingSetSearch<T> _inPlay;
    private readonly IRoute<T>[] _routes;
    private readonly RestartRoute<T>? _restarts;

    public PlainSearch(Context<T> context, Referee<T> referee, Minimizer<T> owl)
        : base(context)
    {
        var learner = new BayesianLearner<T>(context);
        _referee = referee;
        IRoute<T>[] cheap = [learner.Route(BayesianPlan.Quick), new GreedyRoute<T>(context)];
        IRoute<T>[] costly = [learner.Route(BayesianPlan.Careful), new OwlRoute<T>(context, owl, GammaSchedule.Quick, polishes: true)];
        bool isFast = context.Options.Effort == Effort.Fast;
        _routes = isFast ? cheap : [.. cheap, .. costly];
        _inPlay = new WorkingSetSearch<T>(context, _referee, [.. _routes.OrderByDescending(route => route is GreedyRoute<T>)]);
        _restarts = isFast ? null : new RestartRoute<T>(context, learner);
    }

    public override long ScratchElements => _inPlay.ScratchElements + _referee.ScratchElements + _routes.Max(route => route.ScratchElements);

    public override SolveReport? TryWorkingSet(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        SolveReport? report = _inPlay.TrySolve(frame, goal, start, answer);
        if (report is not null || goal.Reach == Reach.Full || !Context.Shape.WholeIsCostly || frame.Instance.Design.StaysUnfilled(Context.Options.Effort))
        {
            return report;
        }

        answer.Restore();
        return new SolveReport { Status = SolveStatus.NoSparseFit, Doubt = Doubt.DoesNotFit, IsCutShort = true };
    }

    public override SolveReport? TryUnsettled(Answer<T> answer) => _inPlay.Unsettled(answer);

    public override SolveReport SolveIn(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        var noise = NoiseModel.Choose(frame, goal);
        SolveReport report = Search(frame, goal, noise, start, answer);
        bool hasFailed = report.Status == SolveStatus.NoSparseFit && goal.Misfit is not null;
        bool mayBeToldTooLittle = hasFailed && !report.NoiseDisagrees;
        bool mayBeRough = goal is { NoiseLevel: not null, Count: null } && !Context.Options.PlainModel && (hasFailed || MayFade(frame, report, answer));
        if (!mayBeToldTooLittle && !mayBeRough)
        {
            return report;
        }

        using Workspace.Scope scope = _referee.Open(frame, goal, noise.Disbelieved);
        _referee.Run(frame, _routes);
        if (mayBeToldTooLittle && _referee.Status == SolveStatus.Converged)
        {
            return _referee.Finish(answer);
        }

        int size = _referee.BestSupport.Length;
        if (!mayBeRough || size == 0 || size > FadingShare * answer.Support.Length || !Context.MayGoOn)
        {
            return report;
        }

        // So many rows fit the noise by chance, and their values are mostly error. The few that stand out are the better answer.
        SolverMethod route = _referee.Finish(answer).Method;
        return report with { Status = SolveStatus.NoSparseFit, Doubt = Doubt.DoesNotFit, Method = route, IsRoughlySparse = true };
    }

    private bool MayFade(in Frame<T> frame, in SolveReport report, Answer<T> answer) => report.Doubt == Doubt.NotUnique
        && (answer.Support.Length > NearlyAll * frame.A.Dimension || Strengths.HaveHeavyTail(answer.Values, Context.Workspace));

    private SolveReport Search(in Frame<T> frame, in Goal goal, NoiseModel noise, in Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope scope = _referee.Open(frame, goal, noise);
        if (start.Exists)
        {
            _referee.OfferSupport(start.Support, SolverMethod.Auto);
        }

        _referee.Run(frame, _routes.AsSpan(0, CheapRoutes));
        bool isCutShort = StopsAtAGlance(frame, goal.Reach, answer);
        if (!isCutShort)
        {
            _referee.Run(frame, _routes.AsSpan(CheapRoutes));
            isCutShort = goal.Reach == Reach.Routes && _referee.Best is not { IsRecovery: true };
        }

        if (!isCutShort && !_referee.IsDone)
        {
            _restarts?.Run(frame, _referee);
        }

        return _referee.Finish(answer) with { IsCutShort = isCutShort };
    }

    private bool StopsAtAGlance(in Frame<T> frame, Reach reach, Answer<T> answer)
    {
        // A certificate that lacks only a second opinion is always worth the other routes.
        if (reach is Reach.Full or Reach.Routes || _referee.Best is { Doubt: Doubt.None })
        {
            return false;
        }

        if (reach == Reach.Glance || Suspicion<T>.IsWarranted(frame, _referee.Standard, Context.Algebra))
        {
            return true;
        }

        _referee.Finish(answer);
        return Strengths.HaveHeavyTail(answer.Values, Context.Workspace);
    }
}
