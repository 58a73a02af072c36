using Owl.Solver.Model;

namespace Owl.Solver.Criteria;

/// <summary>Recovery's criterion for one Y. It goes by the count if there is one, else by the noise, else by the evidence.</summary>
internal readonly record struct Criterion : ICriterion
{
    /// <summary>Rounding in a stored file can leave this share of Y unexplained, and a caller would still call the fit exact.</summary>
    public const double StoredRounding = 1e-5;

    /// <summary>With this few measurements any fit is as sparse as could be hoped.</summary>
    public const int TinyDimension = 2;

    // Rounding is not white, so the residual of the true rows may be this many times its expected size.
    private const double RoundingSlack = 4;

    public required Statistics Statistics { get; init; }

    /// <summary>Of one entry of the signals being fitted. Zero for an exact fit; null when it must be judged from each fit.</summary>
    public required double? Variance { get; init; }

    /// <summary>The squared norm of the signals being fitted.</summary>
    public required double SignalSquared { get; init; }

    /// <summary>A squared residual this small is an exact fit.</summary>
    public required double ExactSquared { get; init; }

    /// <summary>The number of directions of Y that carry signal.</summary>
    public required int SignalRank { get; init; }

    /// <summary>M, which is above the dimension for a tall A.</summary>
    public required int Measurements { get; init; }

    /// <summary>How many rows the groups on offer have.</summary>
    public required int Rows { get; init; }

    /// <summary>The share of the squared signal to which the gain of a move is computed.</summary>
    public required double Resolution { get; init; }

    /// <summary>How many groups are wanted, if that was given.</summary>
    public int? Count { get; init; }

    /// <summary>Whether the columns are so few that no two supports can give the same fit.</summary>
    public bool HasIndependentColumns => Rows <= Statistics.Dimension;

    public double RoundingSquared => StoredRounding * StoredRounding * SignalSquared;

    /// <summary>The criterion for these columns of the instance's Y, which may be reduced, with noise of this variance in each entry.</summary>
    public static Criterion For<T>(in Instance<T> instance, Block<T> signals, double? variance, int signalRank)
        where T : unmanaged, INumberBase<T>
    {
        var criterion = new Criterion
        {
            Statistics = StatisticsOf(instance, signals.Rows, signals.Columns),
            Variance = variance,
            SignalSquared = signals.SquaredNorm(),
            ExactSquared = instance.Y.ExactSquared,
            SignalRank = signalRank,
            Measurements = instance.Y.Measurements,
            Rows = instance.Rules.RowChoices,
            Resolution = 10 * Scalar.RankTolerance<T>(),
        };

        // Noise this faint is rounding, which is not white, so the χ² tests would pass false rows.
        double? noiseSquared = variance * signals.Rows * signals.Columns;
        return noiseSquared <= criterion.RoundingSquared ? criterion.AllowingRounding(noiseSquared.Value) : criterion;
    }

    /// <summary>For so many of the instance's dimensions and signals.</summary>
    public static Statistics StatisticsOf<T>(in Instance<T> instance, int dimension, int signals)
        where T : unmanaged, INumberBase<T> =>
        new(instance.Rules.Choices, dimension, signals, instance.Y.Parts) { FalseAlarm = instance.Rules.FalseAlarm, Looks = signals < instance.Y.Count ? 2 : 1 };

    /// <summary>For the directions of Y that carry signal.</summary>
    public static Criterion ForReduced<T>(in Frame<T> frame, in NoiseEstimate noise, int directions)
        where T : unmanaged, INumberBase<T> =>
        For(frame.Instance, frame.Spectrum.Reduced(directions), noise.VarianceIn(frame.Spectrum.Values[..directions]), noise.Rank);

    // While more than noise is left, that serves as the noise.
    public double Price(in Fit fit, int dimensions) => (Fits(fit) ? VarianceOf(fit) : ResidualVariance(fit)) * Statistics.GroupLimit(dimensions);

    public double LeastGain(in Fit fit, int dimensions) =>
        Count is not null ? ExactSquared
        : IsGuess(fit) ? LeastGainInEvidence(fit, dimensions)
        : Threshold(fit, dimensions);

    public bool IsSurplus(in Fit fit, in Removal weakest) =>
        Count is { } count ? fit.Size > count || weakest.Cost <= 0 || IsExact(fit.Without(weakest))
        : IsGuess(fit) ? Evidence(fit.Without(weakest)) > Evidence(fit)
        : weakest.Cost <= Threshold(fit, weakest.Dimensions);

    /// <summary>The most that noise is likely to gain for any group of so many dimensions.</summary>
    public double Threshold(in Fit fit, double dimensions = 1) => Math.Max(ExactSquared, VarianceOf(fit) * Statistics.GroupLimit(Math.Max(1, dimensions)));

    /// <summary>The most dimensions that leave an equation to test them with. Independent columns need none.</summary>
    public int MostDimensions(int required)
    {
        int dimension = Statistics.Dimension;
        if (HasIndependentColumns)
        {
            return Rows;
        }

        // With noise, a second spare equation is kept to test a fit with.
        bool isRoomy = Variance > 0 && SignalRank < dimension - 1;
        int spare = dimension <= TinyDimension ? 0 : isRoomy ? 2 : 1;
        return Math.Min(dimension, Math.Max(dimension - spare, required));
    }

    public bool IsExact(in Fit fit) => fit.SquaredResidual <= ExactSquared;

    /// <summary>Whether the noise is known only from this fit's own residual.</summary>
    public bool IsGuess(in Fit fit) => Variance is null && !IsExact(fit);

    /// <summary>Whether the residual is what noise alone would leave. Without a known noise, that is none.</summary>
    public bool Fits(in Fit fit) => fit.SquaredResidual <= Math.Max(ExactSquared, (Variance ?? 0) * Statistics.FitLimit(fit.Freedom));

    /// <summary>Whether so few groups could not fit this well by chance.</summary>
    public bool IsSparse(in Fit fit)
    {
        if (IsGuess(fit))
        {
            return Evidence(fit) > Statistics.StrongEvidence;
        }

        // Y of rank r needs r rows, and independent columns leave no choice of rows that chance could use.
        bool isForced = fit.Size == fit.Locked;
        bool hasNoChoice = HasIndependentColumns && fit.Size < Statistics.Choices;
        bool isFewestPossible = fit.Dimensions <= SignalRank && (fit.Dimensions < Measurements || fit.Dimensions <= TinyDimension);
        return isForced || hasNoChoice || isFewestPossible || Evidence(fit) > Statistics.ClearEvidence;
    }

    public double VarianceOf(in Fit fit) => Variance ?? ResidualVariance(fit);

    public double ResidualVariance(in Fit fit) => fit.SquaredResidual / Math.Max(1, Statistics.Dimension - fit.Freedom) / Statistics.Signals;

    /// <summary>The log of how much likelier Y is with this support than with none.</summary>
    public double Evidence(in Fit fit) =>
        Statistics.Evidence(Math.Min(fit.Dimensions, Statistics.Dimension), fit.Size, Math.Max(fit.SquaredResidual, ExactSquared), SignalSquared);

    /// <summary>The criterion by which a residual of this size, being the data's own rounding, is an exact fit.</summary>
    public Criterion AllowingRounding(double squaredResidual) => this with { ExactSquared = Math.Max(ExactSquared, RoundingSlack * squaredResidual) };

    // The evidence rises with the gain, so bisection finds where it passes the present one.
    private double LeastGainInEvidence(in Fit fit, int dimensions)
    {
        const int Halvings = 24;
        (double present, double enough, double tooLittle) = (Evidence(fit), fit.SquaredResidual, 0);
        for (int halving = 0; halving < Halvings; halving++)
        {
            double gain = (enough + tooLittle) / 2;
            bool rises = Evidence(new Fit(fit.Size + 1, fit.Locked, fit.Dimensions + dimensions, fit.SquaredResidual - gain)) > present;
            (enough, tooLittle) = rises ? (gain, tooLittle) : (enough, gain);
        }

        return enough < fit.SquaredResidual ? enough : double.PositiveInfinity;
    }
}
