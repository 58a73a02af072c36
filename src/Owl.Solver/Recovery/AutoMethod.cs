using Owl.Solver.Penalized;
using Owl.Solver.Problems;
using Owl.Solver.Subsets;

namespace Owl.Solver.Recovery;

/// <summary>Tries the routes from the cheapest up, and stops at the first certified answer or when the effort is spent.</summary>
internal sealed class AutoMethod<T> : RefereedMethod<T>
    where T : unmanaged, INumberBase<T>
{
    // Restarts are limited by their arithmetic, not by time, so that the answer is the same on every run.
    private const double RestartOperations = 4e9;
    private const int MostRestarts = 100;
    private const int EnoughAgreement = 8;

    private readonly BayesianRoute<T> _bayesian;
    private readonly OwlMethod<T> _owl;
    private readonly IMethod<T> _penalized;
    private readonly Tracker<T> _tracker;
    private Shuffler _random;

    public AutoMethod(Problem<T> problem)
        : base(problem)
    {
        (_bayesian, _owl, _tracker) = (new(problem, Referee), new(problem, Referee), new(problem, Referee.Polisher.Search));
        _penalized = problem.Options.RowWeights.Count > 0 ? new NoiseEstimatingMethod<T>(problem, _owl, Referee) : _owl;
    }

    public override long ScratchBytes => _owl.ScratchBytes + _bayesian.ScratchBytes;

    public override SolveReport Solve()
    {
        // Only the penalty gives α and row weights a meaning.
        if (Problem.Request.Alpha is not null || Problem.Options.RowWeights.Count > 0)
        {
            return _penalized.Solve();
        }

        if (Problem.Request.WarmStart && _tracker.TryConfirm() is { } confirmed)
        {
            return confirmed;
        }

        SolveReport report = SolveAfresh();
        _tracker.Remember(report);
        return report;
    }

    protected override void Search()
    {
        _random = new Shuffler(Problem.Options.Seed);
        if ((Problem.Request.WarmStart && Referee.OfferRows(Problem.Answer.Rows, SolverMethod.Auto)) || SearchOnce() || Problem.Options.Effort == Effort.Fast)
        {
            return;
        }

        // An answer that cannot be certified is still believed once enough separate tries have come to it.
        int scale = Problem.Options.Effort == Effort.Thorough ? 8 : 1;
        double restartCost = 2.0 * BayesianPlan.Restart.Steps * Problem.Atoms.Count * Problem.Atoms.Dimension * Problem.Atoms.Dimension;
        int restarts = scale * (int)Math.Clamp(RestartOperations / restartCost, 1, MostRestarts);
        for (int restart = 0; restart < restarts && !(Referee.Best is { IsRecovery: true } && Referee.Agreement >= scale * EnoughAgreement); restart++)
        {
            if (_bayesian.Run(BayesianPlan.Restart, ref _random) || GreedyRoute.Kick(Problem, Referee, ref _random))
            {
                return;
            }
        }
    }

    private SolveReport SolveAfresh()
    {
        SolveReport report;
        using (Problem.Workspace.Open())
        {
            report = base.Solve();
        }

        if (report.Status != SolveStatus.NoSparseFit || Problem.NoiseLevel is null || report.NoiseDisagrees)
        {
            return report;
        }

        // With few signals Y shows no floor, and the level given may simply be a little too low.
        Referee.Begin(new NoiseModel(null, report.SignalRank, Disagrees: true) { RankDisagrees = report.RankDisagrees });
        SearchOnce();
        return Referee.Status == SolveStatus.Converged ? Referee.Finish() : report;
    }

    private bool SearchOnce() => _bayesian.Run(BayesianPlan.Quick, ref _random) || GreedyRoute.Run(Problem, Referee)
        || (Problem.Options.Effort != Effort.Fast && (_bayesian.Run(BayesianPlan.Careful, ref _random) || _owl.Route.Run(ReweightedPath<T>.QuickFactor, polish: true)));
}
