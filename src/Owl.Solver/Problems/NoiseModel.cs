namespace Owl.Solver.Problems;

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

    public static NoiseModel Choose<T>(Problem<T> problem)
        where T : unmanaged, INumberBase<T>
    {
        Signals<T> signals = problem.Signals;
        ReadOnlySpan<double> values = signals.Values;
        (int m, int k, int all) = (signals.Full.Rows, signals.Full.Columns, problem.Atoms.Measurements);
        double exact = problem.ExactResidual * problem.ExactResidual / all / k;
        NoiseFloor? floor = FindFloor(problem, exact);
        double? variance = problem.NoiseLevel * problem.NoiseLevel / all / k;
        bool disagrees = false;
        if (variance is null)
        {
            variance = floor?.Variance;
        }
        else if (floor is { Variance: > 0 } seen && !problem.Request.IsTolerance)
        {
            // Signals of unequal strength can look like a floor, so only a near or a plain one counts against the caller.
            double ratio = variance.Value / seen.Variance, slack = 1.15 + (5 * Math.Sqrt(2 / seen.Samples));
            disagrees = (ratio > slack || ratio < 1 / slack) && (ratio > 0.25 || seen.IsPlain);
            variance = disagrees ? Math.Max(variance.Value, seen.Variance) : variance;
        }

        variance = variance <= exact ? 0 : variance;
        double edge = variance > 0 ? NoiseFloor.Edge(variance.Value, m, k) + Math.Sqrt(variance.Value) : problem.ExactResidual / 8;
        int rank = variance == 0 ? NoiseFloor.CountAbove(values, edge) : problem.Request.Rank ?? NoiseFloor.CountAbove(values, edge);
        return new NoiseModel(variance, Math.Clamp(rank, 1, values.Length), disagrees)
        {
            ObservedVariance = floor?.Variance,
            RankDisagrees = variance > 0 && problem.Request.Rank < values.Length && !TailIsNoise(problem, rank, floor),
        };
    }

    private static bool TailIsNoise<T>(Problem<T> problem, int rank, NoiseFloor? floor)
        where T : unmanaged, INumberBase<T>
    {
        ReadOnlySpan<double> values = problem.Signals.Values;
        (int m, int k) = (problem.Signals.Full.Rows, problem.Signals.Full.Columns);

        // A floor at the given rank was made from the tail itself, so it cannot vouch for it.
        double? given = problem.NoiseLevel * problem.NoiseLevel / problem.Atoms.Measurements / k;
        NoiseFloor? independent = floor?.Rank == rank ? NoiseFloor.Find(values, m, k) : floor;
        if ((independent?.Variance ?? given) is { } variance)
        {
            return values[rank] <= ClearOfNoise * NoiseFloor.Edge(Math.Max(variance, given ?? 0), m, k);
        }

        double tailVariance = problem.Signals.TailSquared(rank) / (m - rank) / (k - rank);
        return NoiseFloor.IsFlat(values[rank..], m - rank, k - rank) && values[0] > ClearOfNoise * NoiseFloor.Edge(tailVariance, m, k);
    }

    private static NoiseFloor? FindFloor<T>(Problem<T> problem, double exact)
        where T : unmanaged, INumberBase<T>
    {
        Signals<T> signals = problem.Signals;
        (int m, int k) = (signals.Full.Rows, signals.Full.Columns);

        // What lies outside the range of a tall A can only be noise.
        double spare = (double)(problem.Atoms.Measurements - m) * k;
        if (spare >= NoiseFloor.FewestSamples && signals.OutsideSquared / spare > exact)
        {
            return new NoiseFloor(signals.OutsideSquared / spare, 0, spare, IsPlain: true);
        }

        ReadOnlySpan<double> values = signals.Values;
        if (problem.Request.Rank is { } rank && rank < values.Length && values.Length == Math.Min(m, k))
        {
            double samples = (double)(m - rank) * (k - rank);
            return new NoiseFloor(signals.TailSquared(rank) / samples, rank, samples, IsPlain: false);
        }

        return NoiseFloor.Find(values, m, k);
    }
}
