namespace Owl.Solver;

/// <summary>What may change with every solve. With nothing set, the noise is estimated.</summary>
public readonly record struct SolveRequest
{
    /// <summary>δ = ‖Y − AX‖, the Frobenius norm of the noise. Zero asks for an exact fit.</summary>
    public double? NoiseLevel { get; init; }

    /// <summary>Minimise J(Z) = Ψ(Z) + ‖AZ − Y‖²/(2α) for this α, in the caller's units.</summary>
    public double? Alpha { get; init; }

    /// <summary>The number of non-zero rows wanted. It may be given together with the noise level.</summary>
    public int? Count { get; init; }

    /// <summary>The rank of the signal, if it is known.</summary>
    public int? Rank { get; init; }

    /// <summary>Whether the output Z holds an earlier answer to start from. This is tracking: if its rows still explain Y, the solve ends at once.</summary>
    public bool WarmStart { get; init; }

    /// <summary>After this long the solve stops with its best answer so far. A negative budget is one that has run out.</summary>
    public TimeSpan? Budget { get; init; }

    /// <summary>When this is set the solve stops with its best answer so far. It does not throw.</summary>
    public CancellationToken CancellationToken { get; init; }

    internal void Validate(int rows)
    {
        Checks.InRange(NoiseLevel, 0, double.MaxValue, nameof(NoiseLevel));
        Checks.Positive(Alpha, nameof(Alpha));
        Checks.Positive(Rank, nameof(Rank));
        Checks.Count(Count, rows);
        if (Alpha is not null && (NoiseLevel is not null || Count is not null))
        {
            throw new ArgumentException("Alpha fixes the problem by itself, so it cannot be given with a noise level or a count.");
        }
    }
}
