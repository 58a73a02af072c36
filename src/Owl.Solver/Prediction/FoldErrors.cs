namespace Owl.Solver.Prediction;

/// <summary>One model's squared error on each fold, and the training mean's, both as shares of the latter over all folds.</summary>
internal sealed class FoldErrors
{
    private readonly double[] _errors;
    private readonly double[] _baselines;
    private readonly double[] _weights;

    /// <param name="curves">For each fold, the norm of the error with no column, one, two, and so on.</param>
    /// <param name="weights">The weight of each fold's rows.</param>
    /// <param name="count">The model's count.</param>
    public FoldErrors(IReadOnlyList<double[]> curves, double[] weights, int count)
    {
        _weights = new double[weights.Length];
        TensorPrimitives.Divide(weights, TensorPrimitives.Sum<double>(weights), _weights);
        double whole = Math.Max(curves.Aggregate(0.0, (sum, curve) => double.Hypot(sum, curve[0])), double.Epsilon);
        double[] Shares(int at) => [.. curves.Select(curve => curve[at] / whole).Select(share => share * share)];
        _baselines = Shares(0);

        // Exact fits differ only by rounding, which must not choose among them.
        _errors = [.. Shares(count).Zip(_baselines, (error, baseline) => Math.Max(error, Scalar.RankTolerance<double>() * baseline))];

        // A model that has blown up must lose every comparison.
        Total = _errors.Sum() is var total && double.IsNaN(total) ? double.PositiveInfinity : total;
    }

    /// <summary>The squared relative error. Chance is 1.</summary>
    public double Total { get; }

    /// <summary>The standard error of <see cref="Total"/>.</summary>
    public double Noise => StandardError(_errors, Total, _baselines);

    /// <summary>Whether this is lower than the other by more than so many standard errors of their difference, fold by fold.</summary>
    public bool Beats(FoldErrors other, double standardErrors = 1)
    {
        double lead = other.Total - Total;
        double[] leads = [.. other._errors.Zip(_errors, (theirs, ours) => theirs - ours)];

        // A fold's part of a steady lead follows its spread or, if that is one wild row's, its weight.
        double noise = Math.Min(StandardError(leads, lead, _baselines), StandardError(leads, lead, _weights));
        return double.IsPositiveInfinity(lead) || lead > standardErrors * noise;
    }

    public HeldOutPoint ToPoint(int count) => new(count, Math.Sqrt(Total), Math.Sqrt(Total + Noise) - Math.Sqrt(Total));

    // That of a ratio of two sums, so that folds may differ in size and in how much they hold to explain.
    private static double StandardError(double[] parts, double sum, double[] shares)
    {
        double scatter = parts.Zip(shares, (part, share) => Math.Pow(part - (sum * share), 2)).Sum();
        return parts.Length < 2 ? 0 : Math.Sqrt(scatter * parts.Length / (parts.Length - 1));
    }
}
