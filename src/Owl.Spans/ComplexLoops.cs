using System.Numerics;
using System.Runtime.CompilerServices;

namespace Owl.Spans;

/// <summary>The loops that mix real and imaginary parts, unchecked. Lengths count real numbers.</summary>
internal static class ComplexLoops<TReal>
    where TReal : unmanaged, INumberBase<TReal>
{
    private static nuint Width => (nuint)Vector<TReal>.Count;

    /// <summary>Σ x · conj(y).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static T Dot<T>(ref TReal x, ref TReal y, nuint length)
    {
        Vector<TReal> straight = default, crossed = default, nextStraight = default, nextCrossed = default;
        nuint i = 0;
        for (; i + Width <= length; i += Width)
        {
            // Two pairs of sums take turns, so that no addition waits for the one before.
            Vector<TReal> u = Vector.LoadUnsafe(ref x, i), v = Vector.LoadUnsafe(ref y, i);
            (straight, nextStraight) = (nextStraight, Lanes.MultiplyAdd(u, v, straight));
            (crossed, nextCrossed) = (nextCrossed, Lanes.MultiplyAdd(u, Lanes.SwapParts(v), crossed));
        }

        (TReal real, TReal imaginary) = (Vector.Sum(straight + nextStraight), Vector.Sum((crossed + nextCrossed) * Lanes.PartSigns<TReal>()));
        for (; i < length; i += 2)
        {
            real += (At(ref x, i) * At(ref y, i)) + (At(ref x, i + 1) * At(ref y, i + 1));
            imaginary += (At(ref x, i + 1) * At(ref y, i)) - (At(ref x, i) * At(ref y, i + 1));
        }

        return Scalar.From<T>(Scalar.Real(real), Scalar.Real(imaginary));
    }

    /// <summary>target += (real + i · imaginary) · x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Add(ref TReal target, TReal real, TReal imaginary, ref TReal x, nuint length)
    {
        Vector<TReal> straight = new(real), crossed = Lanes.PartSigns<TReal>() * imaginary;
        nuint i = 0;
        for (; i + Width <= length; i += Width)
        {
            Vector<TReal> v = Vector.LoadUnsafe(ref x, i);
            Lanes.MultiplyAdd(crossed, Lanes.SwapParts(v), Lanes.MultiplyAdd(straight, v, Vector.LoadUnsafe(ref target, i))).StoreUnsafe(ref target, i);
        }

        for (; i < length; i += 2)
        {
            (TReal u, TReal v) = (At(ref x, i), At(ref x, i + 1));
            At(ref target, i) += (real * u) - (imaginary * v);
            At(ref target, i + 1) += (real * v) + (imaginary * u);
        }
    }

    private static ref TReal At(ref TReal start, nuint offset) => ref Unsafe.Add(ref start, offset);
}
