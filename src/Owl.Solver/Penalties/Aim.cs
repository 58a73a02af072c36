using Owl.Solver.Criteria;
using Owl.Solver.Model;

namespace Owl.Solver.Penalties;

/// <summary>What one minimisation is to reach: a misfit in a band, or else the minimum at an α.</summary>
/// <param name="Rank">How many directions of Y to keep. Under signs, Y is kept as it is.</param>
/// <param name="Band">For the misfit of those, in the units of the signals.</param>
internal readonly record struct Aim(int Rank, FitBand? Band = null)
{
    // With a tolerance, the directions dropped may use up this share of δ².
    private const double ToleranceShare = 0.25;

    /// <summary>In the caller's units. With a band, it is only a first guess.</summary>
    public double? Alpha { get; init; }

    /// <summary>Whether every column of A counts as having unit length.</summary>
    public bool UnitColumns { get; init; }

    public static Aim Unreduced<T>(in Frame<T> frame, double delta)
        where T : unmanaged, INumberBase<T> => new(frame.Spectrum.Rank, FitBand.Around(delta));

    /// <summary>Keeps the directions above the noise, which leaves the share r/K of itself in them.</summary>
    public static Aim ForNoise<T>(in Frame<T> frame, double delta, int? givenRank)
        where T : unmanaged, INumberBase<T>
    {
        // Signals that depend on the others, as after centring, hold no noise of their own.
        (int m, int k) = NoiseFloor.ShapeOf(frame.Spectrum.Rank, frame.Y.Dimension, frame.Y.Count);
        double squared = delta * delta;
        int aboveNoise = Ordering.CountAbove(frame.Spectrum.Values, NoiseFloor.Edge(squared / m / k, m, k));
        int rank = Math.Clamp(givenRank ?? aboveNoise, 1, frame.Spectrum.Rank);
        while (frame.Spectrum.TailSquared(rank) > squared * FitBand.Above * FitBand.Above * (1 - ((double)rank / k)))
        {
            rank++;
        }

        double tail = frame.Spectrum.TailSquared(rank);
        return Keeping(rank, Math.Max(squared * rank / k, (FitBand.Below * squared) - tail), squared, tail);
    }

    /// <summary>Drops a tail of Y that takes only a small part of the tolerance.</summary>
    public static Aim ForTolerance<T>(in Frame<T> frame, double delta)
        where T : unmanaged, INumberBase<T>
    {
        double squared = delta * delta;
        int rank = 1;
        while (frame.Spectrum.TailSquared(rank) > ToleranceShare * squared)
        {
            rank++;
        }

        double tail = frame.Spectrum.TailSquared(rank);
        return Keeping(rank, squared - tail, squared, tail);
    }

    public Aim WithSecondTry() => this with { Band = Band?.WithSecondTry() };

    // The low end keeps the whole misfit, tail and all, in the band around δ.
    private static Aim Keeping(int rank, double targetSquared, double deltaSquared, double tailSquared)
    {
        var band = FitBand.Around(Math.Sqrt(targetSquared));
        double lowest = Math.Sqrt(Math.Max(0, (FitBand.Below * FitBand.Below * deltaSquared) - tailSquared));
        return new(rank, band with { Low = Math.Max(band.Low, lowest) });
    }
}
