namespace Owl.Solver.Model;

/// <summary>How far a search for the rows goes without a certificate. Only a full one leaves its working set where that is costly.</summary>
internal enum Depth
{
    /// <summary>As far as the effort allows.</summary>
    Full,

    /// <summary>As <see cref="AllRoutes"/>, unless what the cheap routes find suggests that the model is wrong.</summary>
    UnlessMisspecified,

    /// <summary>Through the routes, and to restarts only from a sparse fit.</summary>
    AllRoutes,

    CheapRoutes,
}

/// <summary>What one solve is asked for. With nothing set, it is the fewest rows that fit as well as the noise in Y allows.</summary>
internal readonly record struct Goal
{
    /// <summary>δ, the norm of the noise. Zero asks for an exact fit.</summary>
    public double? NoiseLevel { get; init; }

    /// <summary>Instead of δ: a misfit that is allowed. It says nothing of noise, and no rows are true.</summary>
    public double? Tolerance { get; init; }

    /// <summary>The α of J, always in the caller's units.</summary>
    public double? Alpha { get; init; }

    public int? Count { get; init; }

    /// <summary>The rank of the signal, if it is known.</summary>
    public int? Rank { get; init; }

    /// <summary>Whether the closest fit is wanted, and no rows are true.</summary>
    public bool IsSelection { get; init; }

    public Depth Depth { get; init; }

    /// <summary>Whether the noise is judged from each fit, whatever Y's singular values show.</summary>
    public bool GuessesNoise { get; init; }

    /// <summary>The misfit to reach, of either kind.</summary>
    public double? Misfit => NoiseLevel ?? Tolerance;

    public static Goal Of(in SolveRequest request) =>
        new() { NoiseLevel = request.NoiseLevel, Alpha = request.Alpha, Count = request.Count, Rank = request.Rank };

    /// <summary>The goal for a Y that was multiplied by this.</summary>
    public Goal Scaled(double scale) => this with { NoiseLevel = NoiseLevel * scale, Tolerance = Tolerance * scale };
}
