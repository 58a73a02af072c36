using Owl.Solver.Problems;
using Owl.Solver.Subsets;

namespace Owl.Solver.Recovery;

/// <summary>
/// A penalty method needs δ. Where none is given and Y shows no floor, a quick search for the rows finds it from their
/// residual. If that finds no sparse fit either, the fit asked for is exact.
/// </summary>
internal sealed class NoiseEstimatingMethod<T> : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Problem<T> _problem;
    private readonly IMethod<T> _penalty;
    private readonly Referee<T> _referee;
    private readonly BayesianRoute<T> _bayesian;

    public NoiseEstimatingMethod(Problem<T> problem, IMethod<T> penalty, Referee<T>? referee = null)
    {
        (_problem, _penalty, _referee) = (problem, penalty, referee ?? new Referee<T>(problem));
        _bayesian = new BayesianRoute<T>(problem, _referee);
    }

    public long ScratchBytes => Math.Max(_penalty.ScratchBytes, _referee.ScratchBytes + _bayesian.ScratchBytes);

    public SolveReport Solve()
    {
        if (_problem.Request is { NoiseLevel: null, Alpha: null, Count: null } && NoiseModel.Choose(_problem) is { Variance: null } unknown)
        {
            using Workspace.Scope scope = _problem.Workspace.Open();
            var random = new Shuffler(_problem.Options.Seed);
            _referee.Begin(unknown);
            _ = _bayesian.Run(BayesianPlan.Careful, ref random) || GreedyRoute.Run(_problem, _referee);
            if (_referee.Best is { IsRecovery: true, Variance: > 0 and double variance })
            {
                _problem.AssumeNoise(_problem.Signals.NoiseLevelOf(variance));
            }
        }

        return _penalty.Solve();
    }
}
