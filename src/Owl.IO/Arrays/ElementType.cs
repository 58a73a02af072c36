using System.Numerics.Tensors;
using System.Runtime.InteropServices;

namespace Owl.IO.Arrays;

/// <summary>A stored real number.</summary>
/// <param name="Kind">NumPy's letter: f, i, u or b. Or q, for a float of 16 bytes that proved to have quadruple precision.</param>
/// <param name="Bytes">Its size.</param>
/// <param name="IsBigEndian">Its byte order.</param>
internal readonly record struct ElementType(char Kind, int Bytes, bool IsBigEndian)
{
    public bool IsSupported => (Kind, Bytes) is ('f', 2 or 4 or 8 or 16) or ('i' or 'u', 1 or 2 or 4 or 8) or ('b', 1);

    /// <summary>Whether <see cref="LongDouble.Settle"/> must look at the values before they can be decoded.</summary>
    public bool IsLongDouble => (Kind, Bytes) is ('f', LongDouble.Bytes);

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
            case ('f' or 'q', _): Narrow(bytes, values); break;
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

    private void Narrow(ReadOnlySpan<byte> bytes, Span<double> values)
    {
        for (int i = 0; i < bytes.Length / Bytes; i++)
        {
            ReadOnlySpan<byte> value = bytes.Slice(i * Bytes, Bytes);
            values[i] = Kind == 'q' ? LongDouble.FromQuadruple(value) : LongDouble.FromExtended(value);
        }
    }
}
