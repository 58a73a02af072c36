namespace Owl.Solver.Penalties;

/// <summary>
/// Ψ_γ depends on the scale of Z, but only through γ: with Z = c·Z′, Ψ_γ(Z) = Factor · Ψ_γ′(Z′).
/// So a problem in any units is solved at unit scale, exactly.
/// </summary>
internal readonly record struct PenaltyUnits(double CallersGamma, double ScaledGamma, double Factor, double Scale)
{
    /// <summary>ℓ2,1 at this share of the caller's α has the same α at unit scale.</summary>
    public double LassoShare => Factor / Scale;

    public static PenaltyUnits FromCallers(double gamma, double c)
    {
        double root = double.Hypot(Math.Sqrt(gamma), Math.Sqrt(1 - gamma) * c);
        return new(gamma, Math.Min(1, gamma / root / root), c / root, c);
    }

    public static PenaltyUnits FromScaled(double gamma, double c)
    {
        double factor = double.Hypot(Math.Sqrt(1 - gamma), Math.Sqrt(gamma) * c), ratio = c / factor;
        return new(Math.Min(1, gamma * ratio * ratio), gamma, factor, c);
    }
}
