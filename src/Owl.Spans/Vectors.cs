using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Owl.Spans;

/// <summary>Length-checked vector operations for every element type. A complex run is a real run twice as long.</summary>
internal static class Vectors
{
    /// <summary>Σ x · conj(y), which is x yᴴ for row vectors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Dot<T>(ReadOnlySpan<T> x, ReadOnlySpan<T> y)
        where T : unmanaged =>
        !Scalar.IsComplex<T>() ? Scalar.From<T>(RealDot(x, y))
        : Scalar.IsSingle<T>() ? ComplexLoops<float>.Dot<T>(ref Singles(x), ref Singles(y), Length(x, y))
        : ComplexLoops<double>.Dot<T>(ref Doubles(x), ref Doubles(y), Length(x, y));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double RealDot<T>(ReadOnlySpan<T> x, ReadOnlySpan<T> y)
        where T : unmanaged => Scalar.IsSingle<T>()
            ? RealLoops<float>.Dot(ref Singles(x), ref Singles(y), Length(x, y))
            : RealLoops<double>.Dot(ref Doubles(x), ref Doubles(y), Length(x, y));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double SquaredNorm<T>(ReadOnlySpan<T> x)
        where T : unmanaged => RealDot(x, x);

    /// <summary>The Euclidean norm, also where the squares would overflow or vanish.</summary>
    public static double Norm<T>(ReadOnlySpan<T> x)
        where T : unmanaged
    {
        double norm = Math.Sqrt(SquaredNorm(x));
        if (norm > SmallestSafeNorm<T>() && norm < double.PositiveInfinity)
        {
            return norm;
        }

        double largest = Largest(x);
        if (!(largest > 0))
        {
            return norm;
        }

        double scale = Scalar.ExactScale<T>(largest), sum = 0;
        foreach (T value in x)
        {
            sum += Scalar.AbsSquared(Scalar.Times(value, scale));
        }

        return Math.Sqrt(sum) / scale;
    }

    /// <summary>Below this, a sum of squares has lost digits to underflow.</summary>
    public static double SmallestSafeNorm<T>() => Scalar.IsSingle<T>() ? 1e-15 : 1e-145;

    /// <summary>The largest magnitude of any real or imaginary part, or NaN if a value is not finite.</summary>
    public static double Largest<T>(ReadOnlySpan<T> x)
        where T : unmanaged => Scalar.IsSingle<T>()
            ? RealLoops<float>.Largest(ref Singles(x), Length(x, x))
            : RealLoops<double>.Largest(ref Doubles(x), Length(x, x));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Scale<T>(Span<T> x, double factor)
        where T : unmanaged => Scale(x, factor, x);

    /// <summary>result = factor · x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Scale<T>(ReadOnlySpan<T> x, double factor, Span<T> result)
        where T : unmanaged
    {
        if (Scalar.IsSingle<T>())
        {
            RealLoops<float>.Scale(ref Singles(x), (float)factor, ref Singles<T>(result), Length(x, result));
        }
        else
        {
            RealLoops<double>.Scale(ref Doubles(x), factor, ref Doubles<T>(result), Length(x, result));
        }
    }

    /// <summary>x = factor · x, for a factor that may be complex.</summary>
    public static void Multiply<T>(Span<T> x, T factor)
        where T : unmanaged, INumberBase<T>
    {
        if (!Scalar.IsComplex<T>())
        {
            Scale(x, Scalar.Real(factor));
            return;
        }

        foreach (ref T value in x)
        {
            value *= factor;
        }
    }

    public static void Conjugate<T>(Span<T> x)
        where T : unmanaged
    {
        for (int i = 0; Scalar.IsComplex<T>() && i < x.Length; i++)
        {
            x[i] = Scalar.Conjugate(x[i]);
        }
    }

    /// <summary>result = x + factor · y.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Sum<T>(ReadOnlySpan<T> x, double factor, ReadOnlySpan<T> y, Span<T> result)
        where T : unmanaged
    {
        Layout.CheckEqual(result.Length, x.Length);
        if (Scalar.IsSingle<T>())
        {
            RealLoops<float>.Sum(ref Singles(x), (float)factor, ref Singles(y), ref Singles<T>(result), Length(x, y));
        }
        else
        {
            RealLoops<double>.Sum(ref Doubles(x), factor, ref Doubles(y), ref Doubles<T>(result), Length(x, y));
        }
    }

    /// <summary>target += factor · x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Add<T>(Span<T> target, T factor, ReadOnlySpan<T> x)
        where T : unmanaged
    {
        if (typeof(T) == typeof(Complex32))
        {
            ComplexLoops<float>.Add(ref Singles<T>(target), (float)Scalar.Real(factor), (float)Scalar.Imaginary(factor), ref Singles(x), Length(x, target));
        }
        else if (Scalar.IsComplex<T>())
        {
            ComplexLoops<double>.Add(ref Doubles<T>(target), Scalar.Real(factor), Scalar.Imaginary(factor), ref Doubles(x), Length(x, target));
        }
        else
        {
            Sum(target, Scalar.Real(factor), x, target);
        }
    }

    /// <summary>target += a · x + b · y.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Add<T>(Span<T> target, T a, ReadOnlySpan<T> x, T b, ReadOnlySpan<T> y)
        where T : unmanaged, INumberBase<T>
    {
        if (Scalar.IsComplex<T>())
        {
            Add(target, a, x);
            Add(target, b, y);
            return;
        }

        Layout.CheckEqual(target.Length, x.Length);
        RealLoops<T>.AddTwo(ref MemoryMarshal.GetReference(target), a, ref MemoryMarshal.GetReference(x), b, ref MemoryMarshal.GetReference(y), Length(x, y));
    }

    /// <summary>(x, y) = (c·x − s·y, s·x + c·y).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Rotate<T>(Span<T> x, Span<T> y, double cosine, double sine)
        where T : unmanaged
    {
        if (Scalar.IsSingle<T>())
        {
            RealLoops<float>.Rotate(ref Singles<T>(x), ref Singles<T>(y), (float)cosine, (float)sine, Length<T>(x, y));
        }
        else
        {
            RealLoops<double>.Rotate(ref Doubles<T>(x), ref Doubles<T>(y), cosine, sine, Length<T>(x, y));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ref double Doubles<T>(ReadOnlySpan<T> x) => ref Unsafe.As<T, double>(ref MemoryMarshal.GetReference(x));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ref float Singles<T>(ReadOnlySpan<T> x) => ref Unsafe.As<T, float>(ref MemoryMarshal.GetReference(x));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nuint Length<T>(ReadOnlySpan<T> x, ReadOnlySpan<T> y)
    {
        Layout.CheckEqual(y.Length, x.Length);
        return (nuint)(uint)x.Length * (nuint)Scalar.Parts<T>();
    }
}
