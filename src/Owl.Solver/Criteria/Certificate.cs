namespace Owl.Solver.Criteria;

/// <summary>Is it certified? It is asked only of a support that no removal, addition or exchange improves.</summary>
internal static class Certificate
{
    /// <summary>The chance that noise gives a row that a certificate would accept, whatever false alarm was asked for.</summary>
    public const double Risk = 1e-4;

    /// <summary>A rival must lose by this share of what a row has to gain.</summary>
    public const double MarginShare = 0.5;

    /// <summary>Rows that leave more than this share of the squared signal, beyond what is known to be noise, have not explained it.</summary>
    public const double MostLeft = 0.15;

    // With this many dimensions for each of its own, a support that fits is no accident of the search.
    private const int DimensionsPerRow = 4;

    // With twice that, and less than this share of the signal left, what is left is noise: rows that were still missing would stand out from it.
    private const double MeasuredShare = 0.01;

    // A split is ruled out when what is seen falls this many deviations short of what it would show.
    private const double SplitDeviations = 3;

    // The tests assume that the columns spread over their space. They are crowded if they fill less than this share of it.
    private const double CrowdedShare = 0.6;

    // A row that gains this many times what noise could is safe even then.
    private const double FarAboveNoise = 100;

    /// <summary>The first doubt that the fit itself gives. If there is none, no exchange may cost less than the <see cref="RivalMargin"/>.</summary>
    public static Doubt Examine(in Criterion criterion, in Fit fit, double weakestCost)
    {
        bool isGuess = criterion.IsGuess(fit);
        if (isGuess ? fit.Size == 0 : !criterion.Fits(fit))
        {
            return Doubt.DoesNotFit;
        }

        if (!criterion.IsSparse(fit))
        {
            return Doubt.CouldBeChance;
        }

        if (!HasSpareEquations(criterion, fit))
        {
            return Doubt.NotUnique;
        }

        // With no other measure of the noise, the rows may be only the strongest of many, unless even the weakest is far above the rest.
        return isGuess && !(weakestCost > RowTest.ClearMargin * criterion.Threshold(fit) && fit.SquaredResidual < MostLeft * criterion.SignalSquared)
            ? Doubt.NoiseIsGuessed
            : Doubt.None;
    }

    /// <summary>Whether its rows are few, and fit but for a doubt that only the faintest of them can cause, unless other columns are near.</summary>
    public static bool IsRoomy(in Criterion criterion, in Fit fit, Doubt doubt) =>
        fit.Size > 0
        && DimensionsPerRow * fit.Dimensions <= criterion.Statistics.Dimension
        && doubt is Doubt.None or Doubt.CloseRival or Doubt.NoiseIsGuessed
        && (!criterion.IsGuess(fit) || fit.SquaredResidual < MostLeft * criterion.SignalSquared);

    /// <summary>Whether the residual of such a fit is a sound measure of a noise that nothing else shows.</summary>
    public static bool MeasuresTheNoise(in Criterion criterion, in Fit fit) =>
        2 * DimensionsPerRow * fit.Dimensions <= criterion.Statistics.Dimension && fit.SquaredResidual < MeasuredShare * criterion.SignalSquared;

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
    public static bool NeedsSpreadColumns(in Statistics statistics, int size, int rank, double weakestMargin) =>
        size > rank && statistics.Choices > statistics.Dimension && weakestMargin < FarAboveNoise;

    public static bool IsCrowded(in Statistics statistics, double effectiveDimension) => effectiveDimension < CrowdedShare * statistics.Dimension;

    /// <summary>An exchange that costs less than this makes a close rival.</summary>
    public static double RivalMargin(in Criterion criterion, in Fit fit, double weakestCost)
    {
        if (!criterion.IsExact(fit))
        {
            return MarginShare * criterion.Threshold(fit);
        }

        double resolved = Math.Max(criterion.ExactSquared, criterion.Resolution * criterion.SignalSquared);
        return MarginShare * Math.Min(weakestCost, resolved);
    }

    // An exact fit on fewer rows than equations is no accident. With noise, s rows are unique only if 2s < M + rank.
    private static bool HasSpareEquations(in Criterion criterion, in Fit fit)
    {
        int dimension = criterion.Statistics.Dimension;
        if (criterion.HasIndependentColumns)
        {
            return true;
        }

        return fit.Dimensions < dimension && (criterion.IsExact(fit) || 2 * fit.Dimensions < dimension + criterion.SignalRank);
    }
}
