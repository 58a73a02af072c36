using Owl.Solver.Criteria;

namespace Owl.Solver.Selection;

/// <summary>Without targets, when one more column is worth having.</summary>
/// <param name="TotalSquared">The table's squared norm.</param>
/// <param name="Columns">Those that are not constant.</param>
/// <param name="Samples">Its rows.</param>
internal readonly record struct PayingColumns(double TotalSquared, int Columns, long Samples) : ICriterion
{
    public const string Rule =
        "Columns were added while the next explained more than an average principal component of the table does, and more than chance would.";

    // Real residuals are not quite white, and a column that only just beats noise is of no use.
    private const double ChanceMargin = 1.25;

    // A group must pay for each direction that it brings.
    public double Price(in Fit fit, int dimensions) => LeastGain(fit, dimensions);

    public double LeastGain(in Fit fit, int dimensions) => dimensions * LeastGainOfOne(fit.Dimensions, fit.SquaredResidual);

    public bool IsSurplus(in Fit fit, in Removal weakest) => false;

    private double LeastGainOfOne(double chosen, double squaredError)
    {
        double average = TotalSquared / Math.Max(1, Math.Min(Columns, Samples - 1));

        // In noise, a column explains itself, and a χ² share of the others. The best of them is a few deviations above the mean.
        (double left, double freedom) = (Math.Max(1, Columns - chosen), Math.Max(1, Samples - 1 - chosen));
        double ofOthers = (left - 1 + (2 * Math.Sqrt(left * Math.Log(left)))) / freedom;
        double chance = squaredError * Math.Min(ChanceMargin * (1 + ofOthers) / left, 0.99);
        return Math.Max(average, chance);
    }
}
