using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Owl.Spans;

/// <summary>A read-only row-major view of a matrix. It owns nothing and copies nothing.</summary>
/// <typeparam name="T">The element type.</typeparam>
public readonly ref struct ReadOnlyMatrixSpan<T>
    where T : unmanaged
{
    /// <summary>Views rows that follow each other with no gap.</summary>
    public ReadOnlyMatrixSpan(ReadOnlySpan<T> values, int rows, int columns)
        : this(values, rows, columns, columns)
    {
    }

    /// <summary>Views rows that start <paramref name="stride"/> elements apart.</summary>
    public ReadOnlyMatrixSpan(ReadOnlySpan<T> values, int rows, int columns, int stride)
    {
        Values = values[..Layout.Extent(values.Length, rows, columns, stride)];
        (Rows, Columns, Stride) = (rows, columns, stride);
    }

    /// <summary>Views a rectangular array.</summary>
    public ReadOnlyMatrixSpan(T[,] values)
    {
        ArgumentNullException.ThrowIfNull(values);
        (Rows, Columns, Stride) = (values.GetLength(0), values.GetLength(1), values.GetLength(1));
        Values = MemoryMarshal.CreateSpan(ref Unsafe.As<byte, T>(ref MemoryMarshal.GetArrayDataReference(values)), Layout.ElementCount(Rows, Columns));
    }

    /// <summary>Views a two-dimensional tensor whose rows are contiguous.</summary>
    public ReadOnlyMatrixSpan(ReadOnlyTensorSpan<T> values)
    {
        (Rows, Columns, Stride) = Layout.OfTensor(values.Lengths, values.Strides);
        Values = MemoryMarshal.CreateReadOnlySpan(in values.GetPinnableReference(), Layout.Extent(int.MaxValue, Rows, Columns, Stride));
    }

    /// <summary>The number of rows.</summary>
    public int Rows { get; }

    /// <summary>The number of columns.</summary>
    public int Columns { get; }

    /// <summary>The distance, in elements, from the start of one row to the start of the next.</summary>
    public int Stride { get; }

    internal ReadOnlySpan<T> Values { get; }

    /// <summary>One element.</summary>
    public ref readonly T this[int row, int column] => ref Row(row)[column];

    /// <summary>Views a rectangular array.</summary>
    public static implicit operator ReadOnlyMatrixSpan<T>(T[,] values) => new(values);

    /// <summary>One row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<T> Row(int row)
    {
        Layout.CheckIndex(row, Rows);
        return Values.Slice(row * Stride, Columns);
    }

    /// <summary>A rectangular part, in the same storage.</summary>
    public ReadOnlyMatrixSpan<T> Slice(int firstRow, int rows, int firstColumn, int columns)
    {
        Layout.CheckRange(firstRow, rows, Rows);
        Layout.CheckRange(firstColumn, columns, Columns);
        return new(rows == 0 ? default : Values[((firstRow * Stride) + firstColumn)..], rows, columns, Stride);
    }

    /// <summary>Copies the elements to a matrix of the same shape.</summary>
    public void CopyTo(MatrixSpan<T> destination)
    {
        Layout.CheckEqual(destination.Rows, Rows);
        Layout.CheckEqual(destination.Columns, Columns);
        if (Stride == Columns && destination.Stride == Columns)
        {
            Values.CopyTo(destination.Values);
            return;
        }

        for (int row = 0; row < Rows; row++)
        {
            Row(row).CopyTo(destination.Row(row));
        }
    }

    /// <summary>Whether the two share an element. Side-by-side parts of one matrix do not.</summary>
    internal bool Overlaps(ReadOnlyMatrixSpan<T> other)
    {
        if (!Values.Overlaps(other.Values, out int offset) || Columns == 0 || other.Columns == 0)
        {
            return false;
        }

        for (int row = 0; row < other.Rows; row++)
        {
            long start = offset + ((long)row * other.Stride);
            long firstReaching = start < Columns ? 0 : ((start - Columns) / Stride) + 1;
            if (firstReaching < Rows && firstReaching * Stride < start + other.Columns)
            {
                return true;
            }
        }

        return false;
    }
}
