namespace Owl.Solver.Criteria;

/// <summary>Does it fit, and does that mean anything?</summary>
internal static class FitVerdict
{
    // With the noise unknown, a fit that leaves less than this share of what its spare equations hold may be the true one.
    private const double PromisingShare = 1e-3;

    // A residual this far below the cost of the weakest row is no row's doing.
    private const double FarBelowARow = 1e-4;

    /// <summary>Whether the residual is what noise alone would leave. Without a known noise, that is none.</summary>
    public static bool Fits(in Standard standard, in Fit fit) =>
        fit.SquaredResidual <= Math.Max(standard.ExactSquared, (standard.Variance ?? 0) * standard.Statistics.FitLimit(fit.Size));

    /// <summary>Whether what lies outside the range of a tall A, which is misfit whichever rows are chosen, could be noise.</summary>
    public static bool OutsideIsNoise(in Standard standard, double outsideSquared)
    {
        Standard whole = standard with { Statistics = standard.Statistics with { Dimension = standard.Measurements } };
        return Fits(whole, new Fit(standard.Statistics.Dimension, 0, outsideSquared, 0));
    }

    /// <summary>Whether the support is close enough to a fit for pruning to be worth its cost.</summary>
    public static bool IsPromising(in Standard standard, in Fit fit)
    {
        if (Fits(standard, fit) || fit.SquaredResidual <= standard.RoundingSquared)
        {
            return true;
        }

        double spareShare = 1 - ((double)fit.Size / standard.Statistics.Dimension);
        return standard.Variance is null && fit.SquaredResidual < PromisingShare * spareShare * standard.SignalSquared;
    }

    /// <summary>Whether so few rows could not fit this well by chance.</summary>
    public static bool IsSparse(in Standard standard, in Fit fit)
    {
        if (standard.IsGuess(fit))
        {
            return standard.Evidence(fit) > standard.Statistics.StrongEvidence;
        }

        // Y of rank r needs r rows, and independent columns leave no choice of rows that chance could use.
        bool isForced = fit.Size == fit.Locked;
        bool hasNoChoice = standard.HasIndependentColumns && fit.Size < standard.Statistics.Choices;
        bool isFewestPossible = fit.Size <= standard.SignalRank && (fit.Size < standard.Measurements || fit.Size <= Standard.TinyDimension);
        return isForced || hasNoChoice || isFewestPossible || standard.Evidence(fit) > Statistics.ClearEvidence;
    }

    /// <summary>Whether the residual, or the weakest row, is small enough to be the rounding of a stored file.</summary>
    public static bool MayHoldRounding(in Standard standard, in Fit fit)
    {
        bool expectsNoNoise = standard.Variance is null or 0;
        bool hasSomethingToExplain = !standard.IsExact(fit) || fit.WeakestCost <= standard.RoundingSquared;
        return expectsNoNoise && fit.SquaredResidual <= standard.RoundingSquared && hasSomethingToExplain;
    }

    /// <summary>Whether the residual of a pruned support can only be such rounding.</summary>
    public static bool LeavesOnlyRounding(in Standard standard, in Fit fit) =>
        fit.SquaredResidual <= Math.Min(standard.RoundingSquared, FarBelowARow * fit.WeakestCost)
        && standard.Evidence(fit) > Statistics.ClearEvidence;
}
