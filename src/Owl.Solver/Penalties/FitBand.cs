namespace Owl.Solver.Penalties;

/// <summary>The discrepancy principle: the misfit to aim at, and the band that is close enough.</summary>
internal readonly record struct FitBand(double Low, double Target, double High)
{
    public const double Below = 0.8;
    public const double Above = 1.25;

    // Many rows absorb much of the noise, so a hard problem aims near the low end of the band.
    private const double HardShare = 0.87;

    /// <summary>What a hard problem aims at on a second, slower try. Null where no rows are true, and so none are worth that.</summary>
    public double? HardTarget { get; private init; }

    public static FitBand Around(double target) => new(Below * target, target, Above * target);

    public FitBand WithSecondTry() => this with { HardTarget = HardShare * Target };

    public FitBand Times(double factor) => new(Low * factor, Target * factor, High * factor) { HardTarget = HardTarget * factor };

    /// <summary>What to multiply α by when the misfit is outside the band.</summary>
    public double AlphaFactor(double misfit) => misfit > High ? (1 + (Target / misfit)) / 2 : (3 - (misfit / Target)) / 2;
}
