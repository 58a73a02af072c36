using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace Owl.Spans;

/// <summary>The index arithmetic and checks that the matrix types share.</summary>
internal static class Layout
{
    /// <summary>The elements from the first to the last of a matrix, checked against its storage.</summary>
    public static int Extent(int available, int rows, int columns, int stride)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(rows);
        ArgumentOutOfRangeException.ThrowIfNegative(columns);
        ArgumentOutOfRangeException.ThrowIfLessThan(stride, columns);
        long extent = rows == 0 ? 0 : ((long)(rows - 1) * stride) + columns;
        return extent <= available
            ? (int)extent
            : throw new ArgumentException($"A {rows}×{columns} matrix with row stride {stride} needs {extent} elements, but the storage has {available}.");
    }

    public static int ElementCount(int rows, int columns)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(rows);
        ArgumentOutOfRangeException.ThrowIfNegative(columns);
        long count = (long)rows * columns;
        return count <= Array.MaxLength
            ? (int)count
            : throw new ArgumentException($"A {rows}×{columns} matrix has {count} elements; one matrix holds at most {Array.MaxLength}.");
    }

    /// <summary>Where each line of a sparse matrix begins, and lastly where they end, given the line of each entry.</summary>
    public static int[] Starts(ReadOnlySpan<int> lineOfEntry, int lines)
    {
        int[] starts = new int[lines + 1];
        foreach (int line in lineOfEntry)
        {
            starts[line + 1]++;
        }

        for (int line = 0; line < lines; line++)
        {
            starts[line + 1] += starts[line];
        }

        return starts;
    }

    public static (int Rows, int Columns, int Stride) OfTensor(ReadOnlySpan<nint> lengths, ReadOnlySpan<nint> strides)
    {
        if (lengths.Length != 2 || (lengths[1] > 1 && strides[1] != 1) || (lengths[0] > 1 && strides[0] < lengths[1]))
        {
            throw new ArgumentException("The tensor must have two dimensions, with the values of each row next to each other.");
        }

        return checked(((int)lengths[0], (int)lengths[1], (int)(lengths[0] > 1 ? strides[0] : lengths[1])));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void CheckIndex(int index, int length)
    {
        if ((uint)index >= (uint)length)
        {
            ThrowOutside(index, 1, length);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void CheckRange(int start, int count, int length)
    {
        if ((ulong)(uint)start + (uint)count > (uint)length)
        {
            ThrowOutside(start, count, length);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void CheckEqual(int actual, int expected)
    {
        if (actual != expected)
        {
            ThrowUnequal(actual, expected);
        }
    }

    [DoesNotReturn]
    private static void ThrowOutside(int start, int count, int length) =>
        throw new ArgumentOutOfRangeException(nameof(start), $"{count} from index {start} does not fit in a length of {length}.");

    [DoesNotReturn]
    private static void ThrowUnequal(int actual, int expected) =>
        throw new ArgumentException($"A length of {actual} was given where {expected} is needed.");
}
