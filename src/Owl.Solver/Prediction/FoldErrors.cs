namespace Owl.Solver.Prediction;

/// <summary>One model's deviance, or squared error, on each fold, and the training mean's, both as shares of the latter over all folds.</summary>
internal sealed class FoldErrors
{
    private readonly double[] _errors;
    private readonly double[] _baselines;
    private readonly double[] _weights;

    /// <param name="curves">For each fold, the root of the deviance at each step of a search, from the model with no columns.</param>
    /// <param name="weights">The weight of each fold's rows.</param>
    /// <param name="step">The model's place on them.</param>
    public FoldErrors(IReadOnlyList<double[]> curves, double[] weights, int step)
    {
        (_errors, _baselines, _weights) = (new double[weights.Length], new double[weights.Length], new double[weights.Length]);
        TensorPrimitives.Divide(weights, TensorPrimitives.Sum<double>(weights), _weights);
        for (int fold = 0; fold < _errors.Length; fold++)
        {
            _baselines[fold] = curves[fold][0];
        }

        double whole = Math.Max(Vectors.Norm<double>(_baselines), double.Epsilon);
        for (int fold = 0; fold < _errors.Length; fold++)
        {
            (double baseline, double error) = (_baselines[fold] / whole, curves[fold][step] / whole);

            // Exact fits differ only by rounding, which must not choose among them.
            (_baselines[fold], _errors[fold]) = (baseline * baseline, Math.Max(error * error, Scalar.RankTolerance<double>() * baseline * baseline));
        }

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
        if (!(lead > 0))
        {
            return false;
        }

        double[] leads = new double[_errors.Length];
        TensorPrimitives.Subtract(other._errors, _errors, leads);

        // A fold's part of a steady lead follows its spread or, if that is one wild row's, its weight.
        double noise = Math.Min(StandardError(leads, lead, _baselines), StandardError(leads, lead, _weights));
        return double.IsPositiveInfinity(lead) || lead > standardErrors * noise;
    }

    public HeldOutPoint ToPoint(int count) => new(count, Math.Sqrt(Total), Math.Sqrt(Total + Noise) - Math.Sqrt(Total));

    // That of a ratio of two sums, so that folds may differ in size and in how much they hold to explain.
    private static double StandardError(double[] parts, double sum, double[] shares)
    {
        double scatter = 0;
        for (int fold = 0; fold < parts.Length; fold++)
        {
            scatter += (parts[fold] - (sum * shares[fold])) * (parts[fold] - (sum * shares[fold]));
        }

        return parts.Length < 2 ? 0 : Math.Sqrt(scatter * parts.Length / (parts.Length - 1));
    }
}
