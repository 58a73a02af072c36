namespace Owl.Solver.Model;

/// <summary>The Cholesky factor of a real Gram matrix on up to so many of its places, kept up as they come and go. It lies in new scratch.</summary>
internal struct SupportFactor<T>(int capacity, Workspace workspace)
    where T : unmanaged, INumberBase<T>
{
    private const int Band = 48;

    private readonly Block<T> _upper = workspace.Matrix<T>(capacity, capacity);
    private readonly Block<int> _places = workspace.Matrix<int>(1, capacity);

    public int Count { get; private set; }

    /// <summary>The members, in the factor's order.</summary>
    public readonly Span<int> Places => _places.Row(0)[..Count];

    // A unit column this close, squared, to the span of the members depends on them.
    private static double SmallestPivot => 1000 * Scalar.Epsilon<T>();

    public static long ScratchElements(long capacity) => (capacity + Band) * (capacity + Band);

    /// <summary>Appends this place, unless its squared distance from the members is below this share of its own.</summary>
    public bool TryAppend(Block<T> gram, int place, double leastShare) => TryAppend(gram, place, leastShare * Scalar.Real(gram[place, place]), isForced: false);

    /// <summary>Appends a dependent unit column as if it were barely independent. A solve is then very long in the direction that changes nothing.</summary>
    public void Force(Block<T> gram, int place) => TryAppend(gram, place, SmallestPivot, isForced: true);

    /// <summary>Appends each of these unit columns that is independent of the members before it, many at a time.</summary>
    public void Append(Block<T> gram, ReadOnlySpan<int> places, LinearAlgebra<T> algebra)
    {
        for (int first = 0; first < places.Length; first += Band)
        {
            AppendBand(gram, places.Slice(first, Math.Min(Band, places.Length - first)), algebra);
        }
    }

    public void Clear() => Count = 0;

    public void RemoveAt(int index)
    {
        Places[(index + 1)..].CopyTo(Places[index..]);
        int last = --Count;
        for (int i = 0; i <= last && index < last; i++)
        {
            Span<T> row = _upper.Row(i)[..(last + 1)];
            int first = Math.Max(i, index + 1);
            row[first..].CopyTo(row[(first - 1)..]);
        }

        // Each later row now starts one place below the diagonal.
        for (int i = index; i < last; i++)
        {
            (double top, double below) = (Scalar.Real(_upper[i, i]), Scalar.Real(_upper[i + 1, i]));
            double length = Math.Sqrt((top * top) + (below * below));
            Vectors.Rotate(_upper.Row(i)[i..last], _upper.Row(i + 1)[i..last], top / length, -below / length);
        }
    }

    /// <summary>x ← G⁻¹x, on the members.</summary>
    public readonly void Solve(Span<T> x)
    {
        Forward(x);
        for (int i = Count - 1; i >= 0; i--)
        {
            x[i] = (x[i] - Vectors.Dot<T>(_upper.Row(i)[(i + 1)..Count], x[(i + 1)..])) / _upper[i, i];
        }
    }

    private static Block<T> Entries(Block<T> gram, ReadOnlySpan<int> rows, ReadOnlySpan<int> columns, Workspace workspace)
    {
        Block<T> entries = workspace.Matrix<T>(rows.Length, columns.Length);
        for (int j = 0; j < columns.Length; j++)
        {
            // The matrix is symmetric, and a row of it lies together.
            ReadOnlySpan<T> source = gram.Row(columns[j]);
            for (int i = 0; i < rows.Length; i++)
            {
                entries[i, j] = source[rows[i]];
            }
        }

        return entries;
    }

    // x ← U⁻ᵀx.
    private readonly void Forward(Span<T> x)
    {
        for (int i = 0; i < Count; i++)
        {
            x[i] /= _upper[i, i];
            Vectors.Add(x[(i + 1)..], -x[i], _upper.Row(i)[(i + 1)..Count]);
        }
    }

    private bool TryAppend(Block<T> gram, int place, double leastPivot, bool isForced)
    {
        using Workspace.Scope scope = workspace.Open();
        Block<T> cross = Entries(gram, [place], Places, workspace);
        Forward(cross.Row(0));
        double pivot = Scalar.Real(gram[place, place]) - cross.SquaredNorm();
        if (!(pivot > leastPivot || isForced))
        {
            return false;
        }

        _upper.Slice(0, Count, Count, 1).CopyAdjointFrom(cross);
        (_upper[Count, Count], _places[0, Count]) = (Scalar.From<T>(Math.Sqrt(Math.Max(pivot, leastPivot))), place);
        Count++;
        return true;
    }

    private void AppendBand(Block<T> gram, ReadOnlySpan<int> places, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = workspace.Open();
        int before = Count;
        Block<T> cross = Entries(gram, Places, places, workspace), corner = Entries(gram, places, places, workspace);
        if (before > 0)
        {
            algebra.Solve(_upper.Slice(0, before, 0, before), cross, adjoint: true);
            algebra.Gram(cross, corner, Adjoint.Left, -1, 1);
        }

        Span<int> taken = workspace.Span<int>(places.Length);
        for (int j = 0; j < places.Length; j++)
        {
            double pivot = Scalar.Real(corner[j, j]);
            if (pivot > SmallestPivot)
            {
                Eliminate(corner, j, pivot);
                (taken[Count - before], _places[0, Count]) = (j, places[j]);
                Count++;
            }
        }

        for (int i = 0; i < Count; i++)
        {
            ReadOnlySpan<T> source = i < before ? cross.Row(i) : corner.Row(taken[i - before]);
            for (int j = Math.Max(i, before); j < Count; j++)
            {
                _upper[i, j] = source[taken[j - before]];
            }
        }
    }

    private static void Eliminate(Block<T> corner, int index, double pivot)
    {
        Span<T> row = corner.Row(index);
        row[index] = Scalar.From<T>(pivot);
        Vectors.Scale(row[index..], 1 / Math.Sqrt(pivot));
        for (int later = index + 1; later < row.Length; later++)
        {
            Vectors.Add(corner.Row(later)[later..], -row[later], row[later..]);
        }
    }
}
