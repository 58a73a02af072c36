namespace Owl.IO.ParquetFiles;

/// <summary>
/// Walks a Parquet file's footer before the library does. The library reads past the end of a damaged one for ever, and allocates
/// whatever length it finds there.
/// </summary>
internal ref struct ParquetFooter(ReadOnlySpan<byte> bytes)
{
    private const int TailLength = 8;
    private const int Deepest = 32;

    // The kinds of Thrift's compact protocol.
    private const int True = 1, False = 2, Byte = 3, Int16 = 4, Int32 = 5, Int64 = 6, Double = 7, Binary = 8, List = 9, Set = 10, Struct = 12;

    private ReadOnlySpan<byte> _rest = bytes;

    public static void Check(string source, Stream stream)
    {
        Span<byte> tail = stackalloc byte[TailLength];
        stream.Position = Math.Max(0, stream.Length - TailLength);
        stream.ReadExactly(tail);
        long length = BitConverter.ToUInt32(tail);
        if (!tail.EndsWith("PAR1"u8) || length > Math.Min(stream.Length - TailLength, Array.MaxLength))
        {
            throw Faults.In(source, "it is cut short, or its Parquet footer is damaged");
        }

        byte[] footer = new byte[length];
        stream.Position = stream.Length - TailLength - length;
        stream.ReadExactly(footer);
        stream.Position = 0;
        if (!new ParquetFooter(footer).TrySkip(Struct, 0))
        {
            throw Faults.In(source, "its Parquet footer is damaged");
        }
    }

    private bool TrySkip(int kind, int depth) => kind switch
    {
        True or False or Byte => TrySkipBytes(1),
        Int16 or Int32 or Int64 => TryReadNumber(out _),
        Double => TrySkipBytes(sizeof(double)),
        Binary => TryReadNumber(out ulong length) && TrySkipBytes(length),
        List or Set => depth < Deepest && TrySkipItems(depth + 1),
        Struct => depth < Deepest && TrySkipFields(depth + 1),
        _ => false,
    };

    private bool TrySkipFields(int depth)
    {
        while (TryReadByte(out int header))
        {
            if (header == 0)
            {
                return true;
            }

            // A field's number follows unless it is a small step from the last. A Boolean's value is its kind.
            bool hasNumber = header >> 4 != 0 || TryReadNumber(out _);
            if (!hasNumber || ((header & 0xF) is not (True or False) && !TrySkip(header & 0xF, depth)))
            {
                return false;
            }
        }

        return false;
    }

    private bool TrySkipItems(int depth)
    {
        const ulong LongList = 15;
        bool isWhole = TryReadByte(out int header);
        ulong count = (ulong)header >> 4;
        isWhole = isWhole && (count < LongList || TryReadNumber(out count));
        for (; isWhole && count > 0; count--)
        {
            isWhole = TrySkip(header & 0xF, depth);
        }

        return isWhole;
    }

    private bool TryReadNumber(out ulong number)
    {
        number = 0;
        for (int shift = 0; shift < 64 && TryReadByte(out int part); shift += 7)
        {
            number |= (ulong)(part & 0x7F) << shift;
            if (part < 0x80)
            {
                return true;
            }
        }

        return false;
    }

    private bool TryReadByte(out int value)
    {
        value = _rest.IsEmpty ? 0 : _rest[0];
        return TrySkipBytes(1);
    }

    private bool TrySkipBytes(ulong count)
    {
        bool hasThem = count <= (ulong)_rest.Length;
        _rest = hasThem ? _rest[(int)count..] : default;
        return hasThem;
    }
}
