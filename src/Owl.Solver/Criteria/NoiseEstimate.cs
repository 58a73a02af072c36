using Owl.Solver.Model;

namespace Owl.Solver.Criteria;

/// <summary>The white noise that one search assumes, in the units of the signals.</summary>
/// <param name="Variance">Of one entry. Zero for an exact fit; null when it must be judged from each fit.</param>
/// <param name="Rank">The number of directions of Y that carry signal.</param>
/// <param name="Shape">The rows and columns that it fills.</param>
internal readonly record struct NoiseEstimate(double? Variance, int Rank, (int Rows, int Columns) Shape)
{
    // A direction this far above the strongest that the noise would give is signal.
    private const double ClearOfNoise = 1.5;

    /// <summary>Whether Y's own noise floor contradicts the level that was given.</summary>
    public bool Disagrees { get; init; }

    /// <summary>The variance that Y's own floor shows, if it has one.</summary>
    public double? ObservedVariance { get; init; }

    /// <summary>Whether what lies beyond the given rank cannot be taken for noise.</summary>
    public bool RankDisagrees { get; init; }

    /// <summary>Whether Y is short of full rank and shows no noise above rounding. It may have none, or have been centred or filtered.</summary>
    public bool IsAmbiguous { get; init; }

    /// <summary>
    /// What to assume if no few rows fit under this one. With few signals Y shows no floor, so only a search can show that
    /// a given level is too low.
    /// </summary>
    public NoiseEstimate Alternative => IsAmbiguous
        ? this with { Variance = Variance is null ? 0 : null }
        : this with { Variance = null, ObservedVariance = null, Disagrees = true };

    /// <summary>The variance in the directions with these singular values. They were chosen for being strong, so a weak one holds more than its share.</summary>
    public double? VarianceIn(ReadOnlySpan<double> values)
    {
        if (Variance is not (> 0 and double variance))
        {
            return Variance;
        }

        (int rows, int columns) = Shape;
        double sum = 0, product = (double)rows * columns;
        foreach (double value in values)
        {
            // The strength that a signal needs in order to show as this singular value.
            double excess = (value * value / variance) - rows - columns;
            double strength = Math.Max(Math.Sqrt(product), (excess + Math.Sqrt(Math.Max(0, (excess * excess) - (4 * product)))) / 2);
            sum += Math.Min(Math.Pow(1 + (columns / strength), 2), Math.Max(1, value * value / variance / rows));
        }

        return variance * sum / values.Length;
    }

    /// <summary>The noise that was given, checked against Y's own floor, or else that floor.</summary>
    public static NoiseEstimate Choose<T>(in Frame<T> frame, in Goal goal)
        where T : unmanaged, INumberBase<T>
    {
        Signals<T> y = frame.Y;
        ReadOnlySpan<double> values = frame.Spectrum.Values;
        (int Rows, int Columns) shape = NoiseFloor.ShapeOf(values.Length, y.Dimension, y.Count);
        if (goal.GuessesNoise || values.IsEmpty)
        {
            int directions = goal.Rank ?? NoiseFloor.Find(values, y.Dimension, y.Count)?.Rank ?? values.Length;
            return new NoiseEstimate(goal.GuessesNoise ? null : goal.Misfit * goal.Misfit / y.Entries, Math.Min(directions, values.Length), shape);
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

        double edge = variance > 0 ? NoiseFloor.Edge(variance.Value, shape.Rows, shape.Columns) + Math.Sqrt(variance.Value) : y.ExactResidual / 8;
        int rank = variance != 0 && goal.Rank is { } given ? given : Ordering.CountAbove(values, edge);
        return new NoiseEstimate(variance, Math.Clamp(rank, 1, values.Length), shape)
        {
            Disagrees = disagrees,
            ObservedVariance = floor?.Variance,
            RankDisagrees = variance > 0 && goal.Rank < values.Length && !TailIsNoise(frame, goal, rank, floor),
            IsAmbiguous = goal.Misfit is null && variance is null or 0 && values.Length < Math.Min(y.Dimension, y.Count),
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
        if (Math.Sqrt(frame.Spectrum.TailSquared(rank)) <= Criterion.StoredRounding * frame.Y.Norm)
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
        return NoiseFloor.IsFlat(values[rank..], Math.Max(m, k) - rank) && values[0] > ClearOfNoise * NoiseFloor.Edge(tailVariance, m, k);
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

        return NoiseFloor.Find(frame.Spectrum.Values, m, k, givenRank);
    }
}
