using Owl.Solver.Criteria;
using Owl.Solver.Model;

namespace Owl.Solver.Penalties;

/// <summary>How many directions of Y to keep for a bound δ on the misfit, and what the misfit of those should be.</summary>
internal readonly record struct Reduction(int Rank, FitBand Band)
{
    // With a tolerance, the directions dropped may use up this share of δ².
    private const double ToleranceShare = 0.25;

    public static Reduction None<T>(in Frame<T> frame, double delta)
        where T : unmanaged, INumberBase<T> => new(frame.Spectrum.Rank, FitBand.Around(delta));

    /// <summary>Keeps the directions above the noise, which leaves the share r/K of itself in them.</summary>
    public static Reduction ForNoise<T>(in Frame<T> frame, double delta, int? givenRank)
        where T : unmanaged, INumberBase<T>
    {
        (int m, int k) = (frame.Y.Dimension, frame.Y.Count);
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
    public static Reduction ForTolerance<T>(in Frame<T> frame, double delta)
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

    public Reduction WithSecondTry() => this with { Band = Band.WithSecondTry() };

    // The low end keeps the whole misfit, tail and all, in the band around δ.
    private static Reduction Keeping(int rank, double targetSquared, double deltaSquared, double tailSquared)
    {
        var band = FitBand.Around(Math.Sqrt(targetSquared));
        double lowest = Math.Sqrt(Math.Max(0, (FitBand.Below * FitBand.Below * deltaSquared) - tailSquared));
        return new(rank, band with { Low = Math.Max(band.Low, lowest) });
    }
}
