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
            (nint stride, int reals) = (matrix.Stride * (nint)Scalar.Parts<T>(), matrix.Columns * Scalar.Parts<T>());
            if (Scalar.IsSingle<T>())
            {
                SumSquares((float*)matrix.Pointer, stride, matrix.Rows, reals, (float*)target);
            }
            else
            {
                SumSquares((double*)matrix.Pointer, stride, matrix.Rows, reals, (double*)target);
            }
        }

        foreach (ref T sum in Scalar.IsComplex<T>() ? sums : [])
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
            (nint stride, int reals) = (matrix.Stride * (nint)Scalar.Parts<T>(), matrix.Columns * Scalar.Parts<T>());
            if (Scalar.IsSingle<T>())
            {
                AddSquares((float*)matrix.Pointer, stride, matrix.Rows, reals, (float*)target);
            }
            else
            {
                AddSquares((double*)matrix.Pointer, stride, matrix.Rows, reals, (double*)target);
            }
        }
    }

    /// <summary>Adds up each part's weighted distance from its column's origin, and the square of that. It is for double precision.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddMoments<T>(Block<T> matrix, ReadOnlySpan<double> weights, ReadOnlySpan<T> origins, Span<T> sums, Span<T> squares)
        where T : unmanaged, INumberBase<T>
    {
        Layout.CheckEqual(sizeof(T), Scalar.Parts<T>() * sizeof(double));
        Layout.CheckEqual(weights.Length, matrix.Rows);
        Layout.CheckRange(0, matrix.Columns, Math.Min(origins.Length, Math.Min(sums.Length, squares.Length)));
        (nint stride, int reals) = (matrix.Stride * (nint)Scalar.Parts<T>(), matrix.Columns * Scalar.Parts<T>());
        fixed (T* origin = origins, sum = sums, square = squares)
        {
            for (int row = 0; row < matrix.Rows; row += 4)
            {
                AddMoments((double*)matrix.Pointer + (row * stride), stride, weights[row..], reals, (double*)origin, (double*)sum, (double*)square);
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
            if (Scalar.IsSingle<T>())
            {
                Multiply((float*)from, (float*)spread, (float*)to, Scalar.Parts<T>() * factors.Length);
            }
            else
            {
                Multiply((double*)from, (double*)spread, (double*)to, Scalar.Parts<T>() * factors.Length);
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

    // Four rows. Past the last, the first is read again with no weight.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddMoments(double* r0, nint stride, ReadOnlySpan<double> weights, int columns, double* origins, double* sums, double* squares)
    {
        double* r1 = weights.Length > 1 ? r0 + stride : r0, r2 = weights.Length > 2 ? r1 + stride : r0, r3 = weights.Length > 3 ? r2 + stride : r0;
        Vector<double> w0 = new(weights[0]), w1 = new(weights.Length > 1 ? weights[1] : 0), w2 = new(weights.Length > 2 ? weights[2] : 0), w3 = new(weights.Length > 3 ? weights[3] : 0);
        nint j = 0;
        for (; j + Vector<double>.Count <= columns; j += Vector<double>.Count)
        {
            Lanes.FetchAhead(r0 + j, r1 + j, r2 + j, r3 + j);
            Vector<double> origin = Vector.Load(origins + j);
            Vector<double> a = Vector.Load(r0 + j) - origin, b = Vector.Load(r1 + j) - origin, c = Vector.Load(r2 + j) - origin, d = Vector.Load(r3 + j) - origin;
            Vector<double> wa = w0 * a, wb = w1 * b, wc = w2 * c, wd = w3 * d;
            (Vector.Load(sums + j) + (wa + wb) + (wc + wd)).Store(sums + j);
            (Lanes.MultiplyAdd(wa, a, Lanes.MultiplyAdd(wb, b, Vector.Load(squares + j))) + Lanes.MultiplyAdd(wc, c, wd * d)).Store(squares + j);
        }

        for (; j < columns; j++)
        {
            for (int i = 0; i < Math.Min(4, weights.Length); i++)
            {
                double step = r0[(i * stride) + j] - origins[j];
                (sums[j], squares[j]) = (sums[j] + (weights[i] * step), squares[j] + (weights[i] * step * step));
            }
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
