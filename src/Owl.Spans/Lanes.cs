using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Owl.Spans;

/// <summary>The <see cref="Vector{T}"/> operations that .NET has only for a named element type, or not at all.</summary>
internal static class Lanes
{
    /// <summary>a · b + c, fused where the processor can.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<T> MultiplyAdd<T>(Vector<T> a, Vector<T> b, Vector<T> c) => typeof(T) == typeof(double)
        ? Vector.MultiplyAddEstimate(a.As<T, double>(), b.As<T, double>(), c.As<T, double>()).As<double, T>()
        : Vector.MultiplyAddEstimate(a.As<T, float>(), b.As<T, float>(), c.As<T, float>()).As<float, T>();

    /// <summary>
    /// A loop's last vector steps back to end at the last element. This mask keeps only its lanes
    /// that the vectors before it have not counted.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<T> TailMask<T>(nuint length)
    {
        int counted = (int)(0 - length) & (Vector<T>.Count - 1);
        return typeof(T) == typeof(double)
            ? Vector.GreaterThan(Vector<long>.Indices, new Vector<long>(counted - 1)).As<long, T>()
            : Vector.GreaterThan(Vector<int>.Indices, new Vector<int>(counted - 1)).As<int, T>();
    }

    /// <summary>Asks for what lies some way further along four rows. The processor does not follow them across pages by itself.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static unsafe void FetchAhead(void* a, void* b, void* c, void* d)
    {
        const int Bytes = 1024;
        if (Sse.IsSupported)
        {
            Sse.Prefetch0((byte*)a + Bytes);
            Sse.Prefetch0((byte*)b + Bytes);
            Sse.Prefetch0((byte*)c + Bytes);
            Sse.Prefetch0((byte*)d + Bytes);
        }
    }

    /// <summary>The sums of four vectors, for about the cost of one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<double> SumEach<T>(Vector<T> a, Vector<T> b, Vector<T> c, Vector<T> d)
    {
        if (Avx.IsSupported && Vector<byte>.Count == 64 && typeof(T) == typeof(double))
        {
            [MethodImpl(MethodImplOptions.AggressiveInlining)]
            static Vector256<double> Folded(Vector<T> wide) => wide.AsVector512().AsDouble().GetLower() + wide.AsVector512().AsDouble().GetUpper();
            return SumEach(Folded(a), Folded(b), Folded(c), Folded(d));
        }

        if (!Avx.IsSupported || Vector<byte>.Count != 32)
        {
            return Vector256.Create(Scalar.Real(Vector.Sum(a)), Scalar.Real(Vector.Sum(b)), Scalar.Real(Vector.Sum(c)), Scalar.Real(Vector.Sum(d)));
        }

        if (typeof(T) == typeof(double))
        {
            return SumEach(a.AsVector256().AsDouble(), b.AsVector256().AsDouble(), c.AsVector256().AsDouble(), d.AsVector256().AsDouble());
        }

        Vector256<float> halves = Avx.HorizontalAdd(
            Avx.HorizontalAdd(a.AsVector256().AsSingle(), b.AsVector256().AsSingle()),
            Avx.HorizontalAdd(c.AsVector256().AsSingle(), d.AsVector256().AsSingle()));
        return Avx.ConvertToVector256Double(halves.GetLower() + halves.GetUpper());
    }

    /// <summary>Exchanges the real and imaginary parts of interleaved complex numbers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<T> SwapParts<T>(Vector<T> value) => (typeof(T) == typeof(double), Vector<double>.Count) switch
    {
        (true, 2) => Vector128.Shuffle(value.AsVector128().AsDouble(), Vector128.Create(1L, 0)).As<double, T>().AsVector(),
        (true, 4) => Vector256.Shuffle(value.AsVector256().AsDouble(), Vector256.Create(1L, 0, 3, 2)).As<double, T>().AsVector(),
        (true, _) => Vector512.Shuffle(value.AsVector512().AsDouble(), Vector512.Create(1L, 0, 3, 2, 5, 4, 7, 6)).As<double, T>().AsVector(),
        (_, 2) => Vector128.Shuffle(value.AsVector128().AsSingle(), Vector128.Create(1, 0, 3, 2)).As<float, T>().AsVector(),
        (_, 4) => Vector256.Shuffle(value.AsVector256().AsSingle(), Vector256.Create(1, 0, 3, 2, 5, 4, 7, 6)).As<float, T>().AsVector(),
        _ => Vector512.Shuffle(value.AsVector512().AsSingle(), Vector512.Create(1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14)).As<float, T>().AsVector(),
    };

    /// <summary>−1 on real parts and +1 on imaginary ones: with <see cref="SwapParts"/>, a product with i.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<T> PartSigns<T>() => typeof(T) == typeof(double)
        ? Vector512.Create(-1.0, 1, -1, 1, -1, 1, -1, 1).As<double, T>().AsVector()
        : Vector512.Create(-1f, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1).As<float, T>().AsVector();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<double> SumEach(Vector256<double> w, Vector256<double> x, Vector256<double> y, Vector256<double> z)
    {
        Vector256<double> first = Avx.UnpackLow(w, x) + Avx.UnpackHigh(w, x), second = Avx.UnpackLow(y, z) + Avx.UnpackHigh(y, z);
        return Avx.Permute2x128(first, second, 0x21) + Avx.Blend(first, second, 0b1100);
    }
}
