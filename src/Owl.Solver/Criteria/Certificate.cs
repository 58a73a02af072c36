namespace Owl.Solver.Criteria;

/// <summary>Is it certified? It is asked only of a support that no removal, addition or exchange improves.</summary>
internal static class Certificate
{
    // A noise that is judged from the fit itself is believed only below this share of the squared signal.
    private const double LargestGuessedShare = 0.01;

    // A rival must lose by this share of what a row has to gain.
    private const double MarginShare = 0.5;

    // A split is ruled out when what is seen falls this many deviations short of what it would show.
    private const double SplitDeviations = 3;

    // The tests assume that the columns spread over their space. They are crowded if they fill less than this share of it.
    private const double CrowdedShare = 0.6;

    // A row that gains this many times what noise could is safe even then.
    private const double FarAboveNoise = 100;

    /// <param name="standard">What the fit is held to.</param>
    /// <param name="fit">The fit.</param>
    /// <param name="rivalCost">At least how much the squared residual rises if any row is exchanged for another.</param>
    public static Doubt Examine(in Standard standard, in Fit fit, double rivalCost)
    {
        bool isGuess = standard.IsGuess(fit);
        if (isGuess ? fit.Size == 0 : !FitVerdict.Fits(standard, fit))
        {
            return Doubt.DoesNotFit;
        }

        if (!FitVerdict.IsSparse(standard, fit))
        {
            return Doubt.CouldBeChance;
        }

        if (!HasSpareEquations(standard, fit))
        {
            return Doubt.NotUnique;
        }

        if (isGuess && fit.SquaredResidual >= LargestGuessedShare * standard.SignalSquared)
        {
            return Doubt.NoiseIsGuessed;
        }

        return rivalCost < RivalMargin(standard, fit) ? Doubt.CloseRival : Doubt.None;
    }

    /// <summary>
    /// Whether a row is one source, and not two that share it with a neighbouring column. The second would leave energy
    /// along that column in all the signals, of which the search saw only the strongest directions.
    /// </summary>
    /// <param name="statistics">Of all the signals.</param>
    /// <param name="ifSplit">What the neighbour would gain beyond noise if the source were split, in units of the variance.</param>
    /// <param name="seen">What it does gain.</param>
    public static bool IsOneSource(in Statistics statistics, double ifSplit, double seen)
    {
        double deviation = Math.Sqrt(2 * (statistics.Signals + (2 * ifSplit)) / statistics.Parts);
        return seen < Math.Min(statistics.RowLimit, statistics.Signals + ifSplit - (SplitDeviations * deviation));
    }

    /// <summary>Whether rows that outnumber the rank are so faint that crowded columns could stand in for them, or hide others.</summary>
    public static bool LeansOnSpread(in Statistics statistics, int size, int rank, double weakestCost) =>
        size > rank && statistics.Choices > statistics.Dimension && weakestCost < FarAboveNoise * statistics.RowLimit;

    public static bool IsCrowded(in Statistics statistics, double effectiveDimension) => effectiveDimension < CrowdedShare * statistics.Dimension;

    /// <summary>An exchange that costs less than this makes a close rival.</summary>
    public static double RivalMargin(in Standard standard, in Fit fit)
    {
        if (!standard.IsExact(fit))
        {
            return MarginShare * RowVerdict.Threshold(standard, fit);
        }

        double resolved = Math.Max(standard.ExactSquared, standard.Resolution * standard.SignalSquared);
        return MarginShare * Math.Min(fit.WeakestCost, resolved);
    }

    // An exact fit on fewer rows than equations is no accident. With noise, s rows are unique only if 2s < M + rank.
    private static bool HasSpareEquations(in Standard standard, in Fit fit)
    {
        int dimension = standard.Statistics.Dimension;
        if (standard.HasIndependentColumns)
        {
            return true;
        }

        return fit.Size < dimension && (standard.IsExact(fit) || 2 * fit.Size < dimension + standard.SignalRank);
    }
}
