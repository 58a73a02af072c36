namespace Owl.Solver.Prediction;

/// <summary>Adds up how held-out rows are classified. Its sums have a fixed length, so those of several processes can be added.</summary>
internal sealed class ClassTally(int classes)
{
    // For two classes, the log-odds are counted in bins that are even in their inverse hyperbolic sine. Rows that share a bin count as tied.
    private const int Bins = 1 << 14;
    private const double Reach = 7;

    // A class that a model rules out costs as much as this probability does.
    private const double LeastProbability = 1e-15;

    /// <summary>The confusion table, the log-loss, and for two classes the bins of each.</summary>
    public double[] Sums { get; } = new double[(classes * classes) + 1 + (classes == 2 ? 2 * Bins : 0)];

    private Span<double> Confusion => Sums.AsSpan(0, classes * classes);

    /// <param name="probabilities">Of the classes that the model knows.</param>
    /// <param name="known">Those, by their places among all.</param>
    /// <param name="actual">The row's class.</param>
    /// <param name="weight">The row's weight.</param>
    public void Add(ReadOnlySpan<double> probabilities, int[] known, int actual, double weight)
    {
        Confusion[(actual * classes) + known[TensorPrimitives.IndexOfMax(probabilities)]] += weight;
        Sums[classes * classes] -= weight * Math.Log(Math.Max(LeastProbability, known.IndexOf(actual) is >= 0 and int place ? probabilities[place] : 0));
        if (classes == 2)
        {
            double odds = known.Length == 2 ? Math.Log(probabilities[1]) - Math.Log(probabilities[0]) : (known[0] - 0.5) * double.MaxValue;
            BinsOf(actual)[(int)Math.Clamp((1 + (Math.Asinh(odds) / Reach)) * Bins / 2, 0, Bins - 1)] += weight;
        }
    }

    public void WriteTo(CrossValidation validation)
    {
        validation.Confusion = new Matrix<double>(Confusion.ToArray(), classes, classes);
        validation.LogLoss = Sums[classes * classes] / TensorPrimitives.Sum<double>(Confusion);
        validation.AreaUnderCurve = classes == 2 ? AreaUnderCurve() : null;
    }

    private Span<double> BinsOf(int actual) => Sums.AsSpan((classes * classes) + 1 + (actual * Bins), Bins);

    // The chance that a row of the second class has higher odds than one of the first. Null if either has none.
    private double? AreaUnderCurve()
    {
        (double below, double area, double seconds) = (0, 0, TensorPrimitives.Sum<double>(BinsOf(1)));
        for (int bin = 0; bin < Bins; bin++)
        {
            area += BinsOf(1)[bin] / seconds * (below + (BinsOf(0)[bin] / 2));
            below += BinsOf(0)[bin];
        }

        return below > 0 && seconds > 0 ? area / below : null;
    }
}
