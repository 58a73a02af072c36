namespace Owl.Solver.Criteria;

/// <summary>Keep this row? The answer goes by the count if there is one, else by the noise, else by the evidence.</summary>
internal static class RowVerdict
{
    /// <summary>The gain that a row must pass to be worth having.</summary>
    public static double Threshold(in Standard standard, in Fit fit) =>
        Math.Max(standard.ExactSquared, standard.VarianceOf(fit) * standard.Statistics.RowLimit);

    /// <summary>Whether the fit is better off without its weakest row.</summary>
    public static bool HasSurplus(in Standard standard, in Fit fit)
    {
        if (!double.IsFinite(fit.WeakestCost))
        {
            return false;
        }

        double without = fit.SquaredResidual + fit.WeakestCost;
        if (standard.Count is { } count)
        {
            return fit.Size > count || without <= standard.ExactSquared;
        }

        return standard.IsGuess(fit)
            ? standard.Evidence(fit.Size - 1, without) > standard.Evidence(fit)
            : fit.WeakestCost <= Threshold(standard, fit);
    }

    /// <summary>The gain that one more row must pass, where the best on offer gains this much.</summary>
    public static double AdditionThreshold(in Standard standard, in Fit fit, double bestGain)
    {
        if (standard.Count is not null)
        {
            return standard.ExactSquared;
        }

        if (!standard.IsGuess(fit))
        {
            return Threshold(standard, fit);
        }

        bool addsEvidence = standard.Evidence(fit.Size + 1, fit.SquaredResidual - bestGain) > standard.Evidence(fit);
        return addsEvidence ? 0 : double.PositiveInfinity;
    }
}
