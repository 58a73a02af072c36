using System.Numerics;
using System.Runtime.CompilerServices;

namespace Owl.Spans;

/// <summary>Operations on each column of a block, which run along its rows.</summary>
internal static unsafe class ColumnKernels
{
    /// <summary>The squared norm of each column, as elements of the block's own type.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void SumSquares<T>(Block<T> matrix, Span<T> sums)
        where T : unmanaged, INumberBase<T>
    {
        Layout.CheckEqual(sums.Length, matrix.Columns);
        fixed (T* target = sums)
        {
            if (!Scalar.IsComplex<T>())
            {
                SumSquares(matrix.Pointer, matrix.Stride, matrix.Rows, matrix.Columns, target);
                return;
            }

            SumSquares((double*)matrix.Pointer, 2 * (nint)matrix.Stride, matrix.Rows, 2 * matrix.Columns, (double*)target);
        }

        foreach (ref T sum in sums)
        {
            sum = Scalar.From<T>(Scalar.Real(sum) + Scalar.Imaginary(sum));
        }
    }

    /// <summary>Adds the square of each real or imaginary part to the same part of its column's sum. It reads along the rows, for a block too large for the caches.</summary>
    public static void AddSquares<T>(Block<T> matrix, Span<T> sums)
        where T : unmanaged, INumberBase<T>
    {
        Layout.CheckEqual(sums.Length, matrix.Columns);
        fixed (T* target = sums)
        {
            if (Scalar.IsComplex<T>())
            {
                AddSquares((double*)matrix.Pointer, 2 * (nint)matrix.Stride, matrix.Rows, 2 * matrix.Columns, (double*)target);
            }
            else
            {
                AddSquares(matrix.Pointer, matrix.Stride, matrix.Rows, matrix.Columns, target);
            }
        }
    }

    /// <summary>result = source · diag(factors), for factors that are real.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Scale<T>(Block<T> source, ReadOnlySpan<double> factors, Block<T> result, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        Layout.CheckEqual(source.Columns, factors.Length);
        Layout.CheckEqual(result.Columns, factors.Length);
        Layout.CheckEqual(result.Rows, source.Rows);
        using Workspace.Scope scope = workspace.Open();
        T* spread = workspace.Matrix<T>(1, factors.Length).Pointer;
        for (int j = 0; j < factors.Length; j++)
        {
            spread[j] = Scalar.From<T>(factors[j], factors[j]);
        }

        for (nint i = 0; i < source.Rows; i++)
        {
            T* from = source.Pointer + (i * source.Stride), to = result.Pointer + (i * result.Stride);
            if (Scalar.IsComplex<T>())
            {
                Multiply((double*)from, (double*)spread, (double*)to, 2 * factors.Length);
            }
            else
            {
                Multiply(from, spread, to, factors.Length);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddSquares<TReal>(TReal* first, nint stride, int rows, int columns, TReal* sums)
        where TReal : unmanaged, INumberBase<TReal>
    {
        for (int done = 0; done < rows;)
        {
            TReal* row = first + (done * stride);
            int count = rows - done >= 4 ? 4 : 1;
            nint j = 0;
            for (; count == 4 && j + Vector<TReal>.Count <= columns; j += Vector<TReal>.Count)
            {
                Vector<TReal> w = Vector.Load(row + j), x = Vector.Load(row + stride + j);
                Vector<TReal> y = Vector.Load(row + (2 * stride) + j), z = Vector.Load(row + (3 * stride) + j);
                (Lanes.MultiplyAdd(w, w, Lanes.MultiplyAdd(x, x, Vector.Load(sums + j))) + Lanes.MultiplyAdd(y, y, z * z)).Store(sums + j);
            }

            for (; j < columns; j++)
            {
                for (int i = 0; i < count; i++)
                {
                    sums[j] += row[(i * stride) + j] * row[(i * stride) + j];
                }
            }

            done += count;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Multiply<TReal>(TReal* x, TReal* y, TReal* result, nint length)
        where TReal : unmanaged, INumberBase<TReal>
    {
        nint j = 0;
        for (; j + Vector<TReal>.Count <= length; j += Vector<TReal>.Count)
        {
            (Vector.Load(x + j) * Vector.Load(y + j)).Store(result + j);
        }

        for (; j < length; j++)
        {
            result[j] = x[j] * y[j];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void SumSquares<TReal>(TReal* first, nint stride, int rows, int columns, TReal* sums)
        where TReal : unmanaged, INumberBase<TReal>
    {
        nint width = Vector<TReal>.Count;
        if (columns < 4 * width)
        {
            new Span<TReal>(sums, columns).Clear();
            for (TReal* row = first; rows > 0; rows--, row += stride)
            {
                for (int j = 0; j < columns; j++)
                {
                    sums[j] += row[j] * row[j];
                }
            }

            return;
        }

        for (nint next = 0; next < columns; next += 4 * width)
        {
            nint j = Math.Min(next, columns - (4 * width));
            Vector<TReal> a = default, b = default, c = default, d = default;
            TReal* at = first + j;
            for (int i = 0; i < rows; i++, at += stride)
            {
                Vector<TReal> w = Vector.Load(at), x = Vector.Load(at + width), y = Vector.Load(at + (2 * width)), z = Vector.Load(at + (3 * width));
                a = Lanes.MultiplyAdd(w, w, a);
                b = Lanes.MultiplyAdd(x, x, b);
                c = Lanes.MultiplyAdd(y, y, c);
                d = Lanes.MultiplyAdd(z, z, d);
            }

            a.Store(sums + j);
            b.Store(sums + j + width);
            c.Store(sums + j + (2 * width));
            d.Store(sums + j + (3 * width));
        }
    }
}
