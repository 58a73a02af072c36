namespace Owl.Solver.Criteria;

/// <summary>Do these variances differ by more than chance? Each is a χ² sample, and the cube root of one is close to normal.</summary>
/// <param name="Freedom">The degrees of freedom in each.</param>
/// <param name="Independent">How many of them are independent. A fit ties the residuals of its sensors together.</param>
internal readonly record struct VarianceTest(double Freedom, double Independent)
{
    // Each test passes white noise in all but about one of e to this power.
    private const double OutlierLevel = 7;
    private const double SpreadLevel = 8;

    // Of the cube root of a sample whose mean is 1.
    private double ChanceVariance => 2 / (9 * Freedom);

    /// <summary>The largest ratio to the common variance that any of this many samples is likely to have.</summary>
    public double Limit(double samples, double level = OutlierLevel)
    {
        double squaredScore = 2 * (Math.Log(samples) + level);
        double known = Math.Pow(1 - ChanceVariance + Math.Sqrt(squaredScore * ChanceVariance), 3);

        // The common variance is itself an estimate.
        return known * (1 + (squaredScore / (Freedom * Math.Max(1, Independent))));
    }

    /// <summary>The common variance of samples with this median.</summary>
    public double FromMedian(double median) => median / Math.Pow(1 - ChanceVariance, 3);

    /// <summary>Shrinks the variances to their mean by the share of their spread that is chance, and says whether they still differ. A zero says nothing, and becomes typical.</summary>
    /// <param name="variances">As measured, and then as shrunk.</param>
    /// <param name="scratch">As long as they are.</param>
    public bool Shrink(Span<double> variances, Span<double> scratch)
    {
        variances.CopyTo(scratch);
        Span<double> measured = scratch[MoveToFront(scratch, 0).Length..];
        if (measured.IsEmpty)
        {
            return false;
        }

        double limit = Limit(measured.Length);
        double median = Ordering.ValueAtRank(measured, (measured.Length - 1) / 2);
        double common = TensorPrimitives.Average(MoveToFront(measured, Math.Max(median, limit * FromMedian(median))));
        double largestOrdinary = Math.Max(TensorPrimitives.Min<double>(measured), limit * common);
        ReadOnlySpan<double> ordinary = MoveToFront(measured, largestOrdinary);
        common = TensorPrimitives.Average(ordinary);
        (double meanRoot, double kept) = RealSpread(ordinary);
        double least = common / (1 + (Freedom / 2));
        foreach (ref double variance in variances)
        {
            if (variance == 0 || (kept == 0 && variance <= largestOrdinary))
            {
                variance = common;
            }
            else if (variance <= largestOrdinary)
            {
                double root = (meanRoot + (kept * (Math.Cbrt(variance) - meanRoot))) / (1 - ChanceVariance);
                variance = Math.Max(least, root * root * root);
            }
        }

        return kept > 0 || ordinary.Length < measured.Length;
    }

    // Returns the values that are not above the bound.
    private static ReadOnlySpan<double> MoveToFront(Span<double> values, double bound)
    {
        int count = 0;
        for (int i = 0; i < values.Length; i++)
        {
            if (!(values[i] > bound))
            {
                (values[count], values[i]) = (values[i], values[count]);
                count++;
            }
        }

        return values[..count];
    }

    // The mean cube root, and the share of the spread about it that is not chance, or 0 if all of it may be.
    private (double MeanRoot, double Kept) RealSpread(ReadOnlySpan<double> variances)
    {
        (double sum, double squares) = (0, 0);
        foreach (double variance in variances)
        {
            double root = Math.Cbrt(variance);
            (sum, squares) = (sum + root, squares + (root * root));
        }

        double mean = sum / variances.Length, unit = mean / (1 - ChanceVariance);
        double overChance = (squares - (sum * mean)) / Math.Max(1, variances.Length - 1) / (unit * unit * ChanceVariance);
        double level = SpreadLevel / Math.Max(1, Math.Min(Independent, variances.Length - 1));
        return (mean, overChance > 1 + (2 * Math.Sqrt(level)) + (2 * level) ? 1 - (1 / overChance) : 0);
    }
}
