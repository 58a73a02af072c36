namespace Owl.Solver.Tables;

/// <summary>One column's analysis of variance over classes of rows, with the column centred and at unit variance.</summary>
internal sealed class ClassMeans
{
    // A column that its class determines leaves only rounding within the classes, which in single precision is below this.
    private const double LeastVariance = 1e-9;

    private readonly double[] _sizes;
    private readonly double[] _squaresWithin;

    private ClassMeans(double[] sizes, double[] means, double[] squaresWithin)
    {
        (_sizes, Means, _squaresWithin) = (sizes, means, squaresWithin);
        PooledVariance = Math.Max(squaresWithin.Sum() / (sizes.Sum() - sizes.Length), LeastVariance);
    }

    public double[] Means { get; }

    public double PooledVariance { get; }

    /// <summary>The sum of squares between the classes, less what chance puts there.</summary>
    public double Between => _sizes.Zip(Means, (size, mean) => size * mean * mean).Sum() - ((_sizes.Length - 1) * PooledVariance);

    /// <summary>Null if the column is constant. A missing value counts as the mean.</summary>
    /// <param name="entries">The stored values, each with its class.</param>
    /// <param name="sizes">The rows in each class.</param>
    public static ClassMeans? Of(List<(int Class, double Value)> entries, double[] sizes)
    {
        (double sum, double present) = (0, sizes.Sum());
        foreach ((_, double value) in entries)
        {
            (sum, present) = double.IsNaN(value) ? (sum, present - 1) : (sum + value, present);
        }

        double mean = sum / present;
        (double[] sums, double[] squares, double[] zeros) = (new double[sizes.Length], new double[sizes.Length], [.. sizes]);
        foreach ((int k, double value) in entries)
        {
            double step = double.IsNaN(value) ? 0 : value - mean;
            (sums[k], squares[k], zeros[k]) = (sums[k] + step, squares[k] + (step * step), zeros[k] - 1);
        }

        TensorPrimitives.MultiplyAdd(zeros, -mean, sums, sums);
        TensorPrimitives.MultiplyAdd(zeros, mean * mean, squares, squares);
        double variance = squares.Sum() / sizes.Sum();
        if (!double.IsNormal(variance))
        {
            return null;
        }

        double[] means = [.. sums.Select((total, k) => total / sizes[k] / Math.Sqrt(variance))];
        return new(sizes, means, [.. squares.Select((total, k) => (total / variance) - (sizes[k] * means[k] * means[k]))]);
    }

    /// <summary>The slope of the means on scores that are centred and of unit length over the rows.</summary>
    public double Slope(double[] scores) => Enumerable.Range(0, Means.Length).Sum(k => _sizes[k] * scores[k] * Means[k]);

    /// <summary>χ², with one degree of freedom, for a slope on such scores.</summary>
    public double Trend(double[] scores) =>
        Math.Pow(Slope(scores), 2) / Enumerable.Range(0, Means.Length).Sum(k => _sizes[k] * scores[k] * scores[k] * Variance(k, Means[k]));

    /// <summary>χ² for what the best multiple of such scores leaves of the means. Scores of zero leave all.</summary>
    public double LackOfFit(double[] scores)
    {
        double slope = Slope(scores);
        return Means.Select((mean, k) => mean - (slope * scores[k])).Select((misfit, k) => _sizes[k] * misfit * misfit / Variance(k, misfit)).Sum();
    }

    // A class is given its own variance where that is larger, as by Welch, so that one outlier in a small class proves nothing.
    private double Variance(int k, double misfit) => Math.Max(PooledVariance, (_squaresWithin[k] + (misfit * misfit)) / _sizes[k]);
}
