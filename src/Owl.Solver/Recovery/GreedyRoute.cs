using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;

namespace Owl.Solver.Recovery;

/// <summary>Adds the row that gains most until the fit is reached, then leaves exchanging and pruning to the referee.</summary>
internal sealed class GreedyRoute<T>(Context<T> context) : IRoute<T>
    where T : unmanaged, INumberBase<T>
{
    public long ScratchElements => 0;

    public void Run(in Frame<T> frame, Referee<T> referee)
    {
        SubsetSearch<T> search = referee.Search;
        search.Start(frame.Rules.Required, frame.Rules.Required.Length, exchanges: false);
        (int limit, double threshold) = WhenToStop(frame, referee);
        while (search.Subset.Count < limit && context.MayGoOn && search.TryAddBest(threshold))
        {
            context.CountIteration();
        }

        referee.OfferSubset(SolverMethod.Greedy);
    }

    private static (int Limit, double Threshold) WhenToStop(in Frame<T> frame, Referee<T> referee)
    {
        if (referee.Standard.Count is { } count)
        {
            return (count, frame.Y.ExactSquared);
        }

        if (referee.Noise.Variance is not null)
        {
            return (referee.MostRows, RowVerdict.Threshold(referee.Standard, referee.Fit));
        }

        // Without a noise level there is no telling when to stop, so go far and let pruning choose.
        int far = Math.Max(referee.Noise.Rank, (2 * frame.A.Dimension / 3) + 1);
        return (Math.Min(referee.MostRows, far), frame.Y.ExactSquared);
    }
}
