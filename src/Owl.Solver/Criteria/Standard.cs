using Owl.Solver.Model;

namespace Owl.Solver.Criteria;

/// <summary>What is measured of least squares on one support.</summary>
/// <param name="Size">How many rows the support has.</param>
/// <param name="Locked">How many of those are required.</param>
/// <param name="SquaredResidual">What they leave.</param>
/// <param name="WeakestCost">How much more they would leave without the row that is missed least. Infinite if all are required.</param>
internal readonly record struct Fit(int Size, int Locked, double SquaredResidual, double WeakestCost);

/// <summary>What every <see cref="Fit"/> of one Y is held to. The verdicts are functions of these two and of nothing else.</summary>
internal readonly record struct Standard
{
    /// <summary>Rounding in a stored file can leave this share of Y unexplained, and a caller would still call the fit exact.</summary>
    public const double StoredRounding = 1e-5;

    /// <summary>With this few measurements any fit is as sparse as could be hoped.</summary>
    public const int TinyDimension = 2;

    // Rounding is not white, so the residual of the true rows may be this many times its expected size.
    private const double RoundingSlack = 4;

    // With noise, and at least this many equations, a second spare one is kept to test a fit with.
    private const int RoomyDimension = 8;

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

    /// <summary>The share of the squared signal to which the gain of a move is computed.</summary>
    public required double Resolution { get; init; }

    /// <summary>How many independent rows are wanted, if that was given.</summary>
    public int? Count { get; init; }

    /// <summary>Whether the columns are so few that no two supports can give the same fit.</summary>
    public bool HasIndependentColumns => Statistics.Choices <= Statistics.Dimension;

    public double RoundingSquared => StoredRounding * StoredRounding * SignalSquared;

    /// <summary>The standard for these columns of the instance's Y, which may be reduced, with noise of this variance in each entry.</summary>
    public static Standard For<T>(in Instance<T> instance, Block<T> signals, double? variance, int signalRank)
        where T : unmanaged, INumberBase<T>
    {
        var standard = new Standard
        {
            Statistics = new Statistics(instance.Rules.Choices, signals.Rows, signals.Columns, instance.Y.Parts),
            Variance = variance,
            SignalSquared = signals.SquaredNorm(),
            ExactSquared = instance.Y.ExactSquared,
            SignalRank = signalRank,
            Measurements = instance.Y.Measurements,
            Resolution = 10 * Scalar.RankTolerance<T>(),
        };

        // Noise this faint is rounding, which is not white, so the χ² tests would pass false rows.
        double? noiseSquared = variance * signals.Rows * signals.Columns;
        return noiseSquared <= standard.RoundingSquared ? standard.AllowingRounding(noiseSquared.Value) : standard;
    }

    /// <summary>The most rows that leave an equation to test them with. Independent columns need none.</summary>
    public int MostRows(int required)
    {
        int dimension = Statistics.Dimension;
        if (HasIndependentColumns)
        {
            return Statistics.Choices;
        }

        bool isRoomy = Variance > 0 && dimension >= RoomyDimension && SignalRank < dimension - 1;
        int spare = dimension <= TinyDimension ? 0 : isRoomy ? 2 : 1;
        return Math.Min(dimension, Math.Max(dimension - spare, required));
    }

    public bool IsExact(in Fit fit) => fit.SquaredResidual <= ExactSquared;

    /// <summary>Whether the noise is known only from this fit's own residual.</summary>
    public bool IsGuess(in Fit fit) => Variance is null && !IsExact(fit);

    public double VarianceOf(in Fit fit) =>
        Variance ?? (fit.SquaredResidual / Math.Max(1, Statistics.Dimension - fit.Size) / Statistics.Signals);

    public double Evidence(in Fit fit) => Evidence(fit.Size, fit.SquaredResidual);

    public double Evidence(int size, double squaredResidual) => Statistics.Evidence(size, Math.Max(squaredResidual, ExactSquared), SignalSquared);

    /// <summary>Where no noise is expected, the standard by which data that was stored in <c>float</c> still fits exactly.</summary>
    public Standard ForStoredData() => Variance is null or 0 ? AllowingRounding(RoundingSquared / 400) : this;

    /// <summary>The standard by which a residual of this size, being the data's own rounding, is an exact fit.</summary>
    public Standard AllowingRounding(double squaredResidual) => this with { ExactSquared = Math.Max(ExactSquared, RoundingSlack * squaredResidual) };
}
