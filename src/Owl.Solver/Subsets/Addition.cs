namespace Owl.Solver.Subsets;

/// <summary>What adding one atom to a <see cref="Subset{T}"/> would do, computed from the atom itself.</summary>
internal readonly struct Addition<T>(int column, double distance, double gain, Block<T> vectors, Block<T> shares, Block<T> values)
    where T : unmanaged, INumberBase<T>
{
    public int Column { get; } = column;

    /// <summary>Its squared distance from the chosen atoms, or zero if it cannot be added.</summary>
    public double Distance { get; } = distance;

    /// <summary>How much the squared residual would fall.</summary>
    public double Gain { get; } = gain;

    /// <summary>The atom itself.</summary>
    public Span<T> Vector => vectors.Row(2);

    /// <summary>Its dual, and under that the residual's rows combined by <see cref="Values"/>.</summary>
    public Block<T> Probes => vectors.Top(2);

    /// <summary>Its dual.</summary>
    public Span<T> Dual => vectors.Row(0);

    /// <summary>Its coefficient on each chosen atom.</summary>
    public Span<T> Shares => shares.Row(0);

    /// <summary>Its row of Z.</summary>
    public Span<T> Values => values.Row(0);
}
