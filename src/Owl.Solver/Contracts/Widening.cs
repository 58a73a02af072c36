using System.Runtime.InteropServices;

namespace Owl.Solver;

/// <summary>From float to double and back, for work whose sums and rank tests would otherwise lose what the input holds.</summary>
internal static class Widening
{
    /// <summary>The rows themselves if the types agree, and otherwise a copy in the buffer, which grows to suit.</summary>
    public static ReadOnlyMatrixSpan<TWide> Of<T, TWide>(ReadOnlyMatrixSpan<T> rows, ref TWide[] buffer)
        where T : unmanaged, INumberBase<T>
        where TWide : unmanaged, INumberBase<TWide>
    {
        if (typeof(T) == typeof(TWide) && rows.Columns > 0)
        {
            return new(MemoryMarshal.Cast<T, TWide>(rows.Values), rows.Rows, rows.Columns, rows.Stride);
        }

        buffer = buffer.Length < rows.Rows * rows.Columns ? new TWide[rows.Rows * rows.Columns] : buffer;
        for (int row = 0; rows.Columns > 0 && row < rows.Rows; row++)
        {
            TensorPrimitives.ConvertTruncating<T, TWide>(rows.Row(row), buffer.AsSpan(row * rows.Columns));
        }

        return new(buffer, rows.Rows, rows.Columns);
    }

    public static TTo[] Convert<T, TTo>(ReadOnlySpan<T> values)
        where T : unmanaged, INumberBase<T>
        where TTo : unmanaged, INumberBase<TTo>
    {
        var converted = new TTo[values.Length];
        TensorPrimitives.ConvertTruncating<T, TTo>(values, converted);
        return converted;
    }

    public static Matrix<TTo> Convert<T, TTo>(Matrix<T> matrix)
        where T : unmanaged, INumberBase<T>
        where TTo : unmanaged, INumberBase<TTo> => new(Convert<T, TTo>(matrix.Values.Span), matrix.Rows, matrix.Columns);

    public static SparseLines<TTo> Convert<T, TTo>(SparseLines<T> lines)
        where T : unmanaged, INumberBase<T>
        where TTo : unmanaged, INumberBase<TTo> => new(lines.Layout, lines.Length, lines.Starts, lines.Indices, Convert<T, TTo>(lines.Values.AsSpan(0, lines.Entries)));
}
