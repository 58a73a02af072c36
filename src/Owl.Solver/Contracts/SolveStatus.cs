namespace Owl.Solver;

/// <summary>How a solve or a selection ended. With every status the caller gets the best answer found.</summary>
public enum SolveStatus
{
    /// <summary>The method met its goal.</summary>
    Converged = 1,

    /// <summary>Fewer columns than the count were chosen, because no other column adds anything.</summary>
    RankReached = 2,

    /// <summary>The iteration limit came first.</summary>
    IterationLimit = 3,

    /// <summary>Rounding error stopped progress before the tolerance was met.</summary>
    Stalled = 4,

    /// <summary>Even least squares on all allowed columns leaves more than the noise level or tolerance.</summary>
    NoFit = 5,

    /// <summary>No answer with few rows was found that fits.</summary>
    NoSparseFit = 6,

    /// <summary>The penalty keeps falling as Z grows along the null space of A, so there is no minimiser that way.</summary>
    Unbounded = 7,

    /// <summary>The time budget ran out.</summary>
    OutOfTime = 8,

    /// <summary>The cancellation token was set.</summary>
    Cancelled = 9,
}
