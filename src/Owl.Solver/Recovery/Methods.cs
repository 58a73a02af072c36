using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Penalties;

namespace Owl.Solver.Recovery;

/// <summary>The one list of methods. The command line and the tests take their names from the enum.</summary>
internal static class Methods
{
    public static IMethod<T> Create<T>(Context<T> context)
        where T : unmanaged, INumberBase<T>
    {
        SolverMethod method = context.Options.Method;
        return method switch
        {
            _ when context.Options.Posterior => new PosteriorMethod<T>(context),
            SolverMethod.Auto => new AutoMethod<T>(context),
            SolverMethod.Owl => new NoiseEstimatingMethod<T>(context, new OwlMethod<T>(context, new Referee<T>(context))),
            SolverMethod.OwlPaper or SolverMethod.L21 => new NoiseEstimatingMethod<T>(context, new PenaltyMethod<T>(context, method)),
            SolverMethod.Sbl => new RefereedMethod<T>(context, new BayesianLearner<T>(context).Route(BayesianPlan.Careful)),
            SolverMethod.Greedy => new RefereedMethod<T>(context, new GreedyRoute<T>(context)),
            SolverMethod.RaOrmp => new RefereedMethod<T>(context, new RaOrmpRoute<T>(context)),
            SolverMethod.SaMusic => new RefereedMethod<T>(context, new SaMusicRoute<T>(context)),
            SolverMethod.Sniht => new RefereedMethod<T>(context, new SnihtRoute<T>(context)),
            _ => throw new ArgumentException($"The method {method} selects columns, and does not recover rows."),
        };
    }
}
