using System.IO.Compression;

namespace Owl.IO;

/// <summary>
/// A gzip stream that notices a cut file, or other data after the last member. .NET's own ends quietly at either, which would drop rows.
/// It is fed one zero more than the file holds. Only a decoder that has finished a whole member stops at a zero without asking for more.
/// </summary>
internal sealed class Gzip : ForwardStream
{
    private readonly string _source;
    private readonly Feed _feed;
    private readonly GZipStream _expanded;

    private Gzip(string source, Feed feed) => (_source, _feed, _expanded) = (source, feed, new GZipStream(feed, CompressionMode.Decompress));

    // How each block of bgzip begins, and the empty block that ends its files, up to the zeros that it ends with.
    private static ReadOnlySpan<byte> BlockMark => [6, 0, (byte)'B', (byte)'C', 2, 0];

    private static ReadOnlySpan<byte> LastBlock => [6, 0, (byte)'B', (byte)'C', 2, 0, 0x1B, 0, 3];

    public static Gzip Open(string source, Stream stream)
    {
        const int FlagsPlace = 3, HasExtraField = 4, ExtraFieldPlace = 10;
        long zerosStart = StartOfLastZeros(stream);
        stream.Position = FlagsPlace;
        bool isBlocked = (stream.ReadByte() & HasExtraField) != 0 && Holds(stream, ExtraFieldPlace, BlockMark);
        if (isBlocked && !Holds(stream, zerosStart - LastBlock.Length, LastBlock))
        {
            throw Faults.In(source, "its gzip data is cut short: it lacks the empty block that bgzip ends a file with");
        }

        stream.Position = 0;
        return new Gzip(source, new Feed(stream, zerosStart));
    }

    public override int Read(Span<byte> buffer)
    {
        int read;
        try
        {
            read = _expanded.Read(buffer);
        }
        catch (InvalidDataException)
        {
            throw _feed.IsPastTheFile ? CutShort() : Faults.In(_source, "its gzip data is damaged");
        }

        if (_feed.IsSpent || (read > 0 && _feed.IsPastTheFile))
        {
            throw CutShort();
        }

        bool endsEarly = read == 0 && !buffer.IsEmpty && !_feed.HasReachedZeros;
        return endsEarly ? throw Faults.In(_source, "its gzip data is damaged, or followed by something else") : read;
    }

    protected override void Dispose(bool disposing)
    {
        _expanded.Dispose();
        base.Dispose(disposing);
    }

    private static bool Holds(Stream stream, long place, ReadOnlySpan<byte> expected)
    {
        Span<byte> found = stackalloc byte[expected.Length];
        stream.Position = Math.Max(place, 0);
        return stream.ReadAtLeast(found, found.Length, throwOnEndOfStream: false) == found.Length && found.SequenceEqual(expected);
    }

    // Tapes and some archivers pad a file with zeros, and a member's own trailer may end with some.
    private static long StartOfLastZeros(Stream stream)
    {
        byte[] window = new byte[1 << 12];
        for (long end = stream.Length; end > 0; end -= window.Length)
        {
            long start = stream.Position = Math.Max(0, end - window.Length);
            Span<byte> bytes = window.AsSpan(0, (int)(end - start));
            stream.ReadExactly(bytes);
            if (bytes.LastIndexOfAnyExcept((byte)0) is >= 0 and int last)
            {
                return start + last + 1;
            }
        }

        return 0;
    }

    private InvalidDataException CutShort() => Faults.In(_source, "its gzip data is cut short");

    /// <summary>The file and one more zero. No read runs on into the last zeros, so it shows whether the decoder wanted them.</summary>
    private sealed class Feed(Stream file, long zerosStart) : ForwardStream
    {
        public bool HasReachedZeros { get; private set; }

        public bool IsPastTheFile { get; private set; }

        public bool IsSpent { get; private set; }

        public override int Read(Span<byte> buffer)
        {
            long beforeZeros = zerosStart - file.Position;
            HasReachedZeros = beforeZeros <= 0;
            int read = file.Read(HasReachedZeros ? buffer : buffer[..(int)Math.Min(buffer.Length, beforeZeros)]);
            if (read > 0 || buffer.IsEmpty)
            {
                return read;
            }

            IsSpent = IsPastTheFile;
            IsPastTheFile = true;
            buffer[0] = 0;
            return IsSpent ? 0 : 1;
        }

        protected override void Dispose(bool disposing)
        {
            file.Dispose();
            base.Dispose(disposing);
        }
    }
}
