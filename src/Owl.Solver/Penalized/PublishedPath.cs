using Owl.Solver.Problems;

namespace Owl.Solver.Penalized;

/// <summary>The published schedule: γ falls in stages from 1, and in each stage α moves until the misfit is in its band.</summary>
internal sealed class PublishedPath<T>(Problem<T> problem, Iterate<T> iterate, ProximalIteration<T> iteration) : IPath
    where T : unmanaged, INumberBase<T>
{
    public const double LowestStage = 1e-6;

    private const double StageTolerance = 1e-4;
    private const double FirstAlphaShare = 0.2;
    private const double Unchanged = 1e-6;

    // The misfit can jump over the band as α moves. After this many turns a fit below the band is accepted.
    private const int MaxTurns = 6;

    public SolveStatus Run(FitBand? band, double gamma, bool warm, double tolerance)
    {
        if (band is not null && !(iterate.Alpha > 0))
        {
            iterate.Alpha = FirstAlphaShare * Starts<T>.LargestCorrelation(problem, iterate);
        }

        if (!warm && problem.Options.Continuation)
        {
            for (double stage = 1; stage > Math.Max(gamma, LowestStage / 2) * 1.001; stage /= Math.Sqrt(10))
            {
                iterate.Gamma = stage;
                if (Settle(band, Math.Max(tolerance, StageTolerance), strict: false) is not (SolveStatus.Converged or SolveStatus.Stalled) and var end)
                {
                    return end;
                }
            }
        }
        else if (!warm && gamma < 1)
        {
            Starts<T>.Ridge(problem, iterate, iterate.Alpha);
        }

        iterate.Gamma = gamma;
        return Finish(band, tolerance);
    }

    /// <summary>Converges at the iterate's γ.</summary>
    public SolveStatus Finish(FitBand? band, double tolerance)
    {
        SolveStatus end = band is not null && tolerance < StageTolerance ? Settle(band, StageTolerance, strict: false) : SolveStatus.Converged;
        return end is SolveStatus.Converged or SolveStatus.Stalled ? Settle(band, tolerance, strict: true) : end;
    }

    private SolveStatus Settle(FitBand? goal, double tolerance, bool strict)
    {
        SolveStatus end = iteration.Run(tolerance, strict);
        (int turns, bool raised) = (0, false);
        while (goal is { } band && end is SolveStatus.Converged or SolveStatus.Stalled)
        {
            double misfit = iterate.Misfit();
            bool raise = misfit < band.Low;
            turns += raise == raised ? 0 : 1;
            if (misfit <= band.High && (!raise || turns > MaxTurns))
            {
                break;
            }

            if (iterate.Alpha < Scalar.Epsilon<T>() * Scalar.Epsilon<T>())
            {
                return SolveStatus.Stalled;
            }

            using Workspace.Scope scope = problem.Workspace.Open();
            Block<T> before = problem.Workspace.CopyOf(iterate.Z);
            iterate.Alpha *= band.AlphaFactor(misfit);
            (raised, end) = (raise, iteration.Run(tolerance, strict));
            if (raise && IsUnchanged(before))
            {
                break;
            }
        }

        return end;
    }

    private bool IsUnchanged(Block<T> before)
    {
        if (before.Rows != iterate.Count)
        {
            return false;
        }

        before.SetSum(before, -1, iterate.Z);
        return before.SquaredNorm() <= Unchanged * Unchanged * iterate.Z.SquaredNorm();
    }
}
