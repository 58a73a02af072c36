namespace Owl.Solver.Penalties;

/// <summary>A way from a start to a stationary point of J at the last γ.</summary>
internal interface IPath
{
    /// <param name="band">The misfit that α must give, or null to keep the iterate's α.</param>
    /// <param name="gamma">The last γ, at unit scale.</param>
    /// <param name="warm">Whether to go on from the iterate's Z rather than start afresh.</param>
    /// <param name="tolerance">The bound on the optimality residual.</param>
    SolveStatus Run(FitBand? band, double gamma, bool warm, double tolerance);
}
