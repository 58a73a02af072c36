namespace Owl.Solver.Summaries;

/// <summary>
/// Tells whether rows follow from their neighbours. If both the targets and the features do, any feature seems to predict a row
/// whose neighbours it was fitted on. Sorting makes neighbours alike too, so what a sort key explains is taken out first.
/// Each series here is a <see cref="NeighbourSample.Column"/>.
/// </summary>
internal static class SerialCorrelation
{
    // In deviations. The targets' test only spares the features' one, which allows a false alarm in about a thousand tables.
    private const double TargetsBar = 2;
    private const double FeaturesBar = 3;

    // A series with this correlation owes more to its neighbour than to chance.
    private const double Strong = 0.5;

    /// <summary>The product of the targets' and the features' correlations with the next row, or null if the rows are not serial.</summary>
    /// <param name="sample">Its columns are the targets, if any, and then the features.</param>
    /// <param name="targetCount">How many targets it has.</param>
    /// <param name="featureCount">How many features.</param>
    /// <param name="hasClasses">Whether the targets are classes.</param>
    public static double? Of(NeighbourSample sample, int targetCount, int featureCount, bool hasClasses)
    {
        if (sample.Pairs < FeaturesBar * FeaturesBar)
        {
            return null;
        }

        double[][] targets = [.. Enumerable.Range(0, targetCount).Select(sample.Column)];
        double bar = TargetsBar / Math.Sqrt(sample.Pairs);
        double OfTargets(Regressors known) => targets.Select(target => Lagged(known.Residual(target))).DefaultIfEmpty(1).Max();
        var mean = new Regressors(sample.Pairs, []);
        if (OfTargets(mean) <= bar)
        {
            return null;
        }

        // The levels, grids and bumps of a design account for the order of its rows.
        double[][] features = [.. Enumerable.Range(targetCount, featureCount).Select(sample.Column)];
        ILookup<bool, double[]> byShape = features.Where(series => Lagged(mean.Residual(series)) != 0).ToLookup(series => Turns(series) <= 1);
        IEnumerable<double[]> keys = byShape[true].Concat(byShape[false].Where(StepsEvenly)).Where(series => Lagged(mean.Residual(series)) > Strong);
        double ofTargets = OfTargets(new Regressors(sample.Pairs, keys));
        if (ofTargets <= bar)
        {
            return null;
        }

        IEnumerable<double[]> cubic = Enumerable.Range(1, 3).Select(power => Array.ConvertAll(sample.Places(), place => Math.Pow(place, power)));
        var sorting = new Regressors(sample.Pairs, cubic.Concat(targets).Concat(keys.Intersect(byShape[true])));
        double[][] rest = [.. byShape[false].Select(sorting.Residual)];
        double ofFeatures = rest.Select(Lagged).DefaultIfEmpty().Average();

        // In a table that is sorted by its target, any feature that bends with the target is a little serial.
        bool isSorted = !hasClasses && targets.Any(target => Turns(target) == 0 && target.AsSpan().ContainsAnyExcept(target[0]));
        return (isSorted ? ofFeatures > Strong : AreSerial(rest, sample.Pairs)) ? Math.Clamp(ofTargets * ofFeatures, 0, 1) : null;
    }

    // All of them together, or the most serial of so many. Σp/‖p‖ is at most normal for any products p, however heavy their tails.
    private static bool AreSerial(double[][] residuals, int pairs)
    {
        static double Deviations(double[] products) => TensorPrimitives.Sum<double>(products) / Math.Max(Vectors.Norm<double>(products), double.Epsilon);
        double barOfMany = Math.Sqrt((FeaturesBar * FeaturesBar) + (2 * Math.Log(Math.Max(1, residuals.Length))));
        (double[] products, double[] pooled) = (new double[pairs], new double[pairs]);
        foreach (double[] series in residuals)
        {
            TensorPrimitives.Multiply<double>(series.AsSpan(..pairs), series.AsSpan(pairs..), products);
            Vectors.Add<double>(pooled, 1, products);
            if (Deviations(products) > barOfMany)
            {
                return true;
            }
        }

        return Deviations(pooled) > FeaturesBar;
    }

    // The correlation with the next row, of a series of length 1 or 0.
    private static double Lagged(double[] series) => 2 * Vectors.Dot<double>(series.AsSpan(..(series.Length / 2)), series.AsSpan((series.Length / 2)..));

    // How often it changes direction.
    private static int Turns(double[] series)
    {
        (int turns, int direction, int pairs, double last) = (0, 0, series.Length / 2, series[0]);
        for (int i = 1; i < series.Length; i++)
        {
            double value = series[(i % 2 * pairs) + (i / 2)];
            int step = value.CompareTo(last);
            turns += step * direction < 0 ? 1 : 0;
            (direction, last) = (step == 0 ? direction : step, value);
        }

        return turns;
    }

    // Whether most pairs differ by one amount, as in the levels of a factor. A walk by ±1 takes each step half of the time.
    private static bool StepsEvenly(double[] series)
    {
        int pairs = series.Length / 2;
        return 3 * Enumerable.Range(0, pairs).CountBy(pair => (float)(series[pairs + pair] - series[pair])).Max(step => step.Value) > 2 * pairs;
    }

    /// <summary>A constant and some series, as an orthonormal basis. It leaves the sample at least half of its freedom.</summary>
    private sealed class Regressors
    {
        private readonly List<double[]> _basis = [];

        public Regressors(int pairs, IEnumerable<double[]> series)
        {
            foreach (double[] next in series.Prepend([.. Enumerable.Repeat(1.0, 2 * pairs)]).TakeWhile(_ => 2 * _basis.Count < pairs))
            {
                if (Residual(next) is var direction && direction.AsSpan().ContainsAnyExcept(0))
                {
                    _basis.Add(direction);
                }
            }
        }

        /// <summary>What they leave of a series, scaled to length 1, or zeros if that is rounding.</summary>
        public double[] Residual(double[] series)
        {
            double[] rest = [.. series];
            _basis.ForEach(direction => Vectors.Add<double>(rest, -Vectors.Dot<double>(rest, direction), direction));
            double length = Vectors.Norm<double>(rest);
            Vectors.Scale<double>(rest, length > Math.Max(Scalar.RankTolerance<double>() * Vectors.Norm<double>(series), Scalar.ShortestLength<double>()) ? 1 / length : 0);
            return rest;
        }
    }
}
