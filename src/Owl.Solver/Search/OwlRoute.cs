using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Penalties;

namespace Owl.Solver.Search;

/// <summary>Scores rows by their weighted norms as the reweighted owl iteration lowers γ.</summary>
/// <param name="context">The solver's means.</param>
/// <param name="minimizer">Lends its iterate.</param>
/// <param name="schedule">How γ falls.</param>
/// <param name="polishes">Whether the last scores are polished even if their rows do not fit.</param>
internal sealed class OwlRoute<T>(Context<T> context, Minimizer<T> minimizer, GammaSchedule schedule, bool polishes) : IRoute<T>
    where T : unmanaged, INumberBase<T>
{
    // An unknown noise starts at this share of the signal.
    private const double GuessedNoiseShare = 1e-3;

    // The steps that reach the last γ, and half as many again to settle there.
    private const double StepsFactor = 1.5;

    public long ScratchElements => minimizer.ScratchElements;

    public void Run(in Frame<T> frame, Incumbent<T> incumbent)
    {
        (Iterate<T> iterate, ReweightedIteration<T> iteration) = (minimizer.Iterate, minimizer.Reweighted);
        Block<T> y = incumbent.Signal;
        using Workspace.Scope scope = iterate.Open(frame, y, unitColumns: incumbent.Criterion.Count is not null);
        double noiseSquared = (incumbent.Estimate.Variance * y.Rows * y.Columns) ?? (GuessedNoiseShare * y.SquaredNorm());
        double target = Math.Sqrt(noiseSquared) / iterate.SignalNorm;
        double last = GammaSchedule.DefaultLast<T>();
        (iterate.Alpha, iterate.Gamma) = (0.1 * target, 1);
        Starts<T>.Ridge(context, iterate, iterate.Alpha);
        int steps = (int)(StepsFactor * schedule.StepsTo(last));
        for (int step = 1, nextOffer = 3; step <= steps && context.MayGoOn && iteration.Step(target); step++)
        {
            if (step == nextOffer)
            {
                nextOffer += 2 + (step / 8);
                incumbent.OfferScores(iterate.Active, iteration.Norms, SolverMethod.Owl, isFinal: false);
                if (incumbent.IsSatisfied)
                {
                    return;
                }
            }

            iteration.DropFadedRows();
            iterate.Gamma = schedule.Next(iterate.Gamma, last);
        }

        incumbent.OfferScores(iterate.Active, iteration.Norms, SolverMethod.Owl, polishes);
    }
}
