namespace Owl.Solver.Fits;

/// <summary>What adding one atom to a <see cref="Fitting{T}"/> would do, computed from the atom itself.</summary>
internal readonly struct Addition<T>(int column, double distance, double gain, Block<T> vectors, Block<T> shares, Block<T> values)
    where T : unmanaged, INumberBase<T>
{
    public int Column { get; } = column;

    /// <summary>Its squared distance from the chosen atoms, or zero if it cannot be added.</summary>
    public double Distance { get; } = distance;

    /// <summary>How much the squared residual would fall.</summary>
    public double Gain { get; } = gain;

    /// <summary>What the fitting that examined it needs in order to add it.</summary>
    public Block<T> Vectors => vectors;

    /// <summary>Its coefficient on each chosen atom.</summary>
    public Span<T> Shares => shares.Row(0);

    /// <summary>Its row of Z.</summary>
    public Span<T> Values => values.Row(0);
}
