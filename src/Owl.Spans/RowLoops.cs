using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Owl.Spans;

/// <summary>
/// Unchecked loops over the rows of a real matrix. Rows are short, so four are taken at a time and
/// share one horizontal sum and one square root.
/// </summary>
internal static class RowLoops<T>
    where T : unmanaged, INumberBase<T>
{
    private static nuint Width => (nuint)Vector<T>.Count;

    /// <summary>The squared norm of each row, or with <paramref name="root"/> its norm.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Norms(ref T first, nuint stride, nuint length, Span<double> norms, bool root)
    {
        if (norms.Length < 4 || IsStreamed(length, norms.Length))
        {
            for (int i = 0; i < norms.Length; i++)
            {
                ref T row = ref Unsafe.Add(ref first, (nuint)i * stride);
                double sum = RealLoops<T>.Dot(ref row, ref row, length);
                norms[i] = root ? Math.Sqrt(sum) : sum;
            }

            return;
        }

        Vector<T> mask = Lanes.TailMask<T>(length);
        ref double result = ref norms[0];
        for (int next = 0; next < norms.Length; next += 4)
        {
            nuint row = (uint)Math.Min(next, norms.Length - 4);
            Vector256<double> sums = FourSquares(ref Unsafe.Add(ref first, row * stride), stride, length, mask);
            (root ? Vector256.Sqrt(sums) : sums).StoreUnsafe(ref result, row);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Scale(ref T first, nuint stride, nuint length, ReadOnlySpan<double> factors)
    {
        for (int i = 0; i < factors.Length; i++)
        {
            ref T row = ref Unsafe.Add(ref first, (nuint)i * stride);
            RealLoops<T>.Scale(ref row, Scalar.From<T>(factors[i]), ref row, length);
        }
    }

    /// <summary>Each row's inner products with x and with y, in one pass over the matrix.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void DotPairs(ref T first, nuint stride, nuint length, int rows, ref T x, ref T y, ref T withX, ref T withY)
    {
        nuint row = 0, last = length - Width;
        Vector<T> mask = Lanes.TailMask<T>(length);
        for (; length >= Width && !IsStreamed(length, rows) && row + 4 <= (nuint)rows; row += 4)
        {
            ref T r0 = ref Unsafe.Add(ref first, row * stride);
            ref T r1 = ref Unsafe.Add(ref r0, stride);
            ref T r2 = ref Unsafe.Add(ref r1, stride);
            ref T r3 = ref Unsafe.Add(ref r2, stride);
            Vector<T> u = Vector.LoadUnsafe(ref x, last) & mask, v = Vector.LoadUnsafe(ref y, last) & mask;
            Vector<T> a = Vector.LoadUnsafe(ref r0, last), b = Vector.LoadUnsafe(ref r1, last), c = Vector.LoadUnsafe(ref r2, last), d = Vector.LoadUnsafe(ref r3, last);
            Vector<T> x0 = a * u, x1 = b * u, x2 = c * u, x3 = d * u, y0 = a * v, y1 = b * v, y2 = c * v, y3 = d * v;
            for (nuint i = 0; i < last; i += Width)
            {
                u = Vector.LoadUnsafe(ref x, i);
                v = Vector.LoadUnsafe(ref y, i);
                a = Vector.LoadUnsafe(ref r0, i);
                x0 = Lanes.MultiplyAdd(a, u, x0);
                y0 = Lanes.MultiplyAdd(a, v, y0);
                a = Vector.LoadUnsafe(ref r1, i);
                x1 = Lanes.MultiplyAdd(a, u, x1);
                y1 = Lanes.MultiplyAdd(a, v, y1);
                a = Vector.LoadUnsafe(ref r2, i);
                x2 = Lanes.MultiplyAdd(a, u, x2);
                y2 = Lanes.MultiplyAdd(a, v, y2);
                a = Vector.LoadUnsafe(ref r3, i);
                x3 = Lanes.MultiplyAdd(a, u, x3);
                y3 = Lanes.MultiplyAdd(a, v, y3);
            }

            Store(Lanes.SumEach(x0, x1, x2, x3), ref Unsafe.Add(ref withX, row));
            Store(Lanes.SumEach(y0, y1, y2, y3), ref Unsafe.Add(ref withY, row));
        }

        for (; row < (nuint)rows; row++)
        {
            ref T values = ref Unsafe.Add(ref first, row * stride);
            Unsafe.Add(ref withX, row) = Scalar.From<T>(RealLoops<T>.Dot(ref values, ref x, length));
            Unsafe.Add(ref withY, row) = Scalar.From<T>(RealLoops<T>.Dot(ref values, ref y, length));
        }
    }

    // From memory, one row after another comes twice as fast as four side by side.
    private static bool IsStreamed(nuint length, int rows) => length >= 8 * Width && length * (uint)rows * (uint)Unsafe.SizeOf<T>() > 1 << 24;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store(Vector256<double> sums, ref T result)
    {
        if (typeof(T) == typeof(double))
        {
            sums.StoreUnsafe(ref Unsafe.As<T, double>(ref result));
        }
        else
        {
            Vector128.Narrow(sums.GetLower(), sums.GetUpper()).StoreUnsafe(ref Unsafe.As<T, float>(ref result));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<double> FourSquares(ref T r0, nuint stride, nuint length, Vector<T> mask)
    {
        ref T r1 = ref Unsafe.Add(ref r0, stride);
        ref T r2 = ref Unsafe.Add(ref r1, stride);
        ref T r3 = ref Unsafe.Add(ref r2, stride);
        if (length < Width)
        {
            Vector256<double> sums = default;
            for (nuint i = 0; i < length; i++)
            {
                var column = Vector256.Create(
                    Scalar.Real(Unsafe.Add(ref r0, i)), Scalar.Real(Unsafe.Add(ref r1, i)), Scalar.Real(Unsafe.Add(ref r2, i)), Scalar.Real(Unsafe.Add(ref r3, i)));
                sums += column * column;
            }

            return sums;
        }

        nuint last = length - Width;
        Vector<T> a = Vector.LoadUnsafe(ref r0, last) & mask, b = Vector.LoadUnsafe(ref r1, last) & mask;
        Vector<T> c = Vector.LoadUnsafe(ref r2, last) & mask, d = Vector.LoadUnsafe(ref r3, last) & mask;
        a *= a;
        b *= b;
        c *= c;
        d *= d;
        for (nuint i = 0; i < last; i += Width)
        {
            Vector<T> w = Vector.LoadUnsafe(ref r0, i), x = Vector.LoadUnsafe(ref r1, i), y = Vector.LoadUnsafe(ref r2, i), z = Vector.LoadUnsafe(ref r3, i);
            a = Lanes.MultiplyAdd(w, w, a);
            b = Lanes.MultiplyAdd(x, x, b);
            c = Lanes.MultiplyAdd(y, y, c);
            d = Lanes.MultiplyAdd(z, z, d);
        }

        return Lanes.SumEach(a, b, c, d);
    }
}
