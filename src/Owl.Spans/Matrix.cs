using System.Numerics;

namespace Owl.Spans;

/// <summary>A row-major matrix over <see cref="Memory{T}"/>, for results, batches and asynchronous code.</summary>
/// <typeparam name="T">The element type.</typeparam>
public sealed class Matrix<T>
    where T : unmanaged
{
    /// <summary>Allocates a matrix of zeros.</summary>
    public Matrix(int rows, int columns)
        : this(new T[Layout.ElementCount(rows, columns)], rows, columns)
    {
    }

    /// <summary>Wraps row-major values without a copy.</summary>
    public Matrix(Memory<T> values, int rows, int columns)
    {
        Values = values[..Layout.Extent(values.Length, rows, columns, columns)];
        (Rows, Columns) = (rows, columns);
    }

    /// <summary>The number of rows.</summary>
    public int Rows { get; }

    /// <summary>The number of columns.</summary>
    public int Columns { get; }

    /// <summary>The elements, row after row.</summary>
    public Memory<T> Values { get; }

    /// <summary>A writable view of the elements.</summary>
    public MatrixSpan<T> Span => new(Values.Span, Rows, Columns);

    /// <summary>One element.</summary>
    public ref T this[int row, int column] => ref Row(row)[column];

    /// <summary>Views the matrix. Null gives an empty view.</summary>
    public static implicit operator MatrixSpan<T>(Matrix<T>? matrix) => matrix is null ? default : matrix.Span;

    /// <summary>Views the matrix read-only. Null gives an empty view.</summary>
    public static implicit operator ReadOnlyMatrixSpan<T>(Matrix<T>? matrix) => matrix is null ? default : matrix.Span;

    /// <summary>One row.</summary>
    public Span<T> Row(int row)
    {
        Layout.CheckIndex(row, Rows);
        return Values.Span.Slice(row * Columns, Columns);
    }
}

/// <summary>Makes a <see cref="Matrix{T}"/> as a copy of other data.</summary>
public static class Matrix
{
    /// <summary>Copies a view.</summary>
    public static Matrix<T> Copy<T>(ReadOnlyMatrixSpan<T> source)
        where T : unmanaged
    {
        var copy = new Matrix<T>(source.Rows, source.Columns);
        source.CopyTo(copy);
        return copy;
    }

    /// <summary>Copies values stored column after column, as Fortran, MATLAB and R store them.</summary>
    public static Matrix<T> FromColumnMajor<T>(ReadOnlySpan<T> values, int rows, int columns)
        where T : unmanaged, INumberBase<T>
    {
        var transposed = new ReadOnlyMatrixSpan<T>(values, columns, rows);
        var copy = new Matrix<T>(rows, columns);
        Transposition.Copy(transposed, copy.Span, conjugate: false);
        return copy;
    }
}
