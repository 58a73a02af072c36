using Owl.Solver.Execution;

namespace Owl.Solver.Penalties;

/// <summary>The published schedule: γ falls in stages from 1, and in each stage α moves until the misfit is in its band.</summary>
internal sealed class PublishedPath<T>(Context<T> context, Iterate<T> iterate, ProximalIteration<T> iteration) : IPath
    where T : unmanaged, INumberBase<T>
{
    private const double StageTolerance = 1e-4;
    private const double FirstAlphaShare = 0.2;
    private const double Unchanged = 1e-6;
    private const int StepsBeforeALook = 1000;

    // The misfit can jump over the band as α moves. After this many turns a fit below the band is accepted.
    private const int MaxTurns = 6;

    public SolveStatus Run(FitBand? band, double gamma, bool warm, double tolerance)
    {
        if (band is not null && !(iterate.Alpha > 0))
        {
            iterate.Alpha = FirstAlphaShare * Math.Max(Starts<T>.LargestAlpha(iterate.A, iterate.Scales, iterate.Rules, iterate.Y, context.Algebra), Scalar.Epsilon<T>());
        }

        if (!warm && context.Options.Continuation)
        {
            double lastStage = 1.001 * Math.Max(gamma, GammaSchedule.Lowest / 2);
            for (double stage = 1; stage > lastStage; stage = GammaSchedule.Published.Next(stage, 0))
            {
                iterate.Gamma = stage;
                SolveStatus end = Settle(band, Math.Max(tolerance, StageTolerance), strict: false);
                if (end is not (SolveStatus.Converged or SolveStatus.Stalled))
                {
                    return end;
                }
            }
        }
        else if (!warm && gamma < 1)
        {
            Starts<T>.Ridge(context, iterate, iterate.Alpha);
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

    // Without a minimiser the steps would never end, so ever longer runs of them are followed by a look.
    private SolveStatus RunUnlessEscaping(double tolerance)
    {
        for (int steps = StepsBeforeALook; ; steps = Math.Min(2 * steps, 1 << 28))
        {
            SolveStatus end = iteration.Run(tolerance, strict: true, steps);
            if (end != SolveStatus.IterationLimit || !context.MayGoOn)
            {
                return end;
            }

            if (Escape<T>.IsUnderWay(context, iterate, iteration))
            {
                return SolveStatus.Unbounded;
            }
        }
    }

    private SolveStatus Settle(FitBand? goal, double tolerance, bool strict)
    {
        SolveStatus end = goal is null && strict ? RunUnlessEscaping(tolerance) : iteration.Run(tolerance, strict);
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

            using Workspace.Scope scope = context.Workspace.Open();
            Block<T> before = context.Workspace.CopyOf(iterate.Z);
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
