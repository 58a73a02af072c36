using Owl.Solver.Penalized;
using Owl.Solver.Problems;

namespace Owl.Solver.Recovery;

/// <summary>Scores rows by their weighted norms as the reweighted owl iteration lowers γ.</summary>
internal sealed class OwlRoute<T>(Problem<T> problem, Referee<T> referee, PenaltyMethod<T> penalty)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>True if the search can stop.</summary>
    /// <param name="gammaFactor">What γ is multiplied by at each step.</param>
    /// <param name="polish">Whether the last scores are polished even if their rows do not fit.</param>
    public bool Run(double gammaFactor, bool polish)
    {
        using Workspace.Scope scope = problem.Workspace.Open();
        (Iterate<T> iterate, ReweightedIteration<T> iteration, Block<T> y) = (penalty.Iterate, penalty.Reweighted, referee.Signal);
        double norm = problem.Signals.Values[0], variance = referee.Noise.Variance ?? (1e-3 * y.SquaredNorm() / y.Rows / y.Columns);
        double target = Math.Sqrt(variance * y.Rows * y.Columns) / norm, last = Scalar.IsSingle<T>() ? 1e-4 : PublishedPath<T>.LowestStage;
        iterate.Reset(y, norm);
        (iterate.Alpha, iterate.Gamma) = (0.1 * target, 1);
        Starts<T>.Ridge(problem, iterate, iterate.Alpha);
        int steps = (int)(1.5 * Math.Log(last) / Math.Log(gammaFactor));
        for (int step = 1, nextOffer = 3; step <= steps && problem.Interruption is null && iteration.Step(target); step++)
        {
            if (step == nextOffer)
            {
                nextOffer += 2 + (step / 8);
                if (referee.Offer(iterate.Rows, iteration.Norms, SolverMethod.Owl, isFinal: false) && problem.Interruption is null)
                {
                    return true;
                }
            }

            iteration.DropFadedRows();
            iterate.Gamma = Math.Max(last, iterate.Gamma * gammaFactor);
        }

        return referee.Offer(iterate.Rows, iteration.Norms, SolverMethod.Owl, polish);
    }
}
