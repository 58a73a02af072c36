using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;

namespace Owl.Solver.Search;

/// <summary>Adds the group that gains most until the fit is reached, then leaves exchanging and pruning to the incumbent.</summary>
internal sealed class GreedyRoute<T>(Context<T> context) : IRoute<T>
    where T : unmanaged, INumberBase<T>
{
    // Under signs each addition is costly, so only so many more are tried past twice the support with the most evidence.
    private const int Patience = 8;

    public long ScratchElements => 0;

    public void Run(in Frame<T> frame, Incumbent<T> incumbent)
    {
        (IFit fit, Criterion criterion) = (incumbent.Fit, incumbent.Criterion);

        // Without a noise level there is no telling when to stop, so go far and let pruning choose.
        int far = criterion.Variance is null ? Math.Max(incumbent.Estimate.Rank, (2 * frame.A.Dimension / 3) + 1) : int.MaxValue;
        int mostDimensions = criterion.Count is null ? Math.Min(incumbent.MostDimensions, far) : int.MaxValue;
        var search = new LocalSearch<Criterion>(fit, criterion with { Variance = criterion.Variance ?? 0 }, context.Clock);
        bool isImpatient = frame.Rules.Signs != Signs.Free && criterion.Count is null;
        incumbent.StartFromRequired();
        (int mostGroups, double mostEvidence) = (criterion.Count ?? int.MaxValue, double.NegativeInfinity);
        while (fit.Chosen.Length < mostGroups && fit.Fit.Dimensions < mostDimensions && context.MayGoOn && search.TryAdd())
        {
            context.CountIteration();
            if (isImpatient && criterion.Evidence(fit.Fit) is var evidence && evidence > mostEvidence)
            {
                (mostGroups, mostEvidence) = ((2 * fit.Chosen.Length) + Patience, evidence);
            }
        }

        incumbent.OfferFit(SolverMethod.Greedy);
    }
}
