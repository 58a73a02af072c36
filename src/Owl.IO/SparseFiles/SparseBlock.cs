using Owl.Solver;

namespace Owl.IO;

/// <summary>Adjacent columns of a table that are held as one sparse matrix. A missing value, where allowed, is a stored NaN.</summary>
internal sealed class SparseBlock
{
    private SparseLines<double>? _real;
    private SparseLines<Complex>? _complex;

    private SparseBlock(int firstColumn, object lines) => (FirstColumn, _real, _complex) = (firstColumn, lines as SparseLines<double>, lines as SparseLines<Complex>);

    /// <summary>The place in the table of the matrix's column 0.</summary>
    public int FirstColumn { get; }

    public int Columns => _real?.Columns ?? _complex!.Columns;

    public int Rows => _real?.Rows ?? _complex!.Rows;

    public bool IsComplex => _complex is not null;

    /// <summary>T is double or Complex.</summary>
    public static SparseBlock Of<T>(int firstColumn, SparseLines<T> lines)
        where T : unmanaged, INumberBase<T> => new(firstColumn, lines);

    /// <summary>The transpose, over the same arrays, as the first columns of a table.</summary>
    public SparseBlock Transposed() => _real is not null ? new(0, _real.Transposed()) : new(0, _complex!.Transposed());

    /// <summary>Keeps only these rows, as its table does when it is restricted.</summary>
    public void KeepRows(int first, int count)
    {
        if (count < Rows)
        {
            _real = _real is null ? null : RowsOf(_real, first, count);
            _complex = _complex is null ? null : RowsOf(_complex, first, count);
        }
    }

    public bool Holds(int column) => column >= FirstColumn && column - FirstColumn < Columns;

    /// <summary>The matrix, in the layout that it has. It may share the block's arrays, and must not be changed. A complex one needs a complex T.</summary>
    public SparseLines<T> As<T>()
        where T : unmanaged, INumberBase<T>
    {
        if (((object?)_real ?? _complex) is SparseLines<T> same)
        {
            return same;
        }

        if (_complex is { } wide && Scalar.IsComplex<T>())
        {
            return Widening.Convert<Complex, T>(wide);
        }

        SparseLines<double> real = _real ?? throw new InvalidOperationException("A complex matrix has no real form.");
        return new(real.Layout, real.Length, real.Starts, real.Indices, Array.ConvertAll(real.Values, value => Scalar.From<T>(value)));
    }

    /// <summary>These of the matrix's columns, by columns. As with <see cref="As"/>, it must not be changed.</summary>
    public SparseLines<T> Only<T>(int[] columns)
        where T : unmanaged, INumberBase<T>
    {
        SparseLines<T> all = As<T>().In(SparseLayout.ByColumns);
        return columns.SequenceEqual(Enumerable.Range(0, Columns)) ? all : all.Only(columns);
    }

    private static SparseLines<T> RowsOf<T>(SparseLines<T> lines, int first, int count)
        where T : unmanaged, INumberBase<T>
    {
        SparseLines<T> rows = lines.In(SparseLayout.ByRows);
        (int start, int end) = (rows.Starts[first], rows.Starts[first + count]);
        int[] starts = Array.ConvertAll(rows.Starts[first..(first + count + 1)], place => place - start);
        return new(SparseLayout.ByRows, rows.Length, starts, rows.Indices[start..end], rows.Values[start..end]);
    }
}
