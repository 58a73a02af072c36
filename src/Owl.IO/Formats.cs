using Owl.IO.Arrays;
using Owl.IO.Hdf5;
using Owl.IO.Matlab;
using Owl.IO.ParquetFiles;
using Owl.IO.SparseFiles;
using Owl.IO.Text;

namespace Owl.IO;

/// <summary>Tells a file's format by what it holds, rather than by its extension.</summary>
internal static class Formats
{
    // Enough to see past the comments and empty rows that a libsvm file may begin with.
    private const int HeadLength = 1 << 14;
    private const int TarMarkPlace = 257;

    // Matrix Market's banner has the one, and libsvm's entries the other, in every encoding.
    private static ReadOnlySpan<byte> SparseTextMarks => "%:"u8;

    public static Table Open(string source, Stream stream, string? part, ReadOptions options) => Recognize(source, stream, part, options, isInner: false);

    private static Table Recognize(string source, Stream stream, string? part, ReadOptions options, bool isInner)
    {
        var peek = Relay.Peek(stream, HeadLength, out byte[] head);
        Table FromSeekable(Func<Stream, Table> open)
        {
            Stream seekable = stream.CanSeek ? stream : Spool.ToFile(peek);
            seekable.Position = 0;
            return Faults.HandOver(seekable, () => open(seekable));
        }

        Table Expand(Stream file) => Recognize(source, Gzip.Open(source, file), part, options, isInner: true);
        return head switch
        {
            [0x1F, 0x8B, ..] when !isInner => FromSeekable(Expand),
            _ when PackerOf(head) is { } packer => throw Faults.In(source, $"it is packed with {packer}, which is not read. Unpack it first"),
            [(byte)'P', (byte)'K', 3 or 5, 4 or 6, ..] => FromSeekable(file => Archives.Open(source, file, part, options)),
            [0xD0, 0xCF, 0x11, 0xE0, ..] => FromSeekable(file => Workbook.Open(source, file, part, options)),
            _ when MatFormat.Matches(head) => FromSeekable(file => MatFormat.Open(source, file, part, options)),
            _ when Hdf5Format.FindSignature(head) is { } signature => FromSeekable(file => Hdf5Format.Open(source, file, signature, part, options)),
            _ when Mat4Format.Matches(head) => FromSeekable(file => Mat4Format.Open(source, file, part, options)),
            _ when part is not null => throw Faults.In(source, "only .mat, .npz, HDF5 and Excel files have named parts"),
            _ when head.StartsWith(NpyFormat.Magic) => FromSeekable(file => NpyFormat.Open(source, file, options)),
            _ when IsParquet(head) => FromSeekable(file => new ParquetTable(source, file, options)),
            _ when head.StartsWith(Samples.SummaryFile.Magic) => throw Faults.In(source, "it is a summary, which only select reads, and not together with tables"),
            _ when !head.ContainsAny(SparseTextMarks) => DelimitedText.Open(source, peek, options),
            _ => TextOf(head, options) switch
            {
                string start when MatrixMarket.Matches(start) => FromSeekable(file => MatrixMarket.Open(source, file, options)),
                string start when Libsvm.Matches(start, options) => FromSeekable(file => Libsvm.Open(source, file, start, options)),
                _ => DelimitedText.Open(source, peek, options),
            },
        };
    }

    private static string? PackerOf(byte[] head) => head switch
    {
        [(byte)'B', (byte)'Z', (byte)'h', _, 0x31, 0x41, 0x59, 0x26, 0x53, 0x59, ..] => "bzip2",
        [0xFD, (byte)'7', (byte)'z', (byte)'X', (byte)'Z', 0, ..] => "xz",
        [0x28, 0xB5, 0x2F, 0xFD, ..] or [>= 0x50 and <= 0x5F, 0x2A, 0x4D, 0x18, ..] => "Zstandard",
        [0x04, 0x22, 0x4D, 0x18, ..] => "LZ4",
        [(byte)'7', (byte)'z', 0xBC, 0xAF, 0x27, 0x1C, ..] => "7-Zip",
        [(byte)'R', (byte)'a', (byte)'r', (byte)'!', 0x1A, 0x07, ..] => "RAR",
        _ when head.Length > TarMarkPlace && head.AsSpan(TarMarkPlace) is var mark && (mark.StartsWith("ustar\0"u8) || mark.StartsWith("ustar  \0"u8)) => "tar",
        _ => null,
    };

    // A text table's first name may begin with the same letters.
    private static bool IsParquet(byte[] head) => head.StartsWith("PAR1"u8) && head.Any(value => value < 9 || value is > 13 and < 32);

    // Only its ASCII matters. The last word is left off, if that may be cut.
    private static string TextOf(byte[] head, ReadOptions options)
    {
        using var reader = new StreamReader(new MemoryStream(head), options.Encoding ?? Encoding.UTF8);
        string text = reader.ReadToEnd();
        return head.Length < HeadLength ? text : text[..(text.AsSpan().LastIndexOfAny(" \t\r\n") + 1)];
    }
}
