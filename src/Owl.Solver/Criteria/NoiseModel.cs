using Owl.Solver.Model;

namespace Owl.Solver.Criteria;

/// <summary>The noise that one solve assumes, in the units of the signals.</summary>
/// <param name="Variance">Of one entry. Zero for an exact fit; null when it must be judged from each fit.</param>
/// <param name="Rank">The number of directions of Y that carry signal.</param>
/// <param name="Disagrees">Whether Y's own noise floor contradicts the level that was given.</param>
internal readonly record struct NoiseModel(double? Variance, int Rank, bool Disagrees)
{
    // A direction this far above the strongest that the noise would give is signal.
    private const double ClearOfNoise = 1.5;

    /// <summary>The variance that Y's own floor shows, if it has one.</summary>
    public double? ObservedVariance { get; init; }

    /// <summary>Whether what lies beyond the given rank cannot be taken for noise.</summary>
    public bool RankDisagrees { get; init; }

    /// <summary>The model to try when no rows fit the level given. With few signals Y shows no floor, so only a search can show that it is too low.</summary>
    public NoiseModel Disbelieved => new(null, Rank, Disagrees: true) { RankDisagrees = RankDisagrees };

    /// <summary>The variance in the directions kept. They were chosen for being strong, so a weak one holds more than its share of noise.</summary>
    public double? ReducedVariance(ReadOnlySpan<double> values, int rows, int columns)
    {
        if (Variance is not (> 0 and double variance))
        {
            return Variance;
        }

        double sum = 0, product = (double)rows * columns;
        foreach (double value in values[..Rank])
        {
            // The strength that a signal needs in order to show as this singular value.
            double excess = (value * value / variance) - rows - columns;
            double strength = Math.Max(Math.Sqrt(product), (excess + Math.Sqrt(Math.Max(0, (excess * excess) - (4 * product)))) / 2);
            sum += Math.Min(Math.Pow(1 + (columns / strength), 2), Math.Max(1, value * value / variance / rows));
        }

        return variance * sum / Rank;
    }

    /// <summary>The noise that was given, checked against Y's own floor, or else that floor.</summary>
    public static NoiseModel Choose<T>(in Frame<T> frame, in Goal goal)
        where T : unmanaged, INumberBase<T>
    {
        Signals<T> y = frame.Y;
        ReadOnlySpan<double> values = frame.Spectrum.Values;
        if (goal.GuessesNoise)
        {
            int directions = goal.Rank ?? NoiseFloor.FindAmong(values, y.Dimension, y.Count)?.Rank ?? values.Length;
            return new NoiseModel(null, Math.Clamp(directions, 1, values.Length), Disagrees: false);
        }

        NoiseFloor? floor = FindFloor(frame, goal.Rank);
        double? variance = (goal.Misfit * goal.Misfit / y.Entries) ?? floor?.Variance;
        bool disagrees = goal.NoiseLevel is not null && floor is { Variance: > 0 } && floor.Value.Contradicts(variance!.Value);
        if (disagrees)
        {
            variance = Math.Max(variance!.Value, floor!.Value.Variance);
        }

        if (variance <= y.ExactSquared / y.Entries)
        {
            variance = 0;
        }

        double edge = variance > 0 ? NoiseFloor.Edge(variance.Value, y.Dimension, y.Count) + Math.Sqrt(variance.Value) : y.ExactResidual / 8;
        int rank = variance != 0 && goal.Rank is { } given ? given : Ordering.CountAbove(values, edge);
        return new NoiseModel(variance, Math.Clamp(rank, 1, values.Length), disagrees)
        {
            ObservedVariance = floor?.Variance,
            RankDisagrees = variance > 0 && goal.Rank < values.Length && !TailIsNoise(frame, goal, rank, floor),
        };
    }

    /// <summary>The misfit that was given, or else the noise level that Y shows, or else zero.</summary>
    public static double AllowedMisfit<T>(in Frame<T> frame, in Goal goal)
        where T : unmanaged, INumberBase<T> => goal.Misfit ?? frame.Y.NoiseLevelOf(Choose(frame, goal).Variance ?? 0);

    private static bool TailIsNoise<T>(in Frame<T> frame, in Goal goal, int rank, NoiseFloor? floor)
        where T : unmanaged, INumberBase<T>
    {
        ReadOnlySpan<double> values = frame.Spectrum.Values;
        (int m, int k) = (frame.Y.Dimension, frame.Y.Count);

        // The rounding of a stored file is not white, and is no signal either.
        if (Math.Sqrt(frame.Spectrum.TailSquared(rank)) <= Standard.StoredRounding * frame.Y.Norm)
        {
            return true;
        }

        // A floor at the given rank was made from the tail itself, so it cannot vouch for it.
        double? given = goal.Misfit * goal.Misfit / frame.Y.Entries;
        NoiseFloor? independent = floor?.Rank == rank ? NoiseFloor.Find(values, m, k) : floor;
        if ((independent?.Variance ?? given) is { } variance)
        {
            return values[rank] <= ClearOfNoise * NoiseFloor.Edge(Math.Max(variance, given ?? 0), m, k);
        }

        double tailVariance = frame.Spectrum.TailSquared(rank) / (m - rank) / (k - rank);
        return NoiseFloor.IsFlat(values[rank..], m - rank, k - rank) && values[0] > ClearOfNoise * NoiseFloor.Edge(tailVariance, m, k);
    }

    private static NoiseFloor? FindFloor<T>(in Frame<T> frame, int? givenRank)
        where T : unmanaged, INumberBase<T>
    {
        Signals<T> y = frame.Y;
        (int m, int k) = (y.Dimension, y.Count);

        // What lies outside the range of a tall A can only be noise.
        double spare = (double)(y.Measurements - m) * k;
        if (spare >= NoiseFloor.FewestSamples && y.OutsideSquared / spare > y.ExactSquared / y.Entries)
        {
            return new NoiseFloor(y.OutsideSquared / spare, 0, spare, IsPlain: true);
        }

        ReadOnlySpan<double> values = frame.Spectrum.Values;
        if (givenRank is { } rank && rank < values.Length && values.Length == Math.Min(m, k))
        {
            return NoiseFloor.Below(rank, values, m, k);
        }

        return NoiseFloor.Find(values, m, k);
    }
}
