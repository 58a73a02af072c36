using Owl.Solver.Model;

namespace Owl.Solver.Criteria;

/// <summary>What is measured of a fit on some groups. A row by itself is a group of one.</summary>
/// <param name="Groups">How many there are.</param>
/// <param name="Dimensions">How many dimensions of each signal they take up. It is their rank, if they are whole.</param>
/// <param name="SquaredResidual">What they leave.</param>
internal readonly record struct GroupedFit(int Groups, double Dimensions, double SquaredResidual);

/// <summary>Prices groups against what they explain, with degrees of freedom to match their sizes, so that any two fits can be compared.</summary>
/// <param name="Standard">Its choices are the groups on offer.</param>
internal readonly record struct Tariff(Standard Standard)
{
    // A whole group is seldom near the limit, so that can be set as if chance had this many times the choices.
    private const double Caution = 20;

    private Statistics Statistics => Standard.Statistics;

    /// <summary>For the directions of Y that carry signal.</summary>
    public static Tariff ForReduced<T>(in Frame<T> frame, in NoiseModel noise, int choices, int? count)
        where T : unmanaged, INumberBase<T>
    {
        double? variance = noise.ReducedVariance(frame.Spectrum.Values, frame.Y.Dimension, frame.Y.Count);
        return Of(Standard.For(frame.Instance, frame.Spectrum.Reduced(noise.Rank), variance, noise.Rank), choices, count);
    }

    public static Tariff Of(in Standard standard, int choices, int? count) =>
        new(standard.ForStoredData() with { Statistics = standard.Statistics with { Choices = choices }, Count = count });

    /// <summary>The most that the best of all false groups of so many dimensions is likely to gain, in units of the variance.</summary>
    public double Limit(double dimensions) => (Statistics with { Choices = int.CreateSaturating(Caution * Statistics.Choices) }).GroupLimit(dimensions);

    /// <summary>What each number of dimensions must gain beside this fit. While more than noise is left, that serves as the noise.</summary>
    public void WritePrices(in GroupedFit fit, Span<double> prices)
    {
        double variance = Fits(fit) && Standard.Variance is { } known ? known : SeenVariance(fit);
        for (int dimensions = 0; dimensions < prices.Length; dimensions++)
        {
            prices[dimensions] = variance * Limit(dimensions);
        }
    }

    public double SeenVariance(in GroupedFit fit) => fit.SquaredResidual / Math.Max(1, Statistics.Dimension - fit.Dimensions) / Statistics.Signals;

    public bool IsExact(in GroupedFit fit) => fit.SquaredResidual <= Standard.ExactSquared;

    /// <summary>Whether the residual is what noise alone would leave.</summary>
    public bool Fits(in GroupedFit fit) =>
        FitVerdict.Fits(Standard, new Fit((int)Math.Min(fit.Dimensions, Statistics.Dimension), 0, fit.SquaredResidual, 0));

    /// <summary>Whether no more groups are wanted: the count is reached or, without one, the residual is noise.</summary>
    public bool IsEnough(in GroupedFit fit) => Standard.Count is { } count ? fit.Groups >= count || IsExact(fit) : Fits(fit);

    /// <summary>The log of how much likelier Y is with these groups than with none.</summary>
    public double Evidence(in GroupedFit fit) =>
        Statistics.Evidence(Math.Min(fit.Dimensions, Statistics.Dimension), fit.Groups, Math.Max(fit.SquaredResidual, Standard.ExactSquared), Standard.SignalSquared);

    /// <summary>Whether it fits, and not by chance. With a count, any fit is what was asked for.</summary>
    public bool IsRecovery(in GroupedFit fit)
    {
        if (Standard.Count is not null)
        {
            return true;
        }

        if (Standard.Variance is null && !IsExact(fit))
        {
            return Evidence(fit) > Statistics.StrongEvidence;
        }

        bool isFewestPossible = fit.Dimensions <= Standard.SignalRank && fit.Dimensions < Standard.Measurements;
        return Fits(fit) && (fit.Groups == 0 || isFewestPossible || Evidence(fit) > Statistics.ClearEvidence);
    }

    /// <summary>Whether the first is clearly the better answer.</summary>
    public bool Prefers(in GroupedFit fit, in GroupedFit rival)
    {
        (int rank, double cost) = Cost(fit);
        (int rivalRank, double rivalCost) = Cost(rival);
        return rank != rivalRank ? rank < rivalRank : cost < rivalCost - (Standard.Resolution * Math.Abs(rivalCost));
    }

    /// <summary>The first reason to doubt a fit that no move improves.</summary>
    /// <param name="fit">The fit.</param>
    /// <param name="rivalCost">At least how much the squared residual rises if any group is exchanged for another.</param>
    public Doubt Examine(in GroupedFit fit, double rivalCost)
    {
        const double LargestGuessedShare = 0.01;
        bool isGuess = Standard.Variance is null && !IsExact(fit);
        if (isGuess ? fit.Groups == 0 : !Fits(fit))
        {
            return Doubt.DoesNotFit;
        }

        if (!(this with { Standard = Standard with { Count = null } }).IsRecovery(fit))
        {
            return Doubt.CouldBeChance;
        }

        if (fit.Dimensions >= Statistics.Dimension || (!IsExact(fit) && 2 * fit.Dimensions >= Statistics.Dimension + Standard.SignalRank))
        {
            return Doubt.NotUnique;
        }

        if (isGuess && fit.SquaredResidual >= LargestGuessedShare * Standard.SignalSquared)
        {
            return Doubt.NoiseIsGuessed;
        }

        double margin = IsExact(fit) ? Standard.Resolution * Standard.SignalSquared : (Standard.Variance ?? SeenVariance(fit)) * Limit(1);
        return rivalCost < 0.5 * margin ? Doubt.CloseRival : Doubt.None;
    }

    /// <summary>How a search that was not interrupted has ended.</summary>
    /// <param name="frame">The problem.</param>
    /// <param name="goal">What was asked for.</param>
    /// <param name="noise">What was assumed.</param>
    /// <param name="fit">The best fit.</param>
    /// <param name="isRecovery">Whether it is believed.</param>
    /// <param name="doubt">Its own doubt.</param>
    public SolveReport Report<T>(in Frame<T> frame, in Goal goal, in NoiseModel noise, in GroupedFit fit, bool isRecovery, Doubt doubt)
        where T : unmanaged, INumberBase<T>
    {
        double allowed = Math.Max(2 * goal.Misfit ?? double.PositiveInfinity, Standard.StoredRounding * frame.Y.Norm);
        bool isTooNoisy = noise.Disagrees && frame.Y.NoiseLevelOf(noise.Variance ?? 0) > allowed;
        bool isEmptyGuess = fit.Groups == 0 && goal.Misfit is null;
        SolveStatus status = goal.Count is { } count ? fit.Groups < count ? SolveStatus.RankReached : SolveStatus.Converged
            : frame.Y.OutsideSquared > allowed * allowed ? SolveStatus.NoFit
            : isRecovery && !isEmptyGuess && !isTooNoisy ? SolveStatus.Converged
            : SolveStatus.NoSparseFit;
        bool hasFailed = status is SolveStatus.NoFit or SolveStatus.NoSparseFit;
        double variance = noise.Variance ?? (IsExact(fit) ? 0 : SeenVariance(fit));
        return new SolveReport
        {
            Status = status,
            Doubt = hasFailed && doubt != Doubt.CouldBeChance ? Doubt.DoesNotFit : noise.RankDisagrees ? Doubt.RankTooLow : doubt,
            SignalRank = noise.Rank,
            NoiseLevel = (goal.Misfit is { } given && !noise.Disagrees ? given : frame.Y.NoiseLevelOf(variance)) / frame.Y.Scale,
            NoiseDisagrees = noise.Disagrees,
            ObservedNoiseLevel = noise.Disagrees ? frame.Y.NoiseLevelOf(noise.ObservedVariance ?? 0) / frame.Y.Scale : null,
            RankDisagrees = noise.RankDisagrees,
        };
    }

    // A lower rank wins, and then a lower cost.
    private (int Rank, double Cost) Cost(in GroupedFit fit)
    {
        if (Standard.Count is { } count)
        {
            return (fit.Groups > count ? 1 : 0, Math.Max(fit.SquaredResidual, Standard.ExactSquared) + (Standard.ExactSquared * fit.Dimensions));
        }

        // As many dimensions as there are equations fit anything.
        if (!Fits(fit) || (fit.Dimensions >= Statistics.Dimension && Statistics.Dimension > Standard.TinyDimension && !IsRecovery(fit)))
        {
            return (1, -Evidence(fit));
        }

        double price = fit.Groups == 0 ? 0 : fit.Groups * Limit(fit.Dimensions / fit.Groups);
        return (0, price + (IsExact(fit) ? 0 : fit.SquaredResidual / Standard.Variance!.Value));
    }
}
