namespace Owl.Solver.Penalties;

/// <summary>
/// For ½‖ÂZ − Y‖² + Σ t‖z‖, the residual R scaled until no column's correlation with it passes that column's t.
/// No Z has an objective below this point's, so the gap bounds how far a Z is from the best.
/// </summary>
/// <param name="Scale">What R is multiplied by.</param>
/// <param name="Gap">The objective at Z, less that of this point.</param>
internal readonly record struct DualPoint(double Scale, double Gap)
{
    /// <param name="penalty">Σ t‖z‖.</param>
    /// <param name="residualSquared">‖R‖².</param>
    /// <param name="overlap">The inner product of R and Y.</param>
    /// <param name="largestRatio">The largest ‖âᴴR‖/t.</param>
    public static DualPoint Of(double penalty, double residualSquared, double overlap, double largestRatio)
    {
        double scale = 1 / Math.Max(1, largestRatio);
        double dual = scale * (overlap - (0.5 * scale * residualSquared));
        return new(scale, Math.Max(0, penalty + (0.5 * residualSquared) - dual));
    }

    /// <summary>Whether a column with this correlation has a zero row at the minimum, and meets its condition at every Z no worse than this one.</summary>
    public bool ProvesZero(double correlation, double threshold) => (Scale * correlation) + (2 * Math.Sqrt(2 * Gap)) < threshold;
}
