namespace Owl.Solver.Proofs;

/// <summary>The fit of all the free columns, which no subset of them beats. It keeps the inverse of their Gram matrix, so that one can be dropped cheaply.</summary>
internal sealed class WholeFit(Remainder remainder)
{
    private double[] _inverse = [];
    private double[] _coefficients = [];
    private double[] _scratch = [];
    private bool[] _isIn = [];
    private double _objective;

    /// <summary>Whether the inverse is there.</summary>
    public bool Exists { get; private set; }

    /// <summary>After a <see cref="Factor"/> that failed: the slot of a unit that depends on the others. Otherwise −1.</summary>
    public int Dependent { get; private set; }

    public double Bound => Exists ? _objective : 0;

    private int Width => remainder.Width;

    private int Targets => remainder.Table.TargetCount;

    public void Clear() => (Exists, Dependent) = (false, -1);

    /// <summary>Borders the inverse with one column after another.</summary>
    public void Factor()
    {
        Reserve();
        _inverse.AsSpan(0, Width * Width).Clear();
        _isIn.AsSpan(0, Width).Clear();
        ReadOnlySpan<int> starts = remainder.Starts;
        foreach (int slot in remainder.Free)
        {
            for (int place = starts[slot]; place < starts[slot + 1]; place++)
            {
                if (!TryBorder(place))
                {
                    (Exists, Dependent) = (false, slot);
                    return;
                }
            }
        }

        double gain = 0, trace = 0;
        for (int place = 0; place < Width; place++)
        {
            trace += _inverse[(place * Width) + place];
            for (int target = 0; target < Targets; target++)
            {
                Coefficients(target)[place] = Vectors.Dot<double>(Row(place), remainder.Along(target));
                gain += Coefficients(target)[place] * remainder.Along(target)[place];
            }
        }

        // An inverse has only the digits that its condition leaves.
        (Exists, Dependent, _objective) = (true, -1, remainder.Left - gain - (remainder.Table.Rounding * trace));
    }

    /// <summary>Choosing a column leaves the fit, and the inverse for the others, as they were.</summary>
    public void Inherit(WholeFit parent)
    {
        (Exists, Dependent, _objective) = (parent.Exists, -1, parent._objective);
        if (!Exists)
        {
            return;
        }

        Reserve();
        _isIn.AsSpan(0, Width).Fill(true);
        ReadOnlySpan<int> origins = remainder.Origins;
        for (int place = 0; place < origins.Length; place++)
        {
            Buffers.Gather(parent.Row(origins[place]), origins, Row(place));
        }

        for (int target = 0; target < Targets; target++)
        {
            Buffers.Gather(parent.Coefficients(target), origins, Coefficients(target));
        }
    }

    public void Drop(int slot)
    {
        Dependent = -1;
        for (int place = remainder.Starts[slot]; Exists && place < remainder.Starts[slot + 1]; place++)
        {
            Span<double> row = Row(place);
            double reciprocal = 1 / row[place];
            (_objective, _isIn[place]) = (_objective + Cost(place), false);
            for (int target = 0; target < Targets; target++)
            {
                Vectors.Add(Coefficients(target), -Coefficients(target)[place] * reciprocal, row);
            }

            for (int other = 0; other < row.Length; other++)
            {
                if (_isIn[other])
                {
                    Vectors.Add(Row(other), -row[other] * reciprocal, row);
                }
            }
        }
    }

    /// <summary>What the fit would lose without this column.</summary>
    public double Cost(int place)
    {
        double squares = 0;
        for (int target = 0; target < Targets; target++)
        {
            squares += _coefficients[(target * Width) + place] * _coefficients[(target * Width) + place];
        }

        return squares / _inverse[(place * Width) + place];
    }

    public Span<double> Coefficients(int target) => _coefficients.AsSpan(target * Width, Width);

    /// <summary>A row of the inverse. Its entries for columns that are not free are only near zero.</summary>
    public Span<double> Row(int place) => _inverse.AsSpan(place * Width, Width);

    private void Reserve()
    {
        Buffers.Ensure(ref _inverse, Width * Width);
        Buffers.Ensure(ref _coefficients, Width * Targets);
        Buffers.Ensure(ref _scratch, Width);
        Buffers.Ensure(ref _isIn, Width);
    }

    // Adds a row and a column to the inverse. All those in it lie before this place.
    private bool TryBorder(int place)
    {
        ReadOnlySpan<double> products = remainder.Row(place)[..(place + 1)];
        Span<double> border = _scratch.AsSpan(0, place + 1);
        for (int other = 0; other < place; other++)
        {
            border[other] = _isIn[other] ? Vectors.Dot<double>(Row(other)[..(place + 1)], products) : 0;
        }

        border[place] = -1;
        double pivot = -Vectors.Dot<double>(border, products);
        _isIn[place] = true;
        for (int other = 0; other <= place && pivot > Remainder.LeastPivot; other++)
        {
            Vectors.Add(Row(other)[..(place + 1)], border[other] / pivot, border);
        }

        return pivot > Remainder.LeastPivot;
    }
}
