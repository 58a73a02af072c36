using Owl.Solver.Subsets;

namespace Owl.Solver.Selection;

/// <summary>
/// Least squares from inner products alone, so that no move reads the data. It has half the digits of a <see cref="Subset{T}"/>.
/// </summary>
internal sealed class GramFitting<T>(LinearAlgebra<T> algebra, GramRows<T> gram, Ridge<T> ridge) : Fitting<T>(algebra, ridge.Capacity)
    where T : unmanaged, INumberBase<T>
{
    // Empty with no ridge.
    private readonly T[] _scales = ridge.IsZero ? [] : ridge.Scales();

    // The chosen atoms' rows of ÂᴴÂ, and the inverse of their own Gram matrix, which is that of their duals.
    private Block<T> _rows;
    private Block<T> _inverse;

    /// <summary>Says which columns are likely to be examined next.</summary>
    public GainTable<T>? Table { get; set; }

    public override double LeastDistance => Scalar.IsSingle<T>() ? 1e-3 : 1e-9;

    public override int ProbeCost => 2;

    /// <summary>Starts empty, with storage that the scope owns.</summary>
    public Workspace.Scope Open(int capacity)
    {
        Workspace.Scope scope = Algebra.Workspace.Open();
        _rows = Algebra.Workspace.Matrix<T>(capacity, gram.Width);
        _inverse = Algebra.Workspace.Matrix<T>(capacity, capacity);
        AllCoefficients = Algebra.Workspace.Matrix<T>(capacity, gram.Signals);
        Set([], 0);
        return scope;
    }

    public override void Set(ReadOnlySpan<int> candidates, int locked, int limit = int.MaxValue)
    {
        int[] columns = candidates.ToArray();
        gram.Prefetch(columns);
        (Count, Locked) = (0, 0);
        SquaredResidual = SquaredSignal = gram.SignalSquared;
        for (int i = 0; i < columns.Length && Count < Math.Min(limit, Capacity); i++)
        {
            using Workspace.Scope scope = Algebra.Workspace.Open();
            if (Examine(columns[i]) is { Distance: > 0 } addition)
            {
                Append(addition, RowOf(columns[i], null));
                Locked += i < locked ? 1 : 0;
            }
        }

        Measure();
    }

    public override void SetForTable(ReadOnlySpan<int> candidates, int locked, bool exchanges) => Set(candidates, locked);

    public override void Fill(in TableBand<T> band, LinearAlgebra<T> member)
    {
        Block<T> rows = _rows.Slice(0, Count, band.First, band.Width);
        Block<T> shares = member.Product(_inverse.Slice(0, Count, 0, Count), rows);
        band.Distances.Fill(T.One);
        for (int i = 0; i < Count; i++)
        {
            for (int j = 0; j < band.Width; j++)
            {
                band.Distances[j] -= Scalar.From<T>(Scalar.Real(Scalar.Conjugate(rows[i, j]) * shares[i, j]));
            }
        }

        Block<T> correlations = member.Workspace.Matrix<T>(gram.Signals, band.Width);
        gram.WriteCorrelations(band.First, correlations);
        ApplyRidge(correlations, band.First);
        member.Multiply(Coefficients, rows, correlations, Adjoint.Left, -1, 1);
        ColumnKernels.SumSquares(correlations, band.Correlations);
        if (band.Shares.Rows > 0)
        {
            band.Shares.CopyFrom(shares);
            member.Multiply(Coefficients, correlations, band.Crosses);
        }
    }

    public override Addition<T> Examine(int column)
    {
        Workspace workspace = Algebra.Workspace;
        Block<T> products = workspace.Matrix<T>(2, gram.Width), shares = workspace.Matrix<T>(1, Count), row = workspace.Matrix<T>(1, gram.Signals);

        // âᴴ times each chosen column.
        Span<T> overlaps = workspace.Span<T>(Count), values = row.Row(0);
        for (int i = 0; i < Count; i++)
        {
            overlaps[i] = Scalar.Conjugate(_rows[i, column]);
        }

        double distance = 1;
        gram.WriteCorrelation(column, values);
        Vectors.Scale(values, ridge.Scale(column));
        for (int i = 0; i < Count; i++)
        {
            shares[0, i] = Vectors.Dot<T>(_inverse.Row(i)[..Count], overlaps);
            distance -= Scalar.Real(overlaps[i] * shares[0, i]);
            Vectors.Add(values, -overlaps[i], AllCoefficients.Row(i));
        }

        if (!(distance > LeastDistance) || Count == Capacity)
        {
            return new Addition<T>(column, 0, 0, products, shares, row);
        }

        Vectors.Scale(values, 1 / distance);
        return new Addition<T>(column, distance, distance * Vectors.SquaredNorm<T>(values), products, shares, row);
    }

    public override void Add(in Addition<T> addition)
    {
        // The new dual is (â − A_S·shares)ᴴ over the distance, and the old residual is Y − A_S Z.
        using Workspace.Scope scope = Algebra.Workspace.Open();
        ReadOnlySpan<T> row = RowOf(addition.Column, Table);
        Block<T> products = addition.Vectors, factors = Algebra.Workspace.Matrix<T>(2, Count);
        Vectors.Scale(row, 1 / addition.Distance, products.Row(0));
        gram.Combine(addition.Values, products.RowRange(1, 1));
        ApplyRidge(products.RowRange(1, 1), 0);
        for (int i = 0; i < Count; i++)
        {
            factors[0, i] = Scalar.Times(Scalar.Conjugate(addition.Shares[i]), 1 / addition.Distance);
            factors[1, i] = Vectors.Dot<T>(addition.Values, AllCoefficients.Row(i));
        }

        Algebra.Multiply(factors, _rows.Top(Count), products, Adjoint.None, -1, 1);
        Append(addition, row);
        Measure();
    }

    public override void Probe(in Addition<T> addition, int first, Block<T> products, LinearAlgebra<T> member) =>
        products.CopyFrom(addition.Vectors.ColumnRange(first, products.Columns));

    public override void RemoveAt(int index, Span<T> shares)
    {
        SquaredResidual += RemovalCost(index);
        for (int i = 0; i < Count; i++)
        {
            shares[i] = i == index ? T.Zero : Scalar.Times(_inverse[i, index], 1 / DualSquares[index]);
            Vectors.Add(_inverse.Row(i)[..Count], -shares[i], _inverse.Row(index)[..Count]);
            Vectors.Add(AllCoefficients.Row(i), -shares[i], AllCoefficients.Row(index));
        }

        int last = --Count;
        Places[index] = Places[last];
        _rows.Row(last).CopyTo(_rows.Row(index));
        AllCoefficients.Row(last).CopyTo(AllCoefficients.Row(index));
        _inverse.Row(last)[..(last + 1)].CopyTo(_inverse.Row(index));
        for (int i = 0; i < last; i++)
        {
            _inverse[i, index] = _inverse[i, last];
        }

        Measure();
    }

    // The column's inner products with all others. With a ridge they are in new scratch.
    private ReadOnlySpan<T> RowOf(int column, GainTable<T>? table)
    {
        if (ridge.IsZero)
        {
            return gram.Row(column, table);
        }

        Block<T> row = Algebra.Workspace.Matrix<T>(1, gram.Width);
        Vectors.Scale(gram.Row(column, table), ridge.Scale(column), row.Row(0));
        ApplyRidge(row, 0);
        row[0, column] = T.One;
        return row.Row(0);
    }

    private void ApplyRidge(Block<T> products, int first)
    {
        for (int i = 0; !ridge.IsZero && i < products.Rows; i++)
        {
            TensorPrimitives.Multiply(products.Row(i), _scales.AsSpan(first, products.Columns), products.Row(i));
        }
    }

    private void Append(in Addition<T> addition, ReadOnlySpan<T> row)
    {
        Span<T> border = _inverse.Row(Count)[..(Count + 1)];
        for (int i = 0; i < Count; i++)
        {
            border[i] = Scalar.Times(Scalar.Conjugate(addition.Shares[i]), -1 / addition.Distance);
        }

        border[Count] = Scalar.From<T>(1 / addition.Distance);
        for (int i = 0; i < Count; i++)
        {
            _inverse[i, Count] = T.Zero;
            Vectors.Add(_inverse.Row(i)[..(Count + 1)], -addition.Shares[i], border);
            Vectors.Add(AllCoefficients.Row(i), -addition.Shares[i], addition.Values);
        }

        row.CopyTo(_rows.Row(Count));
        addition.Values.CopyTo(AllCoefficients.Row(Count));
        Places[Count++] = addition.Column;
        SquaredResidual = Math.Max(0, SquaredResidual - addition.Gain);
    }

    private void Measure()
    {
        RowKernels.SumSquares(Coefficients.View, Energies.AsSpan(0, Count));
        for (int i = 0; i < Count; i++)
        {
            DualSquares[i] = Scalar.Real(_inverse[i, i]);
        }
    }
}

/// <summary>Moves on a <see cref="GramFitting{T}"/>.</summary>
internal sealed class GramSearch<T> : MoveSearch<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly GramFitting<T> _fitting;

    public GramSearch(LinearAlgebra<T> algebra, GramRows<T> gram, Ridge<T> ridge)
        : base(algebra, new GramFitting<T>(algebra, gram, ridge))
    {
        _fitting = (GramFitting<T>)Fitting;
        _fitting.Table = Table;
    }

    /// <summary>Takes storage that the scope owns. Call <see cref="MoveSearch{T}.Start"/> next.</summary>
    public Workspace.Scope Open(ReadOnlySpan<bool> allowed, int capacity, bool exchanges)
    {
        Workspace.Scope scope = _fitting.Open(capacity);
        Attach(allowed, exchanges);
        return scope;
    }
}
