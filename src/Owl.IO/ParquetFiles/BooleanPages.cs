using System.IO.Compression;
using K4os.Compression.LZ4;
using Parquet.Meta;
using PageEncoding = Parquet.Meta.Encoding;

namespace Owl.IO.ParquetFiles;

/// <summary>
/// Decodes a column of booleans from its pages. Parquet.Net 6.1 misreads those that are run-length encoded,
/// as they are in pages of version 2, and has no way to tell beforehand that they are.
/// </summary>
internal static class BooleanPages
{
    // A value and its level take a few bytes at the very worst.
    private const int MostBytesInARow = 16;
    private const int MostBytesBesides = 1024;

    /// <summary>Zeros, ones and NaN. Null if the column has a dictionary, which the library does read.</summary>
    public static double[]? Read(string source, Stream file, ColumnMetaData column, int presentLevel, int rows)
    {
        if (column.Encodings?.Exists(encoding => encoding is PageEncoding.PLAIN_DICTIONARY or PageEncoding.RLE_DICTIONARY) == true)
        {
            return null;
        }

        using var reader = new BinaryReader(file, System.Text.Encoding.UTF8, leaveOpen: true);
        file.Position = Math.Clamp(column.DataPageOffset, 0, file.Length);
        string name = string.Join('.', column.PathInSchema);
        double[] values = new double[rows];
        for (int row = 0; row < rows;)
        {
            Page page = ReadPage(reader, column.Codec, presentLevel > 0, rows - row)
                ?? throw Faults.In(source, $"a page of column {Faults.Quote(name)} is damaged, or has an encoding that is not read");
            byte[] levels = presentLevel > 0 ? DecodeRuns(page.Levels, int.Log2(presentLevel) + 1, page.Count) : new byte[page.Count];
            byte[] bits = new byte[levels.AsSpan().Count((byte)presentLevel)];
            if (page.IsPlain || bits.Length == 0)
            {
                Unpack(page.Values, 1, bits);
            }
            else
            {
                bits = DecodeRuns(Split(page.Values, sizeof(int)).After, 1, bits.Length);
            }

            int next = 0;
            foreach (byte level in levels)
            {
                values[row++] = level == presentLevel ? bits[next++] : double.NaN;
            }
        }

        return values;
    }

    // The field numbers are those of PageHeader, DataPageHeader and DataPageHeaderV2 in parquet.thrift.
    private static Page? ReadPage(BinaryReader reader, CompressionCodec codec, bool hasLevels, int rowsLeft)
    {
        var header = ThriftStruct.Read(reader);
        (ThriftStruct? version1, ThriftStruct? version2) = (header.Inner(5), header.Inner(8));
        (long expandedBytes, long storedBytes) = (header.Number(2) ?? -1, header.Number(3) ?? -1);
        long count = (version1 ?? version2)?.Number(1) ?? -1;
        var encoding = (PageEncoding?)(version1?.Number(2) ?? version2?.Number(4));
        bool fits = count >= 0 && count <= rowsLeft && (ulong)storedBytes <= (ulong)(reader.BaseStream.Length - reader.BaseStream.Position)
            && (ulong)expandedBytes <= (ulong)((MostBytesInARow * count) + MostBytesBesides);
        if (!fits || encoding is not (PageEncoding.PLAIN or PageEncoding.RLE))
        {
            return null;
        }

        byte[] stored = reader.ReadBytes((int)storedBytes);
        bool isPlain = encoding == PageEncoding.PLAIN;
        if (version1 is not null)
        {
            // The levels are compressed with the values, and follow their own length.
            byte[] page = Expand(codec, stored, (int)expandedBytes);
            if (!hasLevels)
            {
                return new((int)count, [], page, isPlain);
            }

            (byte[] length, page) = Split(page, sizeof(int));
            (byte[] runs, page) = Split(page, BitConverter.ToInt32(length));
            return (PageEncoding?)version1.Number(3) == PageEncoding.RLE ? new((int)count, runs, page, isPlain) : null;
        }

        // The levels come first and are never compressed. Those of repetition mean nothing in a flat column.
        (byte[] levels, byte[] values) = Split(Split(stored, version2!.Number(6) ?? 0).After, version2.Number(5) ?? 0);
        bool isCompressed = version2.Number(7) != 0 && values.Length > 0;
        int valueBytes = (int)Math.Max(0, expandedBytes - (stored.Length - values.Length));
        return new((int)count, levels, isCompressed ? Expand(codec, values, valueBytes) : values, isPlain);
    }

    private static (byte[] Before, byte[] After) Split(byte[] bytes, long place) =>
        place >= 0 && place <= bytes.Length ? (bytes[..(int)place], bytes[(int)place..]) : throw new InvalidDataException("a page is shorter than it states");

    private static byte[] Expand(CompressionCodec codec, byte[] stored, int length)
    {
        byte[] page = new byte[length];
        int FillFrom(Stream expanding)
        {
            using (expanding)
            {
                return expanding.ReadAtLeast(page, length, throwOnEndOfStream: false);
            }
        }

        int filled = codec switch
        {
            CompressionCodec.UNCOMPRESSED => FillFrom(new MemoryStream(stored)),
            CompressionCodec.SNAPPY => Snappier.Snappy.Decompress(stored, page),
            CompressionCodec.GZIP => FillFrom(new GZipStream(new MemoryStream(stored), CompressionMode.Decompress)),
            CompressionCodec.BROTLI => FillFrom(new BrotliStream(new MemoryStream(stored), CompressionMode.Decompress)),
            CompressionCodec.ZSTD => FillFrom(new ZstdSharp.DecompressionStream(new MemoryStream(stored))),
            CompressionCodec.LZ4 or CompressionCodec.LZ4_RAW => LZ4Codec.Decode(stored, page),
            _ => throw new InvalidDataException($"the compression {codec} is not supported"),
        };
        return filled == length ? page : throw new InvalidDataException("a page does not expand to the size that it states");
    }

    // Each run is one value repeated, or groups of eight packed values. The lowest bit of its header says which.
    private static byte[] DecodeRuns(byte[] bytes, int width, int count)
    {
        using var reader = new BinaryReader(new MemoryStream(bytes));
        byte[] values = new byte[count];
        for (Span<byte> rest = values; !rest.IsEmpty;)
        {
            int header = reader.Read7BitEncodedInt();
            (long length, bool isPacked) = (header >>> 1, (header & 1) == 1);
            Span<byte> run = rest[..(int)Math.Min(rest.Length, isPacked ? 8 * length : length)];
            if (isPacked)
            {
                Unpack(reader.ReadBytes((int)Math.Min(length * width, bytes.Length)), width, run);
            }
            else
            {
                run.Fill((byte)(reader.ReadByte() & ((1 << width) - 1)));
            }

            rest = rest[run.Length..];
        }

        return values;
    }

    // From the lowest bit of the first byte on.
    private static void Unpack(byte[] bytes, int width, Span<byte> values)
    {
        if ((long)values.Length * width > 8L * bytes.Length)
        {
            throw new EndOfStreamException();
        }

        for (long bit = 0; bit < (long)values.Length * width; bit++)
        {
            values[(int)(bit / width)] |= (byte)(((bytes[bit >> 3] >> (int)(bit & 7)) & 1) << (int)(bit % width));
        }
    }

    private sealed record Page(int Count, byte[] Levels, byte[] Values, bool IsPlain);
}
