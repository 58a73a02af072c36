using System.Numerics;
using System.Runtime.CompilerServices;

namespace Owl.Spans;

/// <summary>What differs between the element types. Every test of T folds away when compiled.</summary>
internal static class Scalar
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsComplex<T>() => typeof(T) == typeof(Complex) || typeof(T) == typeof(Complex32);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsSingle<T>() => typeof(T) == typeof(float) || typeof(T) == typeof(Complex32);

    /// <summary>The real numbers in one element.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Parts<T>() => IsComplex<T>() ? 2 : 1;

    public static double Epsilon<T>() => IsSingle<T>() ? 1.1920928955078125e-7 : 2.220446049250313e-16;

    /// <summary>The relative size below which a direction counts as rounding error.</summary>
    public static double RankTolerance<T>() => IsSingle<T>() ? 1e-5 : 1e-11;

    /// <summary>The shortest length that can be divided by: the reciprocal of a subnormal one would overflow.</summary>
    public static double ShortestLength<T>() => IsSingle<T>() ? 1.2e-38 : 2.3e-308;

    public static void EnsureSupported<T>()
    {
        if (typeof(T) != typeof(double) && !IsSingle<T>() && !IsComplex<T>())
        {
            throw new NotSupportedException($"The element type must be float, double, Complex32 or Complex, not {typeof(T).Name}.");
        }
    }

    /// <summary>A selection works in double, and widens only real numbers by itself.</summary>
    public static void EnsureSelectable<T>()
    {
        EnsureSupported<T>();
        if (typeof(T) == typeof(Complex32))
        {
            throw new NotSupportedException("Complex32 is for recovery. A selection takes float, double or Complex.");
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T From<T>(double real, double imaginary = 0) =>
        typeof(T) == typeof(double) ? Unsafe.BitCast<double, T>(real)
        : typeof(T) == typeof(float) ? Unsafe.BitCast<float, T>((float)real)
        : typeof(T) == typeof(Complex32) ? Unsafe.BitCast<Complex32, T>(new Complex32((float)real, (float)imaginary))
        : Unsafe.BitCast<Complex, T>(new Complex(real, imaginary));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Real<T>(T value) =>
        typeof(T) == typeof(double) ? Unsafe.BitCast<T, double>(value)
        : typeof(T) == typeof(float) ? Unsafe.BitCast<T, float>(value)
        : typeof(T) == typeof(Complex32) ? Unsafe.BitCast<T, Complex32>(value).Real
        : Unsafe.BitCast<T, Complex>(value).Real;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Imaginary<T>(T value) =>
        typeof(T) == typeof(Complex32) ? Unsafe.BitCast<T, Complex32>(value).Imaginary
        : typeof(T) == typeof(Complex) ? Unsafe.BitCast<T, Complex>(value).Imaginary
        : 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Conjugate<T>(T value) => IsComplex<T>() ? From<T>(Real(value), -Imaginary(value)) : value;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Times<T>(T value, double factor) =>
        IsComplex<T>() ? From<T>(Real(value) * factor, Imaginary(value) * factor) : From<T>(Real(value) * factor);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double AbsSquared<T>(T value)
    {
        double real = Real(value);
        return IsComplex<T>() ? (real * real) + (Imaginary(value) * Imaginary(value)) : real * real;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Abs<T>(T value) => IsComplex<T>() ? double.Hypot(Real(value), Imaginary(value)) : Math.Abs(Real(value));

    /// <summary>The unit number that points the way the value does; 1 for zero.</summary>
    public static T Phase<T>(T value)
    {
        // A subnormal size has too few digits to divide by.
        value = Abs(value) < ShortestLength<T>() ? Times(value, 1L << 60) : value;
        double size = Abs(value);
        return size > 0 ? From<T>(Real(value) / size, Imaginary(value) / size) : From<T>(1);
    }

    /// <summary>A power of two that brings the size near 1, so that scaling by it loses no bits.</summary>
    public static double ExactScale<T>(double size)
    {
        int limit = IsSingle<T>() ? 126 : 1022;
        return size > 0 ? Math.ScaleB(1, Math.Clamp(-Math.ILogB(size), -limit, limit)) : 1;
    }
}
