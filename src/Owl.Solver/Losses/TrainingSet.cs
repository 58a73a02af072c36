using System.Runtime.CompilerServices;

namespace Owl.Solver.Losses;

/// <summary>
/// The rows that one model is fitted to: the whole table, with no weight on the others. A search sees each line times its scale,
/// which gives it unit variance or, without standardising, gives a typical column that.
/// </summary>
internal sealed class TrainingSet
{
    // With no ridge given, a standardised coefficient has a normal prior of this deviation.
    private const double PriorDeviation = 5;

    // As a share of the curvature. Classes that can be separated have no finite fit without some ridge.
    private const double NoRidge = 1e-10;

    private readonly SelectionOptions _options;
    private double? _saturated;

    /// <param name="table">The rows.</param>
    /// <param name="weights">One for each, padding included.</param>
    /// <param name="family">The targets.</param>
    /// <param name="options">Whether to scale, and whether there is an intercept.</param>
    /// <param name="algebra">Its scratch holds what this needs.</param>
    /// <param name="whole">If these rows are a part: all the training rows, which fill the gaps.</param>
    public TrainingSet(LineTable table, ReadOnlySpan<double> weights, Family family, SelectionOptions options, LinearAlgebra<double> algebra, TrainingSet? whole = null)
    {
        (Table, Family, Algebra, HasIntercept, Weight) = (table, family, algebra, options.Intercept ?? options.Standardize, TensorPrimitives.Sum(weights));
        Weights = algebra.Workspace.Matrix<double>(1, table.Height);
        TensorPrimitives.Divide(weights, Weight, Weights.Row(0));
        int columns = table.Lines.Length;
        (Lines, Means, Spreads, Scales) = (new Line[columns], new double[columns], new double[columns], new double[columns]);
        for (int column = 0; column < columns; column++)
        {
            Lines[column] = table.Filled(column, Weights.Row(0), whole?.Means[column], algebra.Workspace);
            (double mean, double squares) = Lines[column].Moments(Weights.Row(0), 0);
            double variance = HasIntercept ? squares - (mean * mean) : squares;
            (Means[column], Spreads[column]) = (mean, variance > 1000 * Scalar.Epsilon<double>() * squares ? Math.Sqrt(variance) : 0);
        }

        (_options, Samples) = (options, weights.Length - weights.Count(0));
        Rescale();
        TargetMeans = [.. Enumerable.Range(0, family.Outputs).Select(output => Vectors.Dot<double>(family.Targets.Row(output), Weights.Row(0)))];
        double variances = TargetMeans.Sum(mean => family.IsLinear ? 1 : family.IsBounded ? mean * (1 - mean) : mean);
        Varies = variances > (family.IsBounded ? 1e-13 : 0);
        Curvature = Varies ? variances / Math.Max(1, family.IsCoupled ? family.Outputs - 1 : family.Outputs) : 1;
        Event = family.IsBounded || family.IsLinear ? 1 : Samples * SmallestEvent();
        LeastRidge = options.Ridge is null && !family.IsLinear ? Event / (PriorDeviation * PriorDeviation * (family.IsBounded ? Math.Max(Weight, Samples) : Samples)) : NoRidge * Curvature;
    }

    public LineTable Table { get; }

    public Family Family { get; }

    public LinearAlgebra<double> Algebra { get; }

    public bool HasIntercept { get; }

    /// <summary>The total weight, before that was made 1.</summary>
    public double Weight { get; }

    /// <summary>One row, which adds up to 1.</summary>
    public Block<double> Weights { get; }

    public Line[] Lines { get; }

    /// <summary>Of each line.</summary>
    public double[] Means { get; }

    /// <summary>Each line's root mean square, about its mean if there is an intercept. It is 0 for one that is constant.</summary>
    public double[] Spreads { get; }

    public double[] Scales { get; }

    /// <summary>The spread of a typical column in the caller's units, or 1 if the columns are standardised.</summary>
    public double Unit { get; private set; }

    /// <summary>The rows that have a weight.</summary>
    public int Samples { get; }

    /// <summary>False if there are no events, or only one class.</summary>
    public bool Varies { get; }

    public double[] TargetMeans { get; }

    /// <summary>The loss's curvature with no columns, which for squares would be 1. A relative ridge is a share of it.</summary>
    public double Curvature { get; }

    /// <summary>What one event adds to the target of a row of the usual weight. It is 1 but for rates, which may be in any units.</summary>
    public double Event { get; }

    /// <summary>No refit has a weaker ridge on a standardised coefficient.</summary>
    public double LeastRidge { get; }

    /// <summary>What a model that matched every target would add to the loss, if that were not measured from it.</summary>
    public double Saturated => _saturated ??= Family.Conjugate(Family.Targets, Weights.Row(0));

    /// <summary>The model with no columns.</summary>
    public Scorer Empty
    {
        get
        {
            double[] intercepts = Array.ConvertAll(TargetMeans, mean => HasIntercept ? Family.Link(mean) : 0);
            Family.Centre(intercepts);
            return new([], intercepts);
        }
    }

    /// <summary>
    /// Makes these rows the whole of some parts, which then share its scales. Those follow from the spread within the parts, since each one's
    /// intercept takes up the steps between them.
    /// </summary>
    public void Pool(IReadOnlyList<TrainingSet> parts)
    {
        double weight = parts.Sum(part => part.Weight);
        for (int column = 0; column < Lines.Length; column++)
        {
            Spreads[column] = Math.Sqrt(parts.Sum(part => part.Weight * part.Spreads[column] * part.Spreads[column]) / weight);
        }

        Rescale();
        foreach (TrainingSet part in parts)
        {
            for (int column = 0; column < Lines.Length; column++)
            {
                part.Scales[column] = part.Spreads[column] > 0 ? Scales[column] : 0;
            }
        }
    }

    /// <summary>Whether so many columns leave least squares too few rows to have a finite expected error.</summary>
    public bool IsTooFewFor(int columns) => columns > 0 && Samples <= columns + 2;

    /// <summary>The ridge of a fit of these columns. Unless one was named, rows that are too few get a prior of unit deviation.</summary>
    public double[] Ridges(int[] columns, double ridge)
    {
        ridge = Math.Max(ridge, _options.Ridge is null && Family.IsLinear && IsTooFewFor(columns.Length) ? 1.0 / Samples : 0);
        return Array.ConvertAll(columns, column => Math.Max(ridge, LeastRidge * Math.Pow(Scales[column] > 0 ? Spreads[column] * Scales[column] : 1, 2)));
    }

    /// <summary>A column's spread in the caller's units.</summary>
    public double Deviation(int column) => Spreads[column] * Table.Units[column];

    /// <summary>The squared norm of a column's products with the rows of a residual, which add up to these sums. The column is centred and scaled.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double SquaredCorrelation(int column, Block<double> residual, ReadOnlySpan<double> sums, Span<double> scratch)
    {
        Lines[column].Correlate(residual, 0, scratch);
        (double squared, double mean) = (0, HasIntercept ? Means[column] : 0);
        for (int output = 0; output < scratch.Length; output++)
        {
            double product = scratch[output] - (mean * sums[output]);
            squared += product * product;
        }

        return squared * Scales[column] * Scales[column];
    }

    private void Rescale()
    {
        double[] deviations = _options.Standardize ? [] : [.. Enumerable.Range(0, Lines.Length).Select(Deviation).Where(deviation => deviation > 0).Order()];
        Unit = deviations.Length == 0 ? 1 : deviations[deviations.Length / 2];
        for (int column = 0; column < Lines.Length; column++)
        {
            Scales[column] = Spreads[column] == 0 ? 0 : _options.Standardize ? 1 / Spreads[column] : Table.Units[column] / Unit;
        }
    }

    private double SmallestEvent()
    {
        double least = double.PositiveInfinity;
        for (int output = 0; output < Family.Outputs; output++)
        {
            for (int row = 0; row < Table.Rows; row++)
            {
                least = Family.Targets[output, row] * Weights[0, row] is > 0 and double share ? Math.Min(least, share) : least;
            }
        }

        return double.IsFinite(least) ? least : 1;
    }
}
