namespace Owl.Solver.Penalized;

/// <summary>The discrepancy principle: the misfit to aim at, and the band that is close enough.</summary>
internal readonly record struct FitBand(double Low, double Target, double High)
{
    public const double Below = 0.8;
    public const double Above = 1.25;

    public static FitBand Around(double target) => new(Below * target, target, Above * target);

    public FitBand Times(double factor) => new(Low * factor, Target * factor, High * factor);

    /// <summary>What to multiply α by when the misfit is outside the band.</summary>
    public double AlphaFactor(double misfit) => misfit > High ? (1 + (Target / misfit)) / 2 : (3 - (misfit / Target)) / 2;
}
