using Owl.IO.Arrays;
using Owl.IO.Matlab;
using Owl.IO.Text;

namespace Owl.IO;

/// <summary>Tells a file's format by what it holds, rather than by its extension.</summary>
internal static class Formats
{
    private const int HeadLength = 128;

    public static Table Open(string source, Stream stream, string? part, ReadOptions options) => Recognize(source, stream, part, options, isInner: false);

    private static Table Recognize(string source, Stream stream, string? part, ReadOptions options, bool isInner)
    {
        var peek = stream as PeekStream ?? new PeekStream(stream, HeadLength);
        byte[] head = peek.Head.ToArray();
        Stream Seekable()
        {
            if (!stream.CanSeek)
            {
                using (stream)
                {
                    return Spool.ToFile(stream);
                }
            }

            stream.Position = 0;
            return stream;
        }

        return head switch
        {
            [0x1F, 0x8B, ..] when !isInner => Recognize(source, Limits.Expand(source, Gzip.Open(source, Seekable()), stream.Length, HeadLength), part, options, isInner: true),
            [(byte)'P', (byte)'K', 3 or 5, 4 or 6, ..] => Archives.Open(source, Seekable(), part, options),
            [0xD0, 0xCF, 0x11, 0xE0, ..] => Workbook.Open(source, Seekable(), part, options),
            _ when MatFormat.Matches(head) => MatFormat.Open(source, Seekable(), part, options),
            _ when part is not null => throw Faults.In(source, "only .mat, .npz and .xlsx files have named parts"),
            _ when head.StartsWith(NpyFormat.Magic) => NpyFormat.Open(source, Seekable(), options),
            _ when head.StartsWith("PAR1"u8) && head.Any(value => value < 9 || value is > 13 and < 32) => new ParquetTable(source, Seekable(), options),
            _ when head.StartsWith(Samples.SummaryFile.Magic) => throw Faults.In(source, "it is a summary, which only select reads, and not together with tables"),
            _ => DelimitedText.Open(source, peek, options),
        };
    }
}
