using System.Buffers.Binary;
using Owl.IO.Arrays;
using Owl.IO.SparseFiles;

namespace Owl.IO.Matlab;

/// <summary>The type and size of a data element, and the padding after it.</summary>
internal readonly record struct MatTag(int Type, long Bytes, int Padding)
{
    public const int Length = 8;
}

internal sealed record MatDescription(int Class, bool IsComplex, bool IsLogical, long[] Lengths, string Name)
{
    /// <summary>One struct, not an array of them.</summary>
    public bool IsStruct => Class == 2 && Array.TrueForAll(Lengths, length => length == 1);

    public bool IsSparse => Class == 5;

    public bool IsNumeric => Class is >= 5 and <= 15;
}

/// <summary>Reads the elements inside one variable of a version 5 file.</summary>
internal sealed class MatReader(string source, Stream stream, bool isBigEndian)
{
    public const int MatrixType = 14;

    private const int LongestDescription = 4096;
    private const int LongestFieldNames = 1 << 24;
    private const int DeepestStruct = 16;

    // The bytes read or passed over, since a stream that is being expanded cannot tell.
    private long _offset;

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

    /// <summary>The numeric matrices in the element whose tag was just read: itself, or its fields. An offset counts from the reader's start.</summary>
    public List<(string Path, long Offset, long Bytes)> ListMatrices(MatTag tag, bool withFields)
    {
        List<(string, long, long)> found = [];
        Visit(tag, path: null, withFields ? DeepestStruct : 0);
        return found;

        void Visit(MatTag element, string? path, int depthLeft)
        {
            long start = _offset;
            if (element is not { Type: MatrixType, Bytes: > 0 } || ReadDescription() is not { } description || (path ??= description.Name).Length == 0)
            {
                return;
            }

            if (description.IsNumeric)
            {
                found.Add((path, start, element.Bytes));
            }

            foreach (string field in description.IsStruct && depthLeft > 0 ? ReadFieldNames(element.Bytes) : [])
            {
                MatTag value = ReadTag();
                long end = _offset + value.Bytes;
                Visit(end <= start + element.Bytes ? value : throw Damaged(), $"{path}.{field}", depthLeft - 1);
                SkipTo(end);
            }
        }
    }

    /// <summary>The name of the variable whose tag was just read, of whatever class.</summary>
    public string? ReadName(MatTag tag) => tag is { Type: MatrixType, Bytes: > 0 } ? ReadDescription()?.Name : null;

    /// <summary>Reads from the description on. The stream must be able to seek, and the table takes it over.</summary>
    public Table ReadMatrix(long end, ReadOptions options)
    {
        MatDescription description = ReadDescription() ?? throw Damaged();
        if (description.IsSparse)
        {
            using (stream)
            {
                return new SparseTable(source, ReadSparse(description, end), new() { AreOfBooleans = description.IsLogical }, options);
            }
        }

        (long rows, int columns) = Limits.MatrixShape(source, description.Lengths);
        ArrayPart NextPart()
        {
            MatTag tag = ReadTag();
            var part = new ArrayPart(stream.Position, TypeOf(tag));
            stream.Position += tag.Bytes + tag.Padding;
            return part.Start + tag.Bytes <= end && tag.Bytes == (Int128)rows * columns * part.Type.Bytes
                ? part
                : throw Faults.In(source, $"{Faults.Quote(description.Name)} promises {rows}×{columns} values, but does not hold them");
        }

        var layout = new ArrayLayout(rows, columns, IsColumnMajor: true, NextPart(), description.IsComplex ? NextPart() : null);
        return new ArrayTable(source, stream, layout, options, new() { AreOfBooleans = description.IsLogical });
    }

    // Null for a class whose layout is not known.
    private MatDescription? ReadDescription()
    {
        const int ComplexFlag = 0x800, LogicalFlag = 0x200, OpaqueClass = 17;
        if (ReadNumbers(LongestDescription) is not [double word, _] || ((long)word & 0xFF) > OpaqueClass)
        {
            return null;
        }

        // Only an opaque object, such as a string or a table, has no dimensions before its name.
        long flags = (long)word;
        long[] lengths = (flags & 0xFF) == OpaqueClass ? [] : [.. ReadNumbers(LongestDescription).Select(length => (long)length)];
        string name = Encoding.UTF8.GetString(ReadBytes(ReadTag(), LongestDescription));
        return new MatDescription((int)(flags & 0xFF), (flags & ComplexFlag) != 0, (flags & LogicalFlag) != 0, lengths, name);
    }

    // The room that each name has, and then all of them.
    private string[] ReadFieldNames(long mostBytes)
    {
        int room = ReadNumbers(LongestDescription) is [>= 0 and <= LongestDescription and double length] ? Math.Max(1, (int)length) : throw Damaged();
        return [.. ReadBytes(ReadTag(), Math.Min(mostBytes, LongestFieldNames)).Chunk(room).Select(name => Encoding.UTF8.GetString(name).Split('\0')[0])];
    }

    private SparseBlock ReadSparse(MatDescription description, long end)
    {
        TResult Next<TResult>(string name, Func<StoredNumbers, TResult> read, long logicalEntries = 0)
        {
            MatTag tag = ReadTag();
            long next = tag.Bytes <= end - stream.Position ? stream.Position + tag.Bytes + tag.Padding : throw Damaged();

            // MATLAB gives a logical value one byte, even where the tag calls it a double.
            ElementType type = tag.Bytes < logicalEntries * TypeOf(tag).Bytes ? new('b', 1, isBigEndian) : TypeOf(tag);
            TResult result = read(new StoredNumbers(source, name, stream, type, tag.Bytes / type.Bytes));
            stream.Position = next;
            return result;
        }

        int[] indices = Next("row indices", numbers => numbers.ReadIndices()), starts = Next("column starts", numbers => numbers.ReadIndices());
        (int Rows, int Columns) shape = Limits.SparseShape(source, description.Lengths, indices.Length);
        double[] Values() => Next("values", numbers => numbers.ReadValues<double>(), description.IsLogical ? starts.LastOrDefault() : 0);
        return description.IsComplex
            ? Assembling.FromLines(source, SparseLayout.ByColumns, shape, starts, indices, MatFormat.Pair(Values(), Values()))
            : Assembling.FromLines(source, SparseLayout.ByColumns, shape, starts, indices, Values());
    }

    private void SkipTo(long offset)
    {
        long left = offset >= _offset ? offset - _offset : throw Damaged();
        _offset = offset;
        if (stream.CanSeek)
        {
            stream.Position += left;
            return;
        }

        Spool.Pass(stream, left, _ => { });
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
        _offset += tag.Bytes + tag.Padding;
        return bytes;
    }

    private uint ReadWord()
    {
        Span<byte> word = stackalloc byte[4];
        stream.ReadExactly(word);
        _offset += word.Length;
        return isBigEndian ? BinaryPrimitives.ReadUInt32BigEndian(word) : BinaryPrimitives.ReadUInt32LittleEndian(word);
    }

    private InvalidDataException Damaged() => Faults.In(source, "it is a damaged .mat file");
}
