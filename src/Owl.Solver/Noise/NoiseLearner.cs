using System.Runtime.InteropServices;
using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Noise;

/// <summary>Lets the noise models set entries aside and weigh sensors, and refits a few rows, in turns until that settles.</summary>
internal sealed class NoiseLearner<T>(Context<T> context, INoiseModel<T>[] models)
    where T : unmanaged, INumberBase<T>
{
    private const int MostSteps = 25;

    // The weights have settled once a step changes none of their ratios by more than this share.
    private const double SettledChange = 0.03;

    private Signals<T> _y;
    private Block<double> _weights;
    private Block<byte> _marks;
    private double _typicalSquared;

    /// <summary>What each sensor's row of A and Y is multiplied by. The median is near 1.</summary>
    public Span<double> Weights => _weights.Row(0);

    /// <summary>Y, with the fit in place of each entry that is set aside.</summary>
    public Block<T> Cleaned { get; private set; }

    public SensorFlaws Found { get; private set; }

    /// <summary>What the last fit left of Y as it was given.</summary>
    public double MisfitSquared { get; private set; }

    private Span<bool> Marks => MemoryMarshal.Cast<byte, bool>(_marks.Row(0));

    private Workspace Workspace => context.Workspace;

    /// <summary>It allows each model as much as three copies of Y, and a few numbers for each sensor and each signal.</summary>
    public static long ScratchElements(long sensors, long signals, long atoms) =>
        (7 * sensors * signals) + (atoms * (sensors + atoms + (3 * signals))) + (36 * sensors) + (2 * signals)
        + SensorFit<T>.ScratchElements(atoms, sensors, signals) + (Math.Min(sensors, signals) * Math.Min(sensors, signals));

    /// <summary>Starts with even sensors and no outliers, and with storage that the scope owns.</summary>
    public Workspace.Scope Open(in Signals<T> y)
    {
        Workspace.Scope scope = Workspace.Open();
        (_y, Found, MisfitSquared) = (y, default, 0);
        _weights = Workspace.Matrix<double>(1, y.Measurements);
        _marks = Workspace.Matrix<byte>(1, y.Measurements * y.Count);
        Cleaned = Workspace.CopyOf(y.Whole);

        // One wild entry does not move the median.
        Span<double> energies = Workspace.Span<double>(y.Measurements);
        RowKernels.SumSquares(y.Whole.View, energies);
        _typicalSquared = Ordering.Median(energies, Workspace) is > 0 and double median ? median : TensorPrimitives.Average<double>(energies);
        Weights.Fill(1);
        return scope;
    }

    /// <summary>A first guess, from Y alone.</summary>
    public void Guess()
    {
        using Workspace.Scope scope = Workspace.Open();
        Residuals<T> residuals = Refit(Workspace.Matrix<T>(0, _y.Measurements));
        SetAside(residuals);
        foreach (INoiseModel<T> model in models)
        {
            using Workspace.Scope own = Workspace.Open();
            model.Guess(residuals with { Values = Cleaned }, Weights);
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
            using Workspace.Scope stepping = Workspace.Open();
            Weights.CopyTo(last);
            Residuals<T> residuals = Refit(atoms);
            bool hasSettled = SetAside(residuals) <= SettledChange * SettledChange * residuals.Values.SquaredNorm();
            Weigh(residuals);
            if (hasSettled && ChangeFrom(last) < SettledChange)
            {
                break;
            }
        }

        double outlierChange = Math.Abs(Found.Outliers - before.Outliers) / Math.Max(1.0, Found.Outliers);
        return before.IsUneven == Found.IsUneven ? Math.Max(outlierChange, ChangeFrom(first)) : double.PositiveInfinity;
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

    // Of the cleaned Y, since a wild entry would swallow the fit's digits. In new scratch.
    private Residuals<T> Refit(Block<T> atoms)
    {
        Block<T> weighted = Workspace.CopyOf(atoms), residual = Workspace.CopyOf(Cleaned);
        ColumnKernels.Scale(weighted, Weights, weighted, Workspace);
        RowKernels.Scale(residual.Span, Weights);
        var fit = new SensorFit<T>(weighted, context.Algebra);
        return new() { Fitted = fit.Subtract(residual), Values = residual, Y = _y, Freedom = fit.Freedom, TypicalSquared = _typicalSquared };
    }

    // Marks the entries afresh, puts the fit in their place, and zeroes their residuals. Returns how far, squared, that moved the cleaned Y.
    private double SetAside(in Residuals<T> residuals)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> whole = _y.Whole, before = Workspace.CopyOf(Cleaned), residual = residuals.Values;
        for (int i = 0; i < whole.Rows; i++)
        {
            Vectors.Sum(before.Row(i), -1 / Weights[i], residual.Row(i), Cleaned.Row(i));
        }

        residual.SetSum(whole, -1, Cleaned);
        MisfitSquared = residual.SquaredNorm();
        RowKernels.Scale(residual.Span, Weights);
        Span<bool> marks = Marks;
        marks.Clear();
        foreach (INoiseModel<T> model in models)
        {
            using Workspace.Scope own = Workspace.Open();
            model.SetAside(residuals, marks);
        }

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
            squared = 0;
        }

        Found = Found with { Outliers = marks.Count(true), OutlierSquared = squared };
        before.SetSum(before, -1, Cleaned);
        RowKernels.Scale(before.Span, Weights);
        return before.SquaredNorm();
    }

    private void Weigh(in Residuals<T> residuals)
    {
        Span<double> shares = Workspace.Span<double>(Weights.Length);
        for (int i = 0; i < shares.Length; i++)
        {
            double kept = 1 - ((double)Marks.Slice(i * _y.Count, _y.Count).Count(true) / _y.Count);
            shares[i] = residuals.Freedom[i] * kept * Weights[i] * Weights[i];
        }

        Weights.Fill(1);
        foreach (INoiseModel<T> model in models)
        {
            using Workspace.Scope own = Workspace.Open();
            model.Weigh(residuals, shares, Weights);
        }

        // At this weight all of Y is below the rounding of a typical sensor. Any less, and rounding would be taken for its misfit.
        TensorPrimitives.Max(Weights, Scalar.Epsilon<T>() * Math.Sqrt(_typicalSquared) / _y.Norm, Weights);
        Found = Found with { IsUneven = Weights.ContainsAnyExcept(1) };
    }
}
