namespace Owl.Solver.Model;

/// <summary>The factor L of a Gram matrix on a changing list of its places, in double precision and in scratch.</summary>
internal ref struct GrowingCholesky(Block<double> gram, Workspace workspace)
{
    // A place whose squared distance from the others is below this share of its own is dependent on them.
    private const double LeastDistance = 1e-14;

    private readonly Block<double> _lower = workspace.Matrix<double>(gram.Rows, gram.Rows);
    private readonly Span<int> _places = workspace.Span<int>(gram.Rows);

    public int Count { get; private set; }

    public readonly ReadOnlySpan<int> Places => _places[..Count];

    public bool TryAppend(int place)
    {
        ReadOnlySpan<double> products = gram.Row(place);
        Span<double> row = _lower.Row(Count);
        for (int i = 0; i < Count; i++)
        {
            row[i] = products[_places[i]];
        }

        Forward(row[..Count]);
        double distance = products[place] - Dot(row[..Count], row);
        if (!(distance > LeastDistance * products[place]))
        {
            return false;
        }

        // The diagonal is kept as its reciprocal.
        (row[Count], _places[Count]) = (1 / Math.Sqrt(distance), place);
        Count++;
        return true;
    }

    /// <summary>Keeps the places whose value is above zero, in their order. One that then proves dependent is set to zero.</summary>
    public void KeepPositive(scoped Span<double> values)
    {
        int before = Count, first = 0;
        while (first < before && values[_places[first]] > 0)
        {
            first++;
        }

        Count = first;
        for (int i = first + 1; i < before; i++)
        {
            int place = _places[i];
            values[place] = values[place] > 0 && TryAppend(place) ? values[place] : 0;
        }
    }

    /// <summary>x ← G⁻¹x, with an entry for each place in the list.</summary>
    public readonly void Solve(scoped Span<double> x)
    {
        Forward(x);
        for (int i = x.Length - 1; i >= 0; i--)
        {
            ReadOnlySpan<double> row = _lower.Row(i);
            double value = x[i] *= row[i];
            for (int j = 0; j < i; j++)
            {
                x[j] -= value * row[j];
            }
        }
    }

    // Most lists are so short that a call would cost more than the sum.
    private static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        const int Long = 16;
        if (x.Length >= Long)
        {
            return Vectors.RealDot(x, y[..x.Length]);
        }

        double sum = 0;
        for (int i = 0; i < x.Length; i++)
        {
            sum += x[i] * y[i];
        }

        return sum;
    }

    private readonly void Forward(scoped Span<double> x)
    {
        for (int i = 0; i < x.Length; i++)
        {
            ReadOnlySpan<double> row = _lower.Row(i);
            x[i] = (x[i] - Dot(x[..i], row)) * row[i];
        }
    }
}
