using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace Owl.Spans;

/// <summary>A complex number as two floats, laid out as C's <c>float complex</c> and NumPy's <c>complex64</c> are.</summary>
/// <param name="real">The real part.</param>
/// <param name="imaginary">The imaginary part.</param>
[SuppressMessage("Usage", "CA2225", Justification = "As for Complex, the operators are the names.")]
public readonly struct Complex32(float real, float imaginary) : INumberBase<Complex32>
{
    /// <inheritdoc/>
    public static Complex32 One => new(1, 0);

    /// <inheritdoc/>
    public static Complex32 Zero => default;

    /// <summary>The real part.</summary>
    public float Real { get; } = real;

    /// <summary>The imaginary part.</summary>
    public float Imaginary { get; } = imaginary;

    static int INumberBase<Complex32>.Radix => 2;

    static Complex32 IAdditiveIdentity<Complex32, Complex32>.AdditiveIdentity => Zero;

    static Complex32 IMultiplicativeIdentity<Complex32, Complex32>.MultiplicativeIdentity => One;

    /// <summary>Widens it, which loses nothing.</summary>
    public static implicit operator Complex(Complex32 value) => new(value.Real, value.Imaginary);

    /// <summary>Rounds each part.</summary>
    public static explicit operator Complex32(Complex value) => new((float)value.Real, (float)value.Imaginary);

    /// <inheritdoc/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Complex32 operator +(Complex32 left, Complex32 right) => new(left.Real + right.Real, left.Imaginary + right.Imaginary);

    /// <inheritdoc/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Complex32 operator -(Complex32 left, Complex32 right) => new(left.Real - right.Real, left.Imaginary - right.Imaginary);

    /// <inheritdoc/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Complex32 operator *(Complex32 left, Complex32 right) =>
        new((left.Real * right.Real) - (left.Imaginary * right.Imaginary), (left.Real * right.Imaginary) + (left.Imaginary * right.Real));

    /// <inheritdoc/>
    public static Complex32 operator /(Complex32 left, Complex32 right) => (Complex32)((Complex)left / right);

    /// <inheritdoc/>
    public static Complex32 operator +(Complex32 value) => value;

    /// <inheritdoc/>
    public static Complex32 operator -(Complex32 value) => new(-value.Real, -value.Imaginary);

    /// <inheritdoc/>
    public static bool operator ==(Complex32 left, Complex32 right) => left.Real == right.Real && left.Imaginary == right.Imaginary;

    /// <inheritdoc/>
    public static bool operator !=(Complex32 left, Complex32 right) => !(left == right);

    static Complex32 IIncrementOperators<Complex32>.operator ++(Complex32 value) => value + One;

    static Complex32 IDecrementOperators<Complex32>.operator --(Complex32 value) => value - One;

    /// <inheritdoc/>
    public bool Equals(Complex32 other) => Real.Equals(other.Real) && Imaginary.Equals(other.Imaginary);

    /// <inheritdoc/>
    public override bool Equals(object? obj) => obj is Complex32 other && Equals(other);

    /// <inheritdoc/>
    public override int GetHashCode() => HashCode.Combine(Real, Imaginary);

    /// <inheritdoc/>
    public override string ToString() => ToString(null, null);

    /// <inheritdoc/>
    public string ToString(string? format, IFormatProvider? formatProvider) => $"<{Real.ToString(format, formatProvider)}; {Imaginary.ToString(format, formatProvider)}>";

    // The rest is what generic arithmetic asks of a number. Each answers as Complex does.
#pragma warning disable CA1033
    bool ISpanFormattable.TryFormat(Span<char> destination, out int charsWritten, ReadOnlySpan<char> format, IFormatProvider? provider) =>
        destination.TryWrite(provider, $"{ToString(format.ToString(), provider)}", out charsWritten);

    static Complex32 INumberBase<Complex32>.Abs(Complex32 value) => new(float.Hypot(value.Real, value.Imaginary), 0);

    static bool INumberBase<Complex32>.IsCanonical(Complex32 value) => true;

    static bool INumberBase<Complex32>.IsComplexNumber(Complex32 value) => Complex.IsComplexNumber(value);

    static bool INumberBase<Complex32>.IsEvenInteger(Complex32 value) => Complex.IsEvenInteger(value);

    static bool INumberBase<Complex32>.IsFinite(Complex32 value) => Complex.IsFinite(value);

    static bool INumberBase<Complex32>.IsImaginaryNumber(Complex32 value) => Complex.IsImaginaryNumber(value);

    static bool INumberBase<Complex32>.IsInfinity(Complex32 value) => Complex.IsInfinity(value);

    static bool INumberBase<Complex32>.IsInteger(Complex32 value) => Complex.IsInteger(value);

    static bool INumberBase<Complex32>.IsNaN(Complex32 value) => Complex.IsNaN(value);

    static bool INumberBase<Complex32>.IsNegative(Complex32 value) => Complex.IsNegative(value);

    static bool INumberBase<Complex32>.IsNegativeInfinity(Complex32 value) => Complex.IsNegativeInfinity(value);

    static bool INumberBase<Complex32>.IsNormal(Complex32 value) => float.IsNormal(value.Real) && (value.Imaginary == 0 || float.IsNormal(value.Imaginary));

    static bool INumberBase<Complex32>.IsOddInteger(Complex32 value) => Complex.IsOddInteger(value);

    static bool INumberBase<Complex32>.IsPositive(Complex32 value) => Complex.IsPositive(value);

    static bool INumberBase<Complex32>.IsPositiveInfinity(Complex32 value) => Complex.IsPositiveInfinity(value);

    static bool INumberBase<Complex32>.IsRealNumber(Complex32 value) => Complex.IsRealNumber(value);

    static bool INumberBase<Complex32>.IsSubnormal(Complex32 value) => float.IsSubnormal(value.Real) || float.IsSubnormal(value.Imaginary);

    static bool INumberBase<Complex32>.IsZero(Complex32 value) => value == Zero;

    static Complex32 INumberBase<Complex32>.MaxMagnitude(Complex32 x, Complex32 y) => (Complex32)Complex.MaxMagnitude(x, y);

    static Complex32 INumberBase<Complex32>.MaxMagnitudeNumber(Complex32 x, Complex32 y) => Complex.IsNaN(x) ? y : Complex.IsNaN(y) ? x : (Complex32)Complex.MaxMagnitude(x, y);

    static Complex32 INumberBase<Complex32>.MinMagnitude(Complex32 x, Complex32 y) => (Complex32)Complex.MinMagnitude(x, y);

    static Complex32 INumberBase<Complex32>.MinMagnitudeNumber(Complex32 x, Complex32 y) => Complex.IsNaN(x) ? y : Complex.IsNaN(y) ? x : (Complex32)Complex.MinMagnitude(x, y);

    static Complex32 INumberBase<Complex32>.Parse(ReadOnlySpan<char> s, NumberStyles style, IFormatProvider? provider) => (Complex32)Complex.Parse(s, style, provider);

    static Complex32 INumberBase<Complex32>.Parse(string s, NumberStyles style, IFormatProvider? provider) => (Complex32)Complex.Parse(s, style, provider);

    static Complex32 ISpanParsable<Complex32>.Parse(ReadOnlySpan<char> s, IFormatProvider? provider) => (Complex32)Complex.Parse(s, provider);

    static Complex32 IParsable<Complex32>.Parse(string s, IFormatProvider? provider) => (Complex32)Complex.Parse(s, provider);

    static bool INumberBase<Complex32>.TryParse(ReadOnlySpan<char> s, NumberStyles style, IFormatProvider? provider, out Complex32 result) =>
        Round(Complex.TryParse(s, style, provider, out Complex wide), wide, out result);

    static bool INumberBase<Complex32>.TryParse(string? s, NumberStyles style, IFormatProvider? provider, out Complex32 result) =>
        Round(Complex.TryParse(s, style, provider, out Complex wide), wide, out result);

    static bool ISpanParsable<Complex32>.TryParse(ReadOnlySpan<char> s, IFormatProvider? provider, out Complex32 result) =>
        Round(Complex.TryParse(s, provider, out Complex wide), wide, out result);

    static bool IParsable<Complex32>.TryParse(string? s, IFormatProvider? provider, out Complex32 result) => Round(Complex.TryParse(s, provider, out Complex wide), wide, out result);

    static bool INumberBase<Complex32>.TryConvertFromChecked<TOther>(TOther value, out Complex32 result) => Round(true, Complex.CreateChecked(value), out result);

    static bool INumberBase<Complex32>.TryConvertFromSaturating<TOther>(TOther value, out Complex32 result) => Round(true, Complex.CreateSaturating(value), out result);

    static bool INumberBase<Complex32>.TryConvertFromTruncating<TOther>(TOther value, out Complex32 result) => Round(true, Complex.CreateTruncating(value), out result);

    static bool INumberBase<Complex32>.TryConvertToChecked<TOther>(Complex32 value, out TOther result) => Give(TOther.CreateChecked<Complex>(value), out result);

    static bool INumberBase<Complex32>.TryConvertToSaturating<TOther>(Complex32 value, out TOther result) => Give(TOther.CreateSaturating<Complex>(value), out result);

    static bool INumberBase<Complex32>.TryConvertToTruncating<TOther>(Complex32 value, out TOther result) => Give(TOther.CreateTruncating<Complex>(value), out result);
#pragma warning restore CA1033

    private static bool Round(bool succeeded, Complex wide, out Complex32 result)
    {
        result = (Complex32)wide;
        return succeeded;
    }

    private static bool Give<TOther>(TOther value, out TOther result)
    {
        result = value;
        return true;
    }
}
