using System.Numerics.Tensors;
using System.Runtime.InteropServices;

namespace Owl.IO.Arrays;

/// <summary>A stored real number.</summary>
/// <param name="Kind">NumPy's letter: f, i, u or b.</param>
/// <param name="Bytes">Its size.</param>
/// <param name="IsBigEndian">Its byte order.</param>
internal readonly record struct ElementType(char Kind, int Bytes, bool IsBigEndian)
{
    public bool IsSupported => (Kind, Bytes) is ('f', 2 or 4 or 8 or 16) or ('i' or 'u', 1 or 2 or 4 or 8) or ('b', 1);

    /// <summary>Converts stored numbers to doubles, and may change the bytes as it does so.</summary>
    public void Decode(Span<byte> bytes, Span<double> values)
    {
        for (int at = 0; IsBigEndian && at < bytes.Length; at += Bytes)
        {
            bytes.Slice(at, Bytes).Reverse();
        }

        switch (Kind, Bytes)
        {
            case ('f', 8): MemoryMarshal.Cast<byte, double>(bytes).CopyTo(values); break;
            case ('f', 4): Widen<float>(bytes, values); break;
            case ('f', 2): Widen<Half>(bytes, values); break;
            case ('f', _): NarrowExtended(bytes, values); break;
            case ('i', 1): Widen<sbyte>(bytes, values); break;
            case ('i', 2): Widen<short>(bytes, values); break;
            case ('i', 4): Widen<int>(bytes, values); break;
            case ('i', _): Widen<long>(bytes, values); break;
            case (_, 1): Widen<byte>(bytes, values); break;
            case (_, 2): Widen<ushort>(bytes, values); break;
            case (_, 4): Widen<uint>(bytes, values); break;
            default: Widen<ulong>(bytes, values); break;
        }
    }

    private static void Widen<TStored>(ReadOnlySpan<byte> bytes, Span<double> values)
        where TStored : unmanaged, INumberBase<TStored> => TensorPrimitives.ConvertTruncating(MemoryMarshal.Cast<byte, TStored>(bytes), values);

    // NumPy's longdouble as x86 stores it: 80 bits in 16 bytes. The quadruple precision of other processors shows as NaN.
    private static void NarrowExtended(ReadOnlySpan<byte> bytes, Span<double> values)
    {
        for (int i = 0; i < bytes.Length / 16; i++)
        {
            ulong mantissa = BitConverter.ToUInt64(bytes[(16 * i)..]);
            int top = BitConverter.ToUInt16(bytes[((16 * i) + 8)..]), exponent = top & 0x7FFF;
            bool isValid = exponent != 0x7FFF && (exponent == 0 ? mantissa == 0 : mantissa >> 63 == 1);
            values[i] = isValid ? Math.ScaleB(top > 0x7FFF ? -(double)mantissa : mantissa, exponent - 16383 - 63) : double.NaN;
        }
    }
}
