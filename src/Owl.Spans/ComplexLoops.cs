using System.Numerics;
using System.Runtime.CompilerServices;

namespace Owl.Spans;

/// <summary>The loops that mix real and imaginary parts, unchecked. Lengths count doubles.</summary>
internal static class ComplexLoops
{
    private static nuint Width => (nuint)Vector<double>.Count;

    /// <summary>Σ x · conj(y).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Complex Dot(ref double x, ref double y, nuint length)
    {
        Vector<double> straight = default, crossed = default;
        nuint i = 0;
        for (; i + Width <= length; i += Width)
        {
            Vector<double> u = Vector.LoadUnsafe(ref x, i), v = Vector.LoadUnsafe(ref y, i);
            straight = Lanes.MultiplyAdd(u, v, straight);
            crossed = Lanes.MultiplyAdd(u, Lanes.SwapParts(v), crossed);
        }

        var sum = new Complex(Vector.Sum(straight), Vector.Sum(crossed * Lanes.PartSigns()));
        for (; i < length; i += 2)
        {
            sum += At(ref x, i) * Complex.Conjugate(At(ref y, i));
        }

        return sum;
    }

    /// <summary>target += factor · x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Add(ref double target, Complex factor, ref double x, nuint length)
    {
        Vector<double> real = new(factor.Real), imaginary = Lanes.PartSigns() * factor.Imaginary;
        nuint i = 0;
        for (; i + Width <= length; i += Width)
        {
            Vector<double> v = Vector.LoadUnsafe(ref x, i);
            Lanes.MultiplyAdd(imaginary, Lanes.SwapParts(v), Lanes.MultiplyAdd(real, v, Vector.LoadUnsafe(ref target, i))).StoreUnsafe(ref target, i);
        }

        for (; i < length; i += 2)
        {
            At(ref target, i) += factor * At(ref x, i);
        }
    }

    private static ref Complex At(ref double start, nuint offset) => ref Unsafe.As<double, Complex>(ref Unsafe.Add(ref start, offset));
}
