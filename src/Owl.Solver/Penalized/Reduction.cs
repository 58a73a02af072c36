using Owl.Solver.Problems;

namespace Owl.Solver.Penalized;

/// <summary>How many directions of Y to keep for a bound δ on the misfit, and what the misfit of those should be.</summary>
internal readonly record struct Reduction(int Rank, FitBand Band)
{
    // With a tolerance, the directions dropped may use up this share of δ².
    private const double ToleranceShare = 0.25;

    public static Reduction Plan<T>(Problem<T> problem, double delta, bool isTolerance)
        where T : unmanaged, INumberBase<T>
    {
        Signals<T> signals = problem.Signals;
        ReadOnlySpan<double> values = signals.Values;
        (int m, int k) = (signals.Full.Rows, signals.Full.Columns);
        double squared = delta * delta;
        if (!problem.Options.ReduceSignals)
        {
            return new(values.Length, FitBand.Around(delta));
        }

        int rank = isTolerance ? 1 : Math.Clamp(problem.Request.Rank ?? NoiseFloor.CountAbove(values, NoiseFloor.Edge(squared / m / k, m, k)), 1, values.Length);
        while (signals.TailSquared(rank) > squared * (isTolerance ? ToleranceShare : FitBand.Above * FitBand.Above * (1 - ((double)rank / k))))
        {
            rank++;
        }

        // Noise leaves the share r/K in the directions kept. The bounds keep the whole misfit in the band around δ.
        double tail = signals.TailSquared(rank);
        var band = FitBand.Around(Math.Sqrt(isTolerance ? squared - tail : Math.Max(squared * rank / k, (FitBand.Below * squared) - tail)));
        return new(rank, band with { Low = Math.Max(band.Low, Math.Sqrt(Math.Max(0, (FitBand.Below * FitBand.Below * squared) - tail))) });
    }
}
