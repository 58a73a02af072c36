using Owl.Solver.Problems;
using Owl.Solver.Subsets;

namespace Owl.Solver.Recovery;

/// <summary>One run of rank-aware sparse Bayesian learning, with exchanges and pruning.</summary>
internal sealed class BayesianMethod<T> : RefereedMethod<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly BayesianRoute<T> _route;

    public BayesianMethod(Problem<T> problem)
        : base(problem) => _route = new BayesianRoute<T>(problem, Referee);

    public override long ScratchBytes => base.ScratchBytes + _route.ScratchBytes;

    protected override void Search()
    {
        var random = new Shuffler(Problem.Options.Seed);
        _route.Run(BayesianPlan.Careful, ref random);
    }
}
