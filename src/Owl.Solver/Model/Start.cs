namespace Owl.Solver.Model;

/// <summary>An earlier Z to go on from, in the form of an <see cref="Answer{T}"/>. The default is none.</summary>
internal readonly ref struct Start<T>(ReadOnlySpan<int> support, Block<T> values)
    where T : unmanaged, INumberBase<T>
{
    public ReadOnlySpan<int> Support { get; } = support;

    public Block<T> Values { get; } = values;

    public bool Exists => !Support.IsEmpty;

    /// <summary>Whether it is an unfinished solve of this very problem, and so worth following however poorly it fits.</summary>
    public bool IsUnfinished { get; init; }

    /// <summary>Whether another search has certified these rows for this very Y.</summary>
    public bool IsCertified { get; init; }
}
