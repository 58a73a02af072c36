using Owl.Solver.Problems;
using Owl.Solver.Subsets;

namespace Owl.Solver.Recovery;

/// <summary>Adds the row that gains most until the fit is reached, then leaves exchanging and pruning to the referee.</summary>
internal static class GreedyRoute
{
    /// <summary>True if the search can stop.</summary>
    public static bool Run<T>(Problem<T> problem, Referee<T> referee)
        where T : unmanaged, INumberBase<T>
    {
        referee.Polisher.Search.Start(problem.Rules.Required, problem.Rules.Required.Length, exchanges: false);
        return Grow(problem, referee);
    }

    /// <summary>Starts again from the best rows so far, with some of them replaced at random.</summary>
    public static bool Kick<T>(Problem<T> problem, Referee<T> referee, ref Shuffler random)
        where T : unmanaged, INumberBase<T>
    {
        SubsetSearch<T> search = referee.Polisher.Search;
        search.Start(referee.BestRows, Math.Min(problem.Rules.Required.Length, referee.BestRows.Length), exchanges: true);
        search.Kick(ref random);
        problem.Iterations++;
        search.Exchange(problem.Clock);
        return referee.OfferSubset(SolverMethod.Greedy);
    }

    private static bool Grow<T>(Problem<T> problem, Referee<T> referee)
        where T : unmanaged, INumberBase<T>
    {
        Polisher<T> polisher = referee.Polisher;
        int? count = problem.IndependentCount;

        // Without a noise level there is no telling when to stop, so go far and let pruning choose.
        int limit = count ?? (referee.Noise.Variance is null ? Math.Min(polisher.MostRows, Math.Max(referee.Noise.Rank, (2 * problem.Atoms.Dimension / 3) + 1)) : polisher.MostRows);
        double threshold = count is null && referee.Noise.Variance is not null ? polisher.RowThreshold : problem.ExactResidual * problem.ExactResidual;
        while (polisher.Search.Subset.Count < limit && problem.Interruption is null && polisher.Search.TryAddBest(threshold))
        {
            problem.Iterations++;
        }

        return referee.OfferSubset(SolverMethod.Greedy);
    }
}
