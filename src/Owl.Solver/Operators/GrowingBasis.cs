namespace Owl.Solver.Operators;

/// <summary>Orthonormal rows for a list of unit atoms, built one atom at a time.</summary>
internal struct GrowingBasis<T>(Block<T> storage)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A unit atom closer than this to the span of others counts as dependent on them.</summary>
    public static double Dependent => Scalar.IsSingle<T>() ? 1e-3 : 1e-7;

    /// <summary>The same for atoms that have been chosen as independent. In another order, one may lie much closer to those before it.</summary>
    public static double DependentOnceChosen => Scalar.IsSingle<T>() ? 1e-4 : 1e-10;

    public int Count { get; private set; }

    public readonly bool IsFull => Count == storage.Rows;

    public readonly Block<T> Rows => storage.Top(Count);

    public bool TryAdd(IColumns<T> a, int column) => TryAdd(a, column, Dependent);

    public bool TryAdd(IColumns<T> a, int column, double leastDistance)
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
        if (!(length > leastDistance))
        {
            return false;
        }

        Vectors.Scale(direction, 1 / length);
        Count++;
        return true;
    }
}
