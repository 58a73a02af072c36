using System.Numerics;
using System.Runtime.CompilerServices;

namespace Owl.Spans;

/// <summary>
/// SIMD loops over real numbers, unchecked. They are made for short runs, where the set-up of a
/// TensorPrimitives call costs more than the arithmetic. The last vector steps back to end at the
/// last element, so no loop has a scalar remainder.
/// </summary>
internal static class RealLoops<T>
    where T : unmanaged, INumberBase<T>
{
    private static nuint Width => (nuint)Vector<T>.Count;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Dot(ref T x, ref T y, nuint length)
    {
        nuint i = 0;
        if (length < Width)
        {
            T total = T.Zero;
            for (; i < length; i++)
            {
                total += Unsafe.Add(ref x, i) * Unsafe.Add(ref y, i);
            }

            return Scalar.Real(total);
        }

        nuint last = length - Width;
        Vector<T> a = (Vector.LoadUnsafe(ref x, last) * Vector.LoadUnsafe(ref y, last)) & Lanes.TailMask<T>(length);
        Vector<T> b = default, c = default, d = default;
        for (; i + (3 * Width) < last; i += 4 * Width)
        {
            a = Lanes.MultiplyAdd(Vector.LoadUnsafe(ref x, i), Vector.LoadUnsafe(ref y, i), a);
            b = Lanes.MultiplyAdd(Vector.LoadUnsafe(ref x, i + Width), Vector.LoadUnsafe(ref y, i + Width), b);
            c = Lanes.MultiplyAdd(Vector.LoadUnsafe(ref x, i + (2 * Width)), Vector.LoadUnsafe(ref y, i + (2 * Width)), c);
            d = Lanes.MultiplyAdd(Vector.LoadUnsafe(ref x, i + (3 * Width)), Vector.LoadUnsafe(ref y, i + (3 * Width)), d);
        }

        for (; i < last; i += Width)
        {
            b = Lanes.MultiplyAdd(Vector.LoadUnsafe(ref x, i), Vector.LoadUnsafe(ref y, i), b);
        }

        return Scalar.Real(Vector.Sum(a + b + (c + d)));
    }

    /// <summary>result = factor · x. The result may be x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Scale(ref T x, T factor, ref T result, nuint length)
    {
        if (length < Width)
        {
            for (nuint i = 0; i < length; i++)
            {
                Unsafe.Add(ref result, i) = Unsafe.Add(ref x, i) * factor;
            }

            return;
        }

        nuint last = length - Width;
        var f = new Vector<T>(factor);
        Vector<T> tail = Vector.LoadUnsafe(ref x, last) * f;
        for (nuint i = 0; i < last; i += Width)
        {
            (Vector.LoadUnsafe(ref x, i) * f).StoreUnsafe(ref result, i);
        }

        tail.StoreUnsafe(ref result, last);
    }

    /// <summary>result = x + factor · y. The result may be x or y.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Sum(ref T x, T factor, ref T y, ref T result, nuint length)
    {
        if (length < Width)
        {
            for (nuint i = 0; i < length; i++)
            {
                Unsafe.Add(ref result, i) = Unsafe.Add(ref x, i) + (factor * Unsafe.Add(ref y, i));
            }

            return;
        }

        nuint last = length - Width;
        var f = new Vector<T>(factor);
        Vector<T> tail = Lanes.MultiplyAdd(f, Vector.LoadUnsafe(ref y, last), Vector.LoadUnsafe(ref x, last));
        for (nuint i = 0; i < last; i += Width)
        {
            Lanes.MultiplyAdd(f, Vector.LoadUnsafe(ref y, i), Vector.LoadUnsafe(ref x, i)).StoreUnsafe(ref result, i);
        }

        tail.StoreUnsafe(ref result, last);
    }

    /// <summary>target += a · x + b · y.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddTwo(ref T target, T a, ref T x, T b, ref T y, nuint length)
    {
        if (length < Width)
        {
            for (nuint i = 0; i < length; i++)
            {
                Unsafe.Add(ref target, i) += (a * Unsafe.Add(ref x, i)) + (b * Unsafe.Add(ref y, i));
            }

            return;
        }

        nuint last = length - Width;
        Vector<T> va = new(a), vb = new(b);
        Vector<T> tail = Lanes.MultiplyAdd(vb, Vector.LoadUnsafe(ref y, last), Lanes.MultiplyAdd(va, Vector.LoadUnsafe(ref x, last), Vector.LoadUnsafe(ref target, last)));
        for (nuint i = 0; i < last; i += Width)
        {
            Lanes.MultiplyAdd(vb, Vector.LoadUnsafe(ref y, i), Lanes.MultiplyAdd(va, Vector.LoadUnsafe(ref x, i), Vector.LoadUnsafe(ref target, i))).StoreUnsafe(ref target, i);
        }

        tail.StoreUnsafe(ref target, last);
    }

    /// <summary>(x, y) = (c·x − s·y, s·x + c·y).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Rotate(ref T x, ref T y, T cosine, T sine, nuint length)
    {
        nuint i = 0;
        Vector<T> c = new(cosine), s = new(sine), minusS = -s;

        // Successive rotations share a row, and a stepped-back store would stall the next load.
        for (; i + Width <= length; i += Width)
        {
            Vector<T> u = Vector.LoadUnsafe(ref x, i), v = Vector.LoadUnsafe(ref y, i);
            Lanes.MultiplyAdd(minusS, v, c * u).StoreUnsafe(ref x, i);
            Lanes.MultiplyAdd(s, u, c * v).StoreUnsafe(ref y, i);
        }

        for (; i < length; i++)
        {
            T u = Unsafe.Add(ref x, i), v = Unsafe.Add(ref y, i);
            Unsafe.Add(ref x, i) = (cosine * u) - (sine * v);
            Unsafe.Add(ref y, i) = (sine * u) + (cosine * v);
        }
    }

    /// <summary>The largest magnitude, or NaN if any value is not finite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Largest(ref T x, nuint length)
    {
        // x − x is zero for a finite x and NaN otherwise, and a bitwise OR keeps a NaN.
        Vector<T> top = default, poison = default;
        nuint i = 0;
        for (; i + Width <= length; i += Width)
        {
            Vector<T> value = Vector.LoadUnsafe(ref x, i);
            top = Vector.MaxNative(top, Vector.Abs(value));
            poison |= value - value;
        }

        double largest = Scalar.Real(Vector.Sum(poison));
        for (int lane = 0; lane < Vector<T>.Count; lane++)
        {
            largest = Math.Max(largest, Scalar.Real(top[lane]));
        }

        for (; i < length; i++)
        {
            double value = Scalar.Real(Unsafe.Add(ref x, i));
            largest = Math.Max(largest, Math.Abs(value) + (value - value));
        }

        return largest;
    }
}
