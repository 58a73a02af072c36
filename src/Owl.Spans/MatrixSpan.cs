using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Owl.Spans;

/// <summary>A writable row-major view of a matrix. It owns nothing and copies nothing.</summary>
/// <typeparam name="T">The element type.</typeparam>
public readonly ref struct MatrixSpan<T>
    where T : unmanaged
{
    /// <summary>Views rows that follow each other with no gap.</summary>
    public MatrixSpan(Span<T> values, int rows, int columns)
        : this(values, rows, columns, columns)
    {
    }

    /// <summary>Views rows that start <paramref name="stride"/> elements apart.</summary>
    public MatrixSpan(Span<T> values, int rows, int columns, int stride)
    {
        Values = values[..Layout.Extent(values.Length, rows, columns, stride)];
        (Rows, Columns, Stride) = (rows, columns, stride);
    }

    /// <summary>Views a rectangular array.</summary>
    public MatrixSpan(T[,] values)
    {
        ArgumentNullException.ThrowIfNull(values);
        (Rows, Columns, Stride) = (values.GetLength(0), values.GetLength(1), values.GetLength(1));
        Values = MemoryMarshal.CreateSpan(ref Unsafe.As<byte, T>(ref MemoryMarshal.GetArrayDataReference(values)), Layout.ElementCount(Rows, Columns));
    }

    /// <summary>Views a two-dimensional tensor whose rows are contiguous.</summary>
    public MatrixSpan(TensorSpan<T> values)
    {
        (Rows, Columns, Stride) = Layout.OfTensor(values.Lengths, values.Strides);
        Values = MemoryMarshal.CreateSpan(ref values.GetPinnableReference(), Layout.Extent(int.MaxValue, Rows, Columns, Stride));
    }

    /// <summary>The number of rows.</summary>
    public int Rows { get; }

    /// <summary>The number of columns.</summary>
    public int Columns { get; }

    /// <summary>The distance, in elements, from the start of one row to the start of the next.</summary>
    public int Stride { get; }

    internal Span<T> Values { get; }

    /// <summary>One element.</summary>
    public ref T this[int row, int column] => ref Row(row)[column];

    /// <summary>Views a rectangular array.</summary>
    public static implicit operator MatrixSpan<T>(T[,] values) => new(values);

    /// <summary>Views the same elements read-only.</summary>
    public static implicit operator ReadOnlyMatrixSpan<T>(MatrixSpan<T> matrix) => new(matrix.Values, matrix.Rows, matrix.Columns, matrix.Stride);

    /// <summary>One row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<T> Row(int row)
    {
        Layout.CheckIndex(row, Rows);
        return Values.Slice(row * Stride, Columns);
    }

    /// <summary>A rectangular part, in the same storage.</summary>
    public MatrixSpan<T> Slice(int firstRow, int rows, int firstColumn, int columns)
    {
        Layout.CheckRange(firstRow, rows, Rows);
        Layout.CheckRange(firstColumn, columns, Columns);
        return new(rows == 0 ? default : Values[((firstRow * Stride) + firstColumn)..], rows, columns, Stride);
    }

    /// <summary>Sets every element to zero, and leaves the gaps between rows alone.</summary>
    public void Clear()
    {
        if (Stride == Columns)
        {
            Values.Clear();
            return;
        }

        for (int row = 0; row < Rows; row++)
        {
            Row(row).Clear();
        }
    }
}
