namespace Owl.Solver;

/// <summary>How long <see cref="SolverMethod.Auto"/> goes on trying.</summary>
public enum Effort
{
    /// <summary>Every route, and some restarts in recovery.</summary>
    Normal,

    /// <summary>Only the cheapest routes.</summary>
    Fast,

    /// <summary>Also many random restarts.</summary>
    Thorough,
}
