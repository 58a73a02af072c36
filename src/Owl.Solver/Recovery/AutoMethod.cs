using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Penalized;
using Owl.Solver.Verdicts;

namespace Owl.Solver.Recovery;

/// <summary>Tries the routes from the cheapest up, and stops at the first certified answer or when the effort is spent.</summary>
internal sealed class AutoMethod<T> : InRangeMethod<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Referee<T> _referee;
    private readonly Tracker<T> _tracker;
    private readonly IMethod<T> _penalized;
    private readonly WorkingSetSearch<T> _inPlay;
    private readonly IRoute<T>[] _routes;
    private readonly RestartRoute<T>? _restarts;

    public AutoMethod(Context<T> context)
        : base(context)
    {
        _referee = new Referee<T>(context);
        _tracker = new Tracker<T>(context, _referee.Search);
        var owl = new OwlMethod<T>(context, _referee);
        _penalized = context.Options.RowWeights.Count > 0 ? new NoiseEstimatingMethod<T>(context, owl) : owl;

        var learner = new BayesianLearner<T>(context);
        IRoute<T>[] cheap = [learner.Route(BayesianPlan.Quick), new GreedyRoute<T>(context)];
        IRoute<T>[] costly = [learner.Route(BayesianPlan.Careful), new OwlRoute<T>(context, owl.Minimizer, GammaSchedule.Quick, polishes: true)];
        bool isFast = context.Options.Effort == Effort.Fast;
        _routes = isFast ? cheap : [.. cheap, .. costly];
        _inPlay = new WorkingSetSearch<T>(context, _referee, [.. _routes.OrderByDescending(route => route is GreedyRoute<T>)]);
        _restarts = isFast ? null : new RestartRoute<T>(context, learner);
    }

    public override long ScratchElements =>
        Math.Max(_penalized.ScratchElements, _inPlay.ScratchElements + _referee.ScratchElements + _routes.Max(route => route.ScratchElements));

    public override SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        // Only the penalty gives α and row weights a meaning.
        if (goal.Alpha is not null || instance.Rules.HasWeights)
        {
            return _penalized.Solve(instance, goal, start, answer);
        }

        if (_tracker.TryConfirm(instance, goal, start, answer) is { } confirmed)
        {
            return confirmed;
        }

        SolveReport report = base.Solve(instance, goal, start, answer);
        _tracker.Remember(report, answer);
        return report;
    }

    public override SolveReport? TryWorkingSet(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer) =>
        _inPlay.TrySolve(frame, goal, start, answer);

    public override SolveReport SolveIn(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        SolveReport report = Search(frame, goal, start, answer);
        bool mayBeToldTooLittle = report is { Status: SolveStatus.NoSparseFit, NoiseDisagrees: false } && goal.Misfit is not null;
        if (!mayBeToldTooLittle)
        {
            return report;
        }

        // With few signals Y shows no floor, so only a search can show that the level given is a little too low.
        var unknown = new NoiseModel(null, report.SignalRank, Disagrees: true) { RankDisagrees = report.RankDisagrees };
        using Workspace.Scope scope = _referee.Open(frame, goal, unknown);
        _referee.Run(frame, _routes);
        return _referee.Status == SolveStatus.Converged ? _referee.Finish(answer) : report;
    }

    private SolveReport Search(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope scope = _referee.Open(frame, goal, NoiseModel.Choose(frame, goal));
        if (start.Exists)
        {
            _referee.OfferSupport(start.Support, SolverMethod.Auto);
        }

        _referee.Run(frame, _routes);
        if (!_referee.IsDone)
        {
            _restarts?.Run(frame, _referee);
        }

        return _referee.Finish(answer);
    }
}
