namespace Owl.Tests.Support;

/// <summary>A matrix that the solver may only apply. The benchmarks compile this file too.</summary>
internal sealed class MatrixOperator<T>(SparseMatrix<T> a) : ILinearOperator<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly SparseLines<T> _columns = SparseLines<T>.Copy(a.Span, SparseLayout.ByColumns);

    public int Rows => _columns.Length;

    public int Columns => _columns.Count;

    public void ApplyAdjoint(ReadOnlySpan<T> measurements, Span<T> result)
    {
        for (int column = 0; column < Columns; column++)
        {
            ReadOnlySpan<int> rows = _columns.IndicesOf(column);
            ReadOnlySpan<T> values = _columns.ValuesOf(column);
            result[column] = T.Zero;
            for (int entry = 0; entry < rows.Length; entry++)
            {
                result[column] += Scalar.Conjugate(values[entry]) * measurements[rows[entry]];
            }
        }
    }

    public void GetColumn(int column, Span<T> values)
    {
        values.Clear();
        for (int entry = 0; entry < _columns.IndicesOf(column).Length; entry++)
        {
            values[_columns.IndicesOf(column)[entry]] = _columns.ValuesOf(column)[entry];
        }
    }

    public void GetColumnLengths(Span<double> lengths)
    {
        for (int column = 0; column < Columns; column++)
        {
            lengths[column] = Vectors.Norm<T>(_columns.ValuesOf(column));
        }
    }
}
