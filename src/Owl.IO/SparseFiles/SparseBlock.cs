namespace Owl.IO;

/// <summary>Adjacent columns of a table that are held as one sparse matrix. A missing value, where allowed, is a stored NaN.</summary>
internal sealed class SparseBlock
{
    private readonly SparseLines<double>? _real;
    private readonly SparseLines<Complex>? _complex;

    public SparseBlock(int firstColumn, SparseLines<double> lines) => (FirstColumn, Columns, _real) = (firstColumn, lines.Columns, lines);

    public SparseBlock(int firstColumn, SparseLines<Complex> lines) => (FirstColumn, Columns, _complex) = (firstColumn, lines.Columns, lines);

    /// <summary>The place in the table of the matrix's column 0.</summary>
    public int FirstColumn { get; }

    public int Columns { get; }

    public bool Holds(int column) => column >= FirstColumn && column - FirstColumn < Columns;

    /// <summary>The matrix, in the layout that it has. It may share the block's arrays, and must not be changed. A complex one needs a complex T.</summary>
    public SparseLines<T> As<T>()
        where T : unmanaged, INumberBase<T>
    {
        if (((object?)_real ?? _complex) is SparseLines<T> same)
        {
            return same;
        }

        SparseLines<double> real = _real ?? throw new InvalidOperationException("A complex matrix has no real form.");
        return new(real.Layout, real.Length, real.Starts, real.Indices, Array.ConvertAll(real.Values, value => Scalar.From<T>(value)));
    }
}
