using System.IO.Compression;

namespace Owl.IO;

/// <summary>
/// .NET's gzip stream ends quietly at a cut, and at other data after a member, which would drop rows. So it is fed one zero more than
/// the file holds: only a decoder that has finished a member stops at a zero without asking for more. Tapes pad a file with zeros too.
/// </summary>
internal static class Gzip
{
    // The extra field that each block of bgzip has, and then how the empty block goes on that ends its files.
    private static ReadOnlySpan<byte> BlockMark => [6, 0, (byte)'B', (byte)'C', 2, 0];

    private static ReadOnlySpan<byte> LastBlock => [6, 0, (byte)'B', (byte)'C', 2, 0, 0x1B, 0, 3];

    public static Stream Open(string source, Stream file)
    {
        const int ExtraFieldEnd = 16, Window = 1 << 12;
        (long length, long zerosStart, long fed, long total) = (file.Length, file.Length, 0, 0);
        for (int zeros = Window; zeros == Window; zerosStart -= zeros)
        {
            ReadOnlySpan<byte> bytes = BytesBefore(file, zerosStart, Window);
            zeros = bytes.Length - bytes.TrimEnd((byte)0).Length;
        }

        if (BytesBefore(file, ExtraFieldEnd, ExtraFieldEnd).EndsWith(BlockMark) && !BytesBefore(file, zerosStart, LastBlock.Length).EndsWith(LastBlock))
        {
            throw Faults.In(source, "its gzip data is cut short: it lacks the empty block that bgzip ends a file with");
        }

        file.Position = 0;
        var decoder = new GZipStream(new Relay(file, Feed), CompressionMode.Decompress);
        return new Relay(decoder, buffer =>
        {
            int count = Decode(buffer);
            Limits.CheckExpansion(source, total += count, length);
            return count > 0 || fed > zerosStart ? count : throw Faults.In(source, "its gzip data is damaged, or followed by something else");
        });

        // No read runs on into the last zeros, so it shows whether the decoder wanted them.
        int Feed(Span<byte> buffer)
        {
            buffer[0] = 0;
            int count = fed < length ? file.Read(fed < zerosStart ? buffer[..(int)Math.Min(buffer.Length, zerosStart - fed)] : buffer) : 1;
            return (fed += count) <= length + 1 ? count : throw new InvalidDataException();
        }

        int Decode(Span<byte> buffer)
        {
            try
            {
                return decoder.Read(buffer) is var count && (count == 0 || fed <= length) ? count : throw new InvalidDataException();
            }
            catch (InvalidDataException)
            {
                throw Faults.In(source, "its gzip data is damaged or cut short");
            }
        }
    }

    private static ReadOnlySpan<byte> BytesBefore(Stream file, long end, int most)
    {
        file.Position = Math.Max(0, end - most);
        return new BinaryReader(file).ReadBytes((int)(end - file.Position));
    }
}
