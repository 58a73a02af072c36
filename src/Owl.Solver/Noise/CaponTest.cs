using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Noise;

/// <summary>
/// Finds sources under noise of any covariance, from Y's own, S. A source lowers aᴴS⁻¹a for its own column alone. For any other
/// column that is a weighted χ², if the columns point every way alike.
/// </summary>
internal static class CaponTest<T>
    where T : unmanaged, INumberBase<T>
{
    // With fewer signals for each sensor, S⁻¹ is mostly its own error.
    private const int SignalsPerSensor = 2;

    public static long ScratchElements(Shape shape) =>
        shape.Signals < SignalsPerSensor * (long)shape.Sensors ? 0 : (5L * shape.Sensors * shape.Sensors) + Survey<T>.ScratchElements(shape, shape.Sensors) + Crowding.ScratchElements(shape.Sensors);

    /// <summary>Whether Y shows its own covariance.</summary>
    public static bool HasSignals(in Signals<T> y) => y.Count >= SignalsPerSensor * (long)y.Measurements;

    /// <summary>For each row, the level in nats at which its group stands out, in new scratch. It is empty if the test does not apply.</summary>
    public static Span<double> Levels(in Instance<T> instance, Survey<T> survey, LinearAlgebra<T> algebra)
    {
        (Signals<T> y, RowRules rules) = (instance.Y, instance.Rules);
        if (!HasSignals(y) || instance.Design.Range is not null || Certificate.IsCrowded(Criterion.StatisticsOf(instance, y.Measurements, y.Count), instance.Design.EffectiveDimension(algebra)))
        {
            return [];
        }

        Block<T> factor = algebra.Gram(y.Whole, Adjoint.Right), inverse = algebra.Workspace.Matrix<T>(y.Measurements, y.Measurements);
        if (!algebra.Cholesky(factor))
        {
            return [];
        }

        algebra.Invert(factor, inverse);
        inverse.Scale(Math.Sqrt(y.Measurements / inverse.SquaredNorm()));
        double freedom = y.Parts * Math.Pow(y.Measurements, 2) / algebra.Product(inverse, inverse, Adjoint.Right).SquaredNorm();
        Span<double> levels = survey.Of(instance.A, algebra.Workspace.AdjointOf(inverse), y.Measurements).Row(0);
        for (int group = 0; group < rules.Groups.Count; group++)
        {
            double mean = 0;
            foreach (int row in rules.Groups[group])
            {
                mean += levels[row] / rules.Groups[group].Length;
            }

            // Chernoff's bound on the lower tail.
            double level = mean is > 0 and < 1 ? freedom * rules.Groups[group].Length * (mean - 1 - Math.Log(mean)) / 2 : 0;
            foreach (int row in rules.Groups[group])
            {
                levels[row] = level;
            }
        }

        return levels;
    }
}
