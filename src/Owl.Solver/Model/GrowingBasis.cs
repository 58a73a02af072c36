namespace Owl.Solver.Model;

/// <summary>Orthonormal rows for a list of unit atoms, built one atom at a time.</summary>
internal struct GrowingBasis<T>(Block<T> storage)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A unit atom closer than this to the span of others counts as dependent on them.</summary>
    public static double Dependent => Scalar.IsSingle<T>() ? 1e-3 : 1e-7;

    public int Count { get; private set; }

    public readonly bool IsFull => Count == storage.Rows;

    public readonly Block<T> Rows => storage.Top(Count);

    public bool TryAdd(IColumns<T> a, int column)
    {
        if (IsFull)
        {
            return false;
        }

        Span<T> direction = storage.Row(Count);
        a.Gather([column], storage.RowRange(Count, 1));
        PivotedQr.Orthogonalize(direction, Rows);
        PivotedQr.Orthogonalize(direction, Rows);
        double length = Vectors.Norm<T>(direction);
        if (!(length > Dependent))
        {
            return false;
        }

        Vectors.Scale(direction, 1 / length);
        Count++;
        return true;
    }
}
