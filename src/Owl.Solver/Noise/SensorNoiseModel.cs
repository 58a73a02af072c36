using Owl.Solver.Criteria;
using Owl.Solver.Model;

namespace Owl.Solver.Noise;

/// <summary>Each sensor has a noise of its own size. One that is dead, or has the wrong gain, has its misfit counted as noise.</summary>
internal sealed class SensorNoiseModel<T>(LinearAlgebra<T> algebra) : INoiseModel<T>
    where T : unmanaged, INumberBase<T>
{
    // Singular values that fall by this factor, with enough left below, end the signal for a first guess.
    private const double Step = 2;
    private const int FewestBelowAStep = 4;

    // Discounting a sound sensor costs little, so this test may pass one in e to this power.
    private const double MiscalibrationLevel = 3;

    private Workspace Workspace => algebra.Workspace;

    public bool IsEvident(in Residuals<T> residuals) => Measure(residuals, Workspace.Span<double>(residuals.Values.Rows));

    /// <summary>Writes each sensor's variance, shrunk to their mean as far as chance explains their spread. True if they still differ.</summary>
    public bool Measure(in Residuals<T> residuals, Span<double> variances)
    {
        Block<T> residual = residuals.Values;
        Unscaled(residual, residuals.Freedom, variances);
        TensorPrimitives.Divide(variances, residual.Columns, variances);
        return Shrink(variances, residual, new VarianceTest(residuals.Y.Parts * residual.Columns, residual.Rows - residuals.Fitted.Rows));
    }

    public void Guess(in Residuals<T> y, Span<double> weights)
    {
        Span<double> variances = Workspace.Span<double>(weights.Length);
        RowKernels.SumSquares(y.Values.View, variances);
        DiscountAboveMedian(variances, y.RoundedSquared, weights);

        // A sensor with a direction of the signal to itself is noisy, however weak. The others cannot predict it.
        var spectrum = new Spectrum<T>(y.Values, algebra);
        int rank = SignalDirections(spectrum.Values, Math.Min(y.Values.Rows, y.Values.Columns));
        if (rank > 0)
        {
            Block<T> residual = Workspace.CopyOf(y.Values);
            var fit = new SensorFit<T>(Workspace.AdjointOf(spectrum.Reduced(rank)), algebra);
            fit.Subtract(residual);
            for (int i = 0; i < variances.Length; i++)
            {
                variances[i] = fit.Freedom[i] > 0 ? Vectors.SquaredNorm<T>(residual.Row(i)) / fit.Freedom[i] / fit.Freedom[i] : variances[i];
            }

            DiscountAboveMedian(variances, y.RoundedSquared, weights);
        }
    }

    public void Weigh(in Residuals<T> residuals, ReadOnlySpan<double> shares, Span<double> weights)
    {
        (Block<T> noise, int rows) = (Workspace.CopyOf(residuals.Values), residuals.Fitted.Rows);
        Span<double> misfits = Workspace.Span<double>(weights.Length), variances = Workspace.Span<double>(weights.Length);
        Unscaled(noise, shares, misfits);

        // An error in A moves with the rows of Z. With signals to spare, what is left without those is noise alone.
        int spent = 2 * rows <= noise.Columns ? rows : 0;
        if (spent > 0)
        {
            Block<T> waveforms = Workspace.CopyOf(residuals.Fitted);
            algebra.FactorLq(waveforms, Workspace.Matrix<T>(spent, spent), formQ: true);
            algebra.Multiply(algebra.Product(noise, waveforms, Adjoint.Right), waveforms, noise, Adjoint.None, -1, 1);
        }

        Unscaled(noise, shares, variances);
        bool isExact = TensorPrimitives.Max<double>(variances) <= residuals.RoundedSquared;
        foreach (ref double variance in variances)
        {
            variance = variance > 0 ? Math.Max(variance, ArithmeticSquared(residuals)) : 0;
        }

        if (!isExact && Shrink(variances, noise, new VarianceTest(residuals.Y.Parts * (noise.Columns - spent), variances.Length - rows)))
        {
            TensorPrimitives.Divide(Ordering.Median(variances, Workspace), variances, variances);
            TensorPrimitives.Sqrt(variances, variances);
            TensorPrimitives.Multiply(weights, variances, weights);
        }

        if (spent > 0)
        {
            DiscountMiscalibrated(residuals, misfits, weights);
        }
    }

    // What the rounding of arithmetic may leave of a row.
    private static double ArithmeticSquared(in Residuals<T> residuals) => Math.Pow(10 * Scalar.Epsilon<T>(), 2) * residuals.TypicalSquared;

    // Each row's squared norm over its share, or zero where that is.
    private static void Unscaled(Block<T> residual, ReadOnlySpan<double> shares, Span<double> squares)
    {
        RowKernels.SumSquares(residual.View, squares);
        for (int i = 0; i < squares.Length; i++)
        {
            squares[i] = shares[i] > 0 ? squares[i] / shares[i] : 0;
        }
    }

    private static int SignalDirections(ReadOnlySpan<double> values, int order)
    {
        if (values.Length + FewestBelowAStep <= order)
        {
            return values.Length;
        }

        int rank = values.Length - FewestBelowAStep;
        while (rank > 0 && values[rank - 1] < Step * values[rank])
        {
            rank--;
        }

        return Math.Max(rank, 0);
    }

    private void DiscountAboveMedian(ReadOnlySpan<double> variances, double least, Span<double> weights)
    {
        double median = Math.Max(Ordering.Median(variances, Workspace), least);
        for (int i = 0; i < variances.Length; i++)
        {
            weights[i] = variances[i] > median ? Math.Min(weights[i], Math.Sqrt(median / variances[i])) : weights[i];
        }
    }

    // A sensor that is dead, or has the wrong gain, adds no noise. Its misfit stands out all the same.
    private void DiscountMiscalibrated(in Residuals<T> residuals, Span<double> misfits, Span<double> weights)
    {
        TensorPrimitives.Multiply(misfits, weights, misfits);
        TensorPrimitives.Multiply(misfits, weights, misfits);

        // One source may cause nearly all of an error in A, so each misfit counts as a single sample.
        var test = new VarianceTest(residuals.Y.Parts, misfits.Length - residuals.Fitted.Rows);
        double typical = Math.Max(Ordering.Median(misfits, Workspace), ArithmeticSquared(residuals));
        double limit = Math.Max(test.Limit(misfits.Length, MiscalibrationLevel) * test.FromMedian(typical), residuals.RoundedSquared);
        for (int i = 0; i < misfits.Length; i++)
        {
            weights[i] *= misfits[i] > limit ? Math.Sqrt(typical / misfits[i]) : 1;
        }
    }

    // The test is for independent entries, and the residual shows how far they are.
    private bool Shrink(Span<double> variances, Block<T> residual, VarianceTest test)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> measured = Workspace.Span<double>(variances.Length), scratch = Workspace.Span<double>(variances.Length);
        variances.CopyTo(measured);
        if (!test.Shrink(variances, scratch))
        {
            return false;
        }

        measured.CopyTo(variances);
        double freedom = Math.Min(IndependentEntries(residual, test.Independent) * Scalar.Parts<T>(), test.Freedom);
        return (test with { Freedom = freedom }).Shrink(variances, scratch);
    }

    // A residual of low rank, such as missing rows leave, has few samples in each row. Its rows, at unit length, then overlap.
    private double IndependentEntries(Block<T> residual, double independentRows)
    {
        Block<T> rows = algebra.Workspace.CopyOf(residual);
        double count = 0;
        for (int i = 0; i < rows.Rows; i++)
        {
            double length = Vectors.Norm<T>(rows.Row(i));
            bool counts = length > Scalar.ShortestLength<T>();
            Vectors.Scale(rows.Row(i), counts ? 1 / length : 0);
            count += counts ? 1 : 0;
        }

        Block<T> gram = algebra.Gram(rows, rows.Rows < rows.Columns ? Adjoint.Right : Adjoint.Left);
        gram.MirrorUpper();
        double overlap = (gram.SquaredNorm() - count) / Math.Max(1, count * (count - 1));

        // The fit alone makes them overlap this much.
        double tied = Math.Max(0, (count / Math.Max(1, independentRows)) - 1) / Math.Max(1, count - 1);
        return 1 / Math.Clamp(overlap - tied, 1.0 / rows.Columns, 1);
    }
}
