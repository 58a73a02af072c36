using Owl.Solver.Fits;

namespace Owl.Solver.Selection;

/// <summary>Keeps the chosen atoms' rows of ÂᴴÂ, so that no move reads the data.</summary>
internal sealed class GramFitting<T>(SelectionProblem<T> problem, GramRows<T> gram, Ridge<T> ridge) : InverseFitting<T>(problem, ridge.Capacity)
    where T : unmanaged, INumberBase<T>
{
    private readonly double[] _sizes = Array.ConvertAll(problem.Roles.Targets, target => problem.Sizes[target]);
    private Block<T> _rows;

    /// <summary>Says which columns are likely to be examined next.</summary>
    public GainTable<T>? Table { get; set; }

    public override int ProbeCost => 2;

    public override double OtherWork => gram.Work;

    public override void Open(int capacity)
    {
        base.Open(capacity);
        _rows = Algebra.Workspace.Matrix<T>(Capacity, gram.Width);
    }

    public override void Set(ReadOnlySpan<int> candidates, int locked, int limit = int.MaxValue)
    {
        gram.Prefetch(candidates);
        base.Set(candidates, locked, limit);
    }

    public override void RemoveAt(int index, Span<T> shares)
    {
        base.RemoveAt(index, shares);
        _rows.Row(Count).CopyTo(_rows.Row(index));
    }

    public override void Fill(in TableBand<T> band, LinearAlgebra<T> member)
    {
        Block<T> rows = _rows.Slice(0, Count, band.First, band.Width);
        FillDistances(band, rows, member);
        Block<T> correlations = member.Workspace.CopyOf(gram.OfTargets.ColumnRange(band.First, band.Width));
        RowKernels.Scale(correlations.Span, _sizes);
        Ridge<T>.Shrink(correlations, ridge.Scales, band.First, member.Workspace);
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

        for (int t = 0; t < correlations.Length; t++)
        {
            correlations[t] = Scalar.Times(Scalar.Conjugate(gram.OfTargets[t, column]), _sizes[t]);
        }

        Vectors.Scale(correlations, ridge.Scale(column));
    }

    protected override Block<T> NewVectors() => Algebra.Workspace.Matrix<T>(2, gram.Width);

    protected override void Prepare(in Addition<T> addition, Block<T> factors)
    {
        Block<T> products = addition.Vectors, values = Algebra.Workspace.Matrix<T>(1, _sizes.Length);
        Vectors.Scale(Fetch(addition.Column, Table), 1 / addition.Distance, products.Row(0));
        addition.Values.CopyTo(values.Row(0));
        ColumnKernels.Scale(values, _sizes, values, Algebra.Workspace);
        Algebra.Multiply(values, gram.OfTargets, products.RowRange(1, 1));
        Ridge<T>.Shrink(products.RowRange(1, 1), ridge.Scales, 0, Algebra.Workspace);
        Algebra.Multiply(factors, _rows.Top(Count), products, Adjoint.None, -1, 1);
    }

    protected override void Hold(int column) => Fetch(column, null);

    // Puts the column's inner products with all others in the next place.
    private ReadOnlySpan<T> Fetch(int column, GainTable<T>? table)
    {
        Block<T> row = _rows.RowRange(Count, 1);
        Vectors.Scale(gram.Row(column, table, Capacity - Count), ridge.Scale(column), row.Row(0));
        if (!ridge.IsZero)
        {
            Ridge<T>.Shrink(row, ridge.Scales, 0, Algebra.Workspace);
            row[0, column] = T.One;
        }

        return row.Row(0);
    }
}
