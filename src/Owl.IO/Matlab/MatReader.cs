using System.Buffers.Binary;
using Owl.IO.Arrays;

namespace Owl.IO.Matlab;

/// <summary>The type and size of a data element, and the padding after it.</summary>
internal readonly record struct MatTag(int Type, long Bytes, int Padding, long ExpandedBytes = 0);

internal sealed record MatDescription(int Class, bool IsComplex, long[] Lengths, string Name)
{
    public bool IsSparse => Class == 5;

    public bool IsNumeric => Class is >= 5 and <= 15;
}

/// <summary>Reads the elements inside one variable of a version 5 file.</summary>
internal sealed class MatReader(string source, Stream stream, bool isBigEndian)
{
    private const int LongestDescription = 4096;

    public MatTag ReadTag()
    {
        // An element of up to four bytes packs its size beside its type.
        uint first = ReadWord();
        if (first >> 16 != 0)
        {
            return first >> 16 <= 4 ? new MatTag((int)(first & 0xFFFF), first >> 16, 4 - (int)(first >> 16)) : throw Damaged();
        }

        uint bytes = ReadWord();
        return new MatTag((int)first, bytes, (int)(-bytes & 7));
    }

    /// <summary>Null for an object, whose layout differs.</summary>
    public MatDescription? ReadDescription()
    {
        const int ComplexFlag = 0x800, LastPlainClass = 15;
        if (ReadNumbers(LongestDescription) is not [double flags, _] || ((long)flags & 0xFF) > LastPlainClass)
        {
            return null;
        }

        long[] lengths = [.. ReadNumbers(LongestDescription).Select(length => (long)length)];
        return new MatDescription((int)((long)flags & 0xFF), ((long)flags & ComplexFlag) != 0, lengths, Encoding.UTF8.GetString(ReadBytes(ReadTag(), LongestDescription)));
    }

    /// <summary>Reads from the description on. The stream must be able to seek.</summary>
    public (Stream Values, ArrayLayout Layout) ReadMatrix(long end)
    {
        MatDescription description = ReadDescription() ?? throw Damaged();
        (long rows, int columns) = Limits.MatrixShape(source, description.Lengths);
        if (description.IsSparse)
        {
            using (stream)
            {
                double[] rowOf = ReadNumbers(end - stream.Position), starts = ReadNumbers(end - stream.Position), real = ReadNumbers(end - stream.Position);
                return Sparse.Expand(source, rows, columns, rowOf, starts, real, description.IsComplex ? ReadNumbers(end - stream.Position) : null);
            }
        }

        ArrayPart NextPart()
        {
            MatTag tag = ReadTag();
            var part = new ArrayPart(stream.Position, TypeOf(tag));
            stream.Position += tag.Bytes + tag.Padding;
            return part.Start + tag.Bytes <= end && tag.Bytes == (Int128)rows * columns * part.Type.Bytes
                ? part
                : throw Faults.In(source, $"{Faults.Quote(description.Name)} promises {rows}×{columns} values, but does not hold them");
        }

        return (stream, new ArrayLayout(rows, columns, IsColumnMajor: true, NextPart(), description.IsComplex ? NextPart() : null));
    }

    private ElementType TypeOf(MatTag tag) => tag.Type switch
    {
        >= 1 and <= 6 => new(tag.Type % 2 == 1 ? 'i' : 'u', 1 << ((tag.Type - 1) / 2), isBigEndian),
        7 or 9 => new('f', tag.Type == 7 ? 4 : 8, isBigEndian),
        12 or 13 => new(tag.Type == 12 ? 'i' : 'u', 8, isBigEndian),
        _ => throw Damaged(),
    };

    private double[] ReadNumbers(long mostBytes)
    {
        MatTag tag = ReadTag();
        ElementType type = TypeOf(tag);
        byte[] bytes = ReadBytes(tag, mostBytes);
        double[] values = new double[bytes.Length / type.Bytes];
        type.Decode(bytes.AsSpan(0, values.Length * type.Bytes), values);
        return values;
    }

    private byte[] ReadBytes(MatTag tag, long mostBytes)
    {
        byte[] bytes = tag.Bytes <= Math.Min(mostBytes, Array.MaxLength) ? new byte[tag.Bytes] : throw Damaged();
        stream.ReadExactly(bytes);
        stream.ReadAtLeast(new byte[tag.Padding], tag.Padding, throwOnEndOfStream: false);
        return bytes;
    }

    private uint ReadWord()
    {
        Span<byte> word = stackalloc byte[4];
        stream.ReadExactly(word);
        return isBigEndian ? BinaryPrimitives.ReadUInt32BigEndian(word) : BinaryPrimitives.ReadUInt32LittleEndian(word);
    }

    private InvalidDataException Damaged() => Faults.In(source, "it is a damaged .mat file");
}
