using System.Numerics;

namespace Owl.Spans;

/// <summary>
/// A sparse matrix over <see cref="ReadOnlyMemory{T}"/>, for fields and asynchronous code. <see cref="ReadOnlySparseSpan{T}"/> describes its arrays.
/// </summary>
/// <typeparam name="T">The element type.</typeparam>
public sealed class SparseMatrix<T>
    where T : unmanaged
{
    private readonly SparseLayout _layout;
    private readonly ReadOnlyMemory<int> _starts;
    private readonly ReadOnlyMemory<int> _indices;
    private readonly ReadOnlyMemory<T> _values;

    /// <inheritdoc cref="ReadOnlySparseSpan{T}(SparseLayout, int, int, ReadOnlySpan{int}, ReadOnlySpan{int}, ReadOnlySpan{T})"/>
    public SparseMatrix(SparseLayout layout, int rows, int columns, ReadOnlyMemory<int> starts, ReadOnlyMemory<int> indices, ReadOnlyMemory<T> values)
    {
        _ = new ReadOnlySparseSpan<T>(layout, rows, columns, starts.Span, indices.Span, values.Span);
        (Rows, Columns) = (rows, columns);
        (_layout, _starts, _indices, _values) = (layout, starts, indices, values);
    }

    /// <summary>The number of rows.</summary>
    public int Rows { get; }

    /// <summary>The number of columns.</summary>
    public int Columns { get; }

    /// <summary>A view of the arrays.</summary>
    public ReadOnlySparseSpan<T> Span => new(_layout, Rows, Columns, _starts.Span, _indices.Span, _values.Span);

    /// <summary>Views the matrix. Null gives an empty view.</summary>
    public static implicit operator ReadOnlySparseSpan<T>(SparseMatrix<T>? matrix) => matrix is null ? default : matrix.Span;
}

/// <summary>Makes a <see cref="SparseMatrix{T}"/> as a copy of other data.</summary>
public static class SparseMatrix
{
    /// <summary>Gathers entries that are listed in any order. Repeated ones add up.</summary>
    /// <param name="rows">The number of rows.</param>
    /// <param name="columns">The number of columns.</param>
    /// <param name="rowIndices">Each entry's row, from 0.</param>
    /// <param name="columnIndices">Each entry's column, from 0.</param>
    /// <param name="values">Each entry's value.</param>
    /// <exception cref="ArgumentException">The lists differ in length, or an index is out of range.</exception>
    public static SparseMatrix<T> FromEntries<T>(int rows, int columns, ReadOnlySpan<int> rowIndices, ReadOnlySpan<int> columnIndices, ReadOnlySpan<T> values)
        where T : unmanaged, INumberBase<T> => SparseLines<T>.FromEntries(rows, columns, rowIndices, columnIndices, values).AsMatrix();
}
