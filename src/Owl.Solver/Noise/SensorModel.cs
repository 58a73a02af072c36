using System.Runtime.InteropServices;
using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Noise;

/// <summary>Learns each sensor's noise, and which entries of Y are outliers, from what a few rows leave.</summary>
internal sealed class SensorModel<T>(Context<T> context)
    where T : unmanaged, INumberBase<T>
{
    private const int MostSteps = 25;

    // The weights have settled once a step changes none of their ratios by more than this share.
    private const double SettledChange = 0.03;

    // Singular values that fall by this factor, with enough left below, end the signal for a first guess.
    private const double Step = 2;
    private const int FewestBelowAStep = 4;

    // Discounting a sound sensor costs little, so this test may pass one in e to this power.
    private const double MiscalibrationLevel = 3;

    private Signals<T> _y;
    private Block<double> _weights;
    private Block<byte> _marks;

    // The squared norm of a typical row of Y. One wild entry does not move it.
    private double _typicalSquared;

    /// <summary>What each sensor's row of A and Y is multiplied by. The median is near 1.</summary>
    public Span<double> Weights => _weights.Row(0);

    /// <summary>Y, with the fit in place of each outlier.</summary>
    public Block<T> Cleaned { get; private set; }

    public SensorFlaws Found { get; private set; }

    // What the rounding of a stored file may leave of a row.
    private double RoundedSquared => Standard.StoredRounding * Standard.StoredRounding * _typicalSquared;

    // The same for the rounding of arithmetic.
    private double ArithmeticSquared => Math.Pow(10 * Scalar.Epsilon<T>(), 2) * _typicalSquared;

    private Span<bool> Marks => MemoryMarshal.Cast<byte, bool>(_marks.Row(0));

    private LinearAlgebra<T> Algebra => context.Algebra;

    private Workspace Workspace => context.Workspace;

    public static long ScratchElements(long sensors, long signals, long atoms) =>
        (5 * sensors * signals) + (atoms * (sensors + atoms + (2 * signals))) + (24 * sensors) + (2 * signals)
        + SensorFit<T>.ScratchElements(atoms, sensors, signals) + Unevenness<T>.ScratchElements(sensors, signals);

    /// <summary>Starts with even sensors and no outliers, and with storage that the scope owns.</summary>
    public Workspace.Scope Open(in Signals<T> y)
    {
        Workspace.Scope scope = Workspace.Open();
        (_y, Found) = (y, default);
        _weights = Workspace.Matrix<double>(1, y.Measurements);
        _marks = Workspace.Matrix<byte>(1, y.Measurements * y.Count);
        Cleaned = Workspace.CopyOf(y.Whole);
        Span<double> energies = Workspace.Span<double>(y.Measurements);
        RowKernels.SumSquares(y.Whole.View, energies);
        _typicalSquared = Ordering.Median(energies, Workspace) is > 0 and double median ? median : TensorPrimitives.Average<double>(energies);
        Weights.Fill(1);
        return scope;
    }

    /// <summary>A first guess from Y alone. It only discounts, and enough that no sensor can pose as a source.</summary>
    public void Guess()
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> residual = Workspace.CopyOf(Cleaned);
        SetOutliersAside(residual);
        Span<double> variances = Workspace.Span<double>(residual.Rows);
        RowKernels.SumSquares(Cleaned.View, variances);
        DiscountAboveMedian(variances);

        // A sensor with a direction of the signal to itself is noisy, however weak. The others cannot predict it.
        residual.CopyFrom(Cleaned);
        var spectrum = new Spectrum<T>(Cleaned, Algebra);
        int rank = SignalDirections(spectrum.Values, Math.Min(_y.Measurements, _y.Count));
        if (rank > 0)
        {
            var fit = new SensorFit<T>(Workspace.AdjointOf(spectrum.Reduced(rank)), Algebra);
            fit.Subtract(residual);
            for (int i = 0; i < variances.Length; i++)
            {
                variances[i] = fit.Freedom[i] > 0 ? Vectors.SquaredNorm<T>(residual.Row(i)) / fit.Freedom[i] / fit.Freedom[i] : variances[i];
            }

            DiscountAboveMedian(variances);
        }

        Found = Found with { IsUneven = true };
    }

    /// <summary>Reweighs and refits on these atoms until that settles. Returns how much the weights and the outliers changed, as a share.</summary>
    public double Learn(Block<T> atoms)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> first = Workspace.Span<double>(Weights.Length), last = Workspace.Span<double>(Weights.Length);
        Weights.CopyTo(first);
        SensorFlaws before = Found;
        for (int step = 0; step < MostSteps && !context.Clock.IsUp; step++)
        {
            Weights.CopyTo(last);
            if (Refit(atoms) && ChangeFrom(last) < SettledChange)
            {
                break;
            }
        }

        double outlierChange = Math.Abs(Found.Outliers - before.Outliers) / Math.Max(1.0, Found.Outliers);
        return before.IsUneven == Found.IsUneven ? Math.Max(outlierChange, ChangeFrom(first)) : double.PositiveInfinity;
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

    private void DiscountAboveMedian(ReadOnlySpan<double> variances)
    {
        double median = Math.Max(Ordering.Median(variances, Workspace), RoundedSquared);
        for (int i = 0; i < variances.Length; i++)
        {
            Weights[i] = variances[i] > median ? Math.Min(Weights[i], Math.Sqrt(median / variances[i])) : Weights[i];
        }
    }

    private double ChangeFrom(ReadOnlySpan<double> earlier)
    {
        double largest = 0;
        for (int i = 0; i < earlier.Length; i++)
        {
            largest = Math.Max(largest, Math.Abs(Math.Log(Weights[i] / earlier[i])));
        }

        return largest;
    }

    // True if the values that stand in for outliers have settled.
    private bool Refit(Block<T> atoms)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> weighted = Workspace.CopyOf(atoms), residual = Workspace.CopyOf(Cleaned);
        ColumnKernels.Scale(weighted, Weights, weighted, Workspace);
        RowKernels.Scale(residual.Span, Weights);
        var fit = new SensorFit<T>(weighted, Algebra);
        Block<T> along = fit.Subtract(residual);
        double moved = SetOutliersAside(residual);
        bool hasSettled = moved <= SettledChange * SettledChange * residual.SquaredNorm();

        // An error in A moves with the rows of Z. With signals to spare, what is left without those is noise alone.
        Span<double> misfits = Squares(residual, fit);
        int spent = 2 * atoms.Rows <= _y.Count ? atoms.Rows : 0;
        if (spent > 0)
        {
            Block<T> waveforms = along.Top(spent);
            Algebra.FactorLq(waveforms, Workspace.Matrix<T>(spent, spent), formQ: true);
            Algebra.Multiply(Algebra.Product(residual, waveforms, Adjoint.Right), waveforms, residual, Adjoint.None, -1, 1);
        }

        SetWeights(Squares(residual, fit), residual, _y.Count - spent, atoms.Rows);
        if (spent > 0)
        {
            DiscountMiscalibrated(misfits, atoms.Rows);
        }

        return hasSettled;
    }

    // Each sensor's squared residual, unweighted, and as it would be had the fit and the outliers taken none of it. In new scratch.
    private Span<double> Squares(Block<T> residual, in SensorFit<T> fit)
    {
        Span<double> squares = Workspace.Span<double>(residual.Rows);
        RowKernels.SumSquares(residual.View, squares);
        for (int i = 0; i < squares.Length; i++)
        {
            double kept = 1 - ((double)Marks.Slice(i * _y.Count, _y.Count).Count(true) / _y.Count);
            double share = fit.Freedom[i] * kept * Weights[i] * Weights[i];
            squares[i] = share > 0 ? squares[i] / share : 0;
        }

        return squares;
    }

    // A sensor that is dead, or has the wrong gain, adds no noise. Its misfit stands out all the same.
    private void DiscountMiscalibrated(Span<double> misfits, int atoms)
    {
        TensorPrimitives.Multiply(misfits, Weights, misfits);
        TensorPrimitives.Multiply(misfits, Weights, misfits);

        // One source may cause nearly all of an error in A, so each misfit counts as a single sample.
        var spread = new NoiseSpread(_y.Parts, misfits.Length - atoms);
        double typical = Math.Max(Ordering.Median(misfits, Workspace), ArithmeticSquared);
        double limit = Math.Max(spread.Limit(misfits.Length, MiscalibrationLevel) * spread.FromMedian(typical), RoundedSquared);
        for (int i = 0; i < misfits.Length; i++)
        {
            if (misfits[i] > limit)
            {
                Weights[i] *= Math.Sqrt(typical / misfits[i]);
                Found = Found with { IsUneven = true };
            }
        }
    }

    // Takes the weighted residual of the cleaned Y, marks the outliers afresh, and puts the fit in their place. Returns how far, squared, that moved it.
    private double SetOutliersAside(Block<T> residual)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> whole = _y.Whole, before = Workspace.CopyOf(Cleaned);
        for (int i = 0; i < whole.Rows; i++)
        {
            // The fit is found from the cleaned Y, since a wild entry would swallow its digits.
            Vectors.Sum(before.Row(i), -1 / Weights[i], residual.Row(i), Cleaned.Row(i));
        }

        residual.SetSum(whole, -1, Cleaned);
        RowKernels.Scale(residual.Span, Weights);
        Span<bool> marks = Marks;
        int count = Outliers<T>.Mark(residual, _y.Parts, RoundedSquared, marks, Workspace);
        double squared = 0;
        for (int i = 0; i < whole.Rows; i++)
        {
            Span<T> cleaned = Cleaned.Row(i), left = residual.Row(i), given = whole.Row(i);
            for (int k = 0; k < given.Length; k++)
            {
                if (marks[(i * given.Length) + k])
                {
                    (squared, left[k]) = (squared + Scalar.AbsSquared(given[k] - cleaned[k]), T.Zero);
                }
                else
                {
                    cleaned[k] = given[k];
                }
            }
        }

        // Outliers are the exception. If nothing else is left, they were the signal.
        if (Cleaned.Largest() == 0)
        {
            Cleaned.CopyFrom(whole);
            marks.Clear();
            (count, squared) = (0, 0);
        }

        Found = Found with { Outliers = count, OutlierSquared = squared };
        before.SetSum(before, -1, Cleaned);
        RowKernels.Scale(before.Span, Weights);
        return before.SquaredNorm();
    }

    // From each sensor's squared residual over this many signals.
    private void SetWeights(Span<double> variances, Block<T> residual, int signals, int atoms)
    {
        // Rounding is not white, and says nothing of the sensors.
        bool isExact = TensorPrimitives.Max<double>(variances) <= RoundedSquared;
        foreach (ref double variance in variances)
        {
            variance = variance > 0 ? Math.Max(variance, ArithmeticSquared) : 0;
        }

        var spread = new NoiseSpread(_y.Parts * signals, variances.Length - atoms);
        Found = Found with { IsUneven = !isExact && Unevenness<T>.Believe(variances, residual, spread, Algebra) };
        Weights.Fill(1);
        if (Found.IsUneven)
        {
            TensorPrimitives.Divide(Ordering.Median(variances, Workspace), variances, Weights);
            TensorPrimitives.Sqrt(Weights, Weights);
        }
    }
}
