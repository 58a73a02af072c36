using Owl.Solver.Fits;

namespace Owl.Solver.Selection;

/// <summary>Keeps the chosen atoms' rows of ÂᴴÂ, so that no move reads the data.</summary>
internal sealed class GramFitting<T>(LinearAlgebra<T> algebra, GramRows<T> gram, Ridge<T> ridge)
    : InverseFitting<T>(algebra, ridge.Capacity, gram.Signals, gram.SignalSquared)
    where T : unmanaged, INumberBase<T>
{
    // Empty with no ridge.
    private readonly T[] _scales = ridge.IsZero ? [] : ridge.Scales();

    private Block<T> _rows;

    /// <summary>Says which columns are likely to be examined next.</summary>
    public GainTable<T>? Table { get; set; }

    public override int ProbeCost => 2;

    public override void Fill(in TableBand<T> band, LinearAlgebra<T> member)
    {
        Block<T> rows = _rows.Slice(0, Count, band.First, band.Width);
        FillDistances(band, rows, member);
        Block<T> correlations = member.Workspace.Matrix<T>(gram.Signals, band.Width);
        gram.WriteCorrelations(band.First, correlations);
        ApplyRidge(correlations, band.First);
        member.Multiply(Coefficients, rows, correlations, Adjoint.Left, -1, 1);
        ColumnKernels.SumSquares(correlations, band.Correlations);
        if (band.Shares.Rows > 0)
        {
            member.Multiply(Coefficients, correlations, band.Crosses);
        }
    }

    public override void Probe(in Addition<T> addition, int first, Block<T> products, LinearAlgebra<T> member) =>
        products.CopyFrom(addition.Vectors.ColumnRange(first, products.Columns));

    protected override void Inspect(int column, Span<T> overlaps, Span<T> correlations)
    {
        for (int i = 0; i < Count; i++)
        {
            overlaps[i] = Scalar.Conjugate(_rows[i, column]);
        }

        gram.WriteCorrelation(column, correlations);
        Vectors.Scale(correlations, ridge.Scale(column));
    }

    protected override Block<T> NewVectors() => Algebra.Workspace.Matrix<T>(2, gram.Width);

    protected override void Prepare(in Addition<T> addition, Block<T> factors)
    {
        Block<T> products = addition.Vectors;
        Vectors.Scale(Fetch(addition.Column, Table), 1 / addition.Distance, products.Row(0));
        gram.Combine(addition.Values, products.RowRange(1, 1));
        ApplyRidge(products.RowRange(1, 1), 0);
        Algebra.Multiply(factors, _rows.Top(Count), products, Adjoint.None, -1, 1);
    }

    protected override void Reserve(int capacity) => _rows = Algebra.Workspace.Matrix<T>(capacity, gram.Width);

    protected override void Expect(int[] columns) => gram.Prefetch(columns);

    protected override void Hold(int column) => Fetch(column, null);

    protected override void Relocate(int from, int to) => _rows.Row(from).CopyTo(_rows.Row(to));

    // Puts the column's inner products with all others in the next place.
    private ReadOnlySpan<T> Fetch(int column, GainTable<T>? table)
    {
        Block<T> row = _rows.RowRange(Count, 1);
        Vectors.Scale(gram.Row(column, table), ridge.Scale(column), row.Row(0));
        if (!ridge.IsZero)
        {
            ApplyRidge(row, 0);
            row[0, column] = T.One;
        }

        return row.Row(0);
    }

    private void ApplyRidge(Block<T> products, int first)
    {
        for (int i = 0; !ridge.IsZero && i < products.Rows; i++)
        {
            TensorPrimitives.Multiply(products.Row(i), _scales.AsSpan(first, products.Columns), products.Row(i));
        }
    }
}
