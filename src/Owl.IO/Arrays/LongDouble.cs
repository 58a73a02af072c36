using System.Buffers.Binary;

namespace Owl.IO.Arrays;

/// <summary>
/// Floats of 16 bytes. NumPy gives one name to x86's 80 bits, which are followed by six bytes of rubbish,
/// and to the quadruple precision of ARM and others. Only the values tell which a file holds.
/// </summary>
internal static class LongDouble
{
    public const int Bytes = 16;

    private const int Bias = 16383;
    private const int NotFinite = 0x7FFF;

    // A quadruple's low bits pass for a fair 80-bit number about one time in thirty, so this many in one file are no accident.
    private const int ConvincingValues = 4;

    /// <summary>The type of the numbers that lie next in the stream, which is left where it was.</summary>
    public static ElementType Settle(string source, Stream stream, ElementType type, long count)
    {
        long start = stream.Position, extendedValues = 0;
        (bool mayBeExtended, bool mayBeQuadruple, bool isValidExtended) = (true, true, true);
        Span<byte> value = stackalloc byte[Bytes];
        double last = 0;
        for (long i = 0; i < count && !(mayBeExtended && extendedValues >= ConvincingValues); i++)
        {
            stream.ReadExactly(value);
            if (type.IsBigEndian)
            {
                value.Reverse();
            }

            (ulong low, ulong high) = Halves(value);
            (int extendedExponent, int quadrupleExponent) = ((int)high & NotFinite, (int)(high >> 48) & NotFinite);
            isValidExtended &= extendedExponent == 0 ? low == 0 : low >> 63 == 1;
            mayBeExtended &= isValidExtended && (extendedExponent == 0 || SuitsADouble(extendedExponent));
            mayBeQuadruple &= quadrupleExponent == 0 ? (low | (high << 1)) == 0 : SuitsADouble(quadrupleExponent);
            double extended = FromExtended(value);
            if (extended != 0 && !extended.Equals(last))
            {
                (last, extendedValues) = (extended, extendedValues + 1);
            }
        }

        stream.Position = start;
        if (mayBeQuadruple && (!mayBeExtended || extendedValues == 0))
        {
            return type with { Kind = 'q' };
        }

        // Zeros alone prove nothing: the short fractions of a quadruple look like them.
        bool isExtended = isValidExtended && (extendedValues >= ConvincingValues || (extendedValues > 0 && !mayBeQuadruple));
        return isExtended ? type : throw Faults.In(source, "its long doubles could be those of several kinds of processor. Save them as float64");
    }

    public static double FromExtended(ReadOnlySpan<byte> value)
    {
        (ulong mantissa, ulong high) = Halves(value);
        int exponent = (int)high & NotFinite;
        double size = exponent == NotFinite ? (mantissa << 1 == 0 ? double.PositiveInfinity : double.NaN) : Math.ScaleB(mantissa, exponent - Bias - 63);
        return (short)high < 0 ? -size : size;
    }

    public static double FromQuadruple(ReadOnlySpan<byte> value)
    {
        (ulong low, ulong high) = Halves(value);
        int exponent = (int)(high >> 48) & NotFinite;
        ulong fraction = (high << 16) | (low >> 48);
        double size = exponent == NotFinite
            ? ((fraction | low) == 0 ? double.PositiveInfinity : double.NaN)
            : Math.ScaleB((1UL << 63) | (fraction >> 1), exponent - Bias - 63);
        return (long)high < 0 ? -size : size;
    }

    private static bool SuitsADouble(int exponent) => exponent - Bias is >= -1074 and <= 1023 || exponent == NotFinite;

    private static (ulong Low, ulong High) Halves(ReadOnlySpan<byte> value) =>
        (BinaryPrimitives.ReadUInt64LittleEndian(value), BinaryPrimitives.ReadUInt64LittleEndian(value[8..]));
}
