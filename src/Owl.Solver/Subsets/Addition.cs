namespace Owl.Solver.Subsets;

/// <summary>What adding one atom to a <see cref="Subset{T}"/> would do, computed from the atom itself.</summary>
internal readonly struct Addition<T>(int atom, double distance, double gain, Block<T> pair, Block<T> shares, Block<T> values)
    where T : unmanaged, INumberBase<T>
{
    public int Atom { get; } = atom;

    /// <summary>Its squared distance from the chosen atoms, or zero if it cannot be added.</summary>
    public double Distance { get; } = distance;

    /// <summary>How much the squared residual would fall.</summary>
    public double Gain { get; } = gain;

    /// <summary>Its dual.</summary>
    public Span<T> Dual => pair.Row(0);

    /// <summary>The residual's rows, combined by <see cref="Values"/>.</summary>
    public Span<T> Pull => pair.Row(1);

    /// <summary>Its coefficient on each chosen atom.</summary>
    public Span<T> Shares => shares.Row(0);

    /// <summary>Its row of Z.</summary>
    public Span<T> Values => values.Row(0);
}
