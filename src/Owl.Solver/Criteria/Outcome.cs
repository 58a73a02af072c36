using Owl.Solver.Model;

namespace Owl.Solver.Criteria;

/// <summary>How a search has ended, given the best that it found.</summary>
internal static class Outcome
{
    /// <summary>A fit to more than this many times the noise that the caller allowed is not the fit that was asked for.</summary>
    public const double MostExcess = 2;

    /// <summary>The status of a search for a count that was not interrupted.</summary>
    public static SolveStatus OfCount(in Candidate best, int count) => best.Size < count ? SolveStatus.RankReached : SolveStatus.Converged;

    /// <summary>The status of a search for a fit that was not interrupted.</summary>
    public static SolveStatus OfFit<T>(in Candidate best, in NoiseEstimate noise, in Frame<T> frame, double? givenMisfit, double unsearchedSquared)
        where T : unmanaged, INumberBase<T>
    {
        double allowed = Math.Max(MostExcess * givenMisfit ?? double.PositiveInfinity, Criterion.StoredRounding * frame.Y.Norm);
        if (frame.Y.OutsideSquared > allowed * allowed)
        {
            return SolveStatus.NoFit;
        }

        double wholeSquared = best.SquaredResidual + unsearchedSquared + frame.Y.OutsideSquared;
        bool isTooNoisy = noise.Disagrees && wholeSquared > allowed * allowed;
        bool isEmptyGuess = best.Size == 0 && (givenMisfit is null || noise.Variance is null);
        return best.IsRecovery && !isTooNoisy && !isEmptyGuess ? SolveStatus.Converged : SolveStatus.NoSparseFit;
    }

    /// <summary>The first reason to doubt the answer: its status, then the rank given, then its own certificate.</summary>
    public static Doubt DoubtOf(SolveStatus status, in NoiseEstimate noise, in Candidate best) => status switch
    {
        SolveStatus.Converged or SolveStatus.RankReached => noise.RankDisagrees ? Doubt.RankTooLow : best.Doubt,
        SolveStatus.NoSparseFit when best is { Fits: true, IsRecovery: false } => Doubt.CouldBeChance,
        SolveStatus.NoFit or SolveStatus.NoSparseFit => Doubt.DoesNotFit,
        _ => Doubt.Interrupted,
    };
}
