namespace Owl.Solver.Criteria;

/// <summary>What is measured of the fit on one support. A plain row is a group of one.</summary>
/// <param name="Size">How many groups the support has.</param>
/// <param name="Locked">How many of those are required.</param>
/// <param name="Dimensions">How many dimensions of each signal they span.</param>
/// <param name="SquaredResidual">What they leave.</param>
internal readonly record struct Fit(int Size, int Locked, double Dimensions, double SquaredResidual)
{
    /// <summary>How many entries of a column of Z rest at a bound, on average. They absorb no noise.</summary>
    public double AtBound { get; init; }

    /// <summary>The degrees of freedom that it takes from each signal.</summary>
    public double Freedom => Math.Max(0, Dimensions - AtBound);

    public Fit Without(in Removal removal) =>
        this with { Size = Size - 1, Dimensions = Dimensions - removal.Dimensions, SquaredResidual = SquaredResidual + removal.Cost };
}

/// <summary>What removing one group would do.</summary>
/// <param name="Index">Its place among the chosen.</param>
/// <param name="Cost">How much the squared residual would rise.</param>
/// <param name="Dimensions">How many it would free.</param>
internal readonly record struct Removal(int Index, double Cost, int Dimensions)
{
    public static Removal None => new(-1, double.PositiveInfinity, 0);

    public bool Exists => Index >= 0;
}

/// <summary>Says which groups are worth having. It sees only these few measures, so it serves any arithmetic.</summary>
internal interface ICriterion
{
    /// <summary>What is taken off the gain of a group of so many dimensions, when groups of different sizes are compared.</summary>
    double Price(in Fit fit, int dimensions);

    /// <summary>What one more group of so many dimensions must gain.</summary>
    double LeastGain(in Fit fit, int dimensions);

    /// <summary>Whether the fit is better off without its weakest group.</summary>
    bool IsSurplus(in Fit fit, in Removal weakest);
}
