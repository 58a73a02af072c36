using System.IO.Compression;

namespace Owl.IO;

/// <summary>A gzip stream that notices a cut file. .NET's own ends quietly there, which would drop rows.</summary>
internal sealed class Gzip : GZipStream
{
    private readonly string _source;
    private readonly uint _lastLength;
    private long _length;

    private Gzip(string source, Stream stream, uint lastLength)
        : base(stream, CompressionMode.Decompress) => (_source, _lastLength) = (source, lastLength);

    public static Gzip Open(string source, Stream stream)
    {
        Span<byte> trailer = stackalloc byte[4];
        stream.Position = Math.Max(0, stream.Length - trailer.Length);
        stream.ReadExactly(trailer);
        stream.Position = 0;
        return new Gzip(source, stream, BitConverter.ToUInt32(trailer));
    }

    public override int Read(Span<byte> buffer)
    {
        // For a subclass the span overload would call back into the array one.
        byte[] rented = System.Buffers.ArrayPool<byte>.Shared.Rent(buffer.Length);
        int count = Read(rented, 0, buffer.Length);
        rented.AsSpan(0, count).CopyTo(buffer);
        System.Buffers.ArrayPool<byte>.Shared.Return(rented);
        return count;
    }

    public override int Read(byte[] buffer, int offset, int count)
    {
        int read;
        try
        {
            read = base.Read(buffer, offset, count);
        }
        catch (InvalidDataException)
        {
            throw Faults.In(_source, "its gzip data is damaged");
        }

        // A whole file ends with the length of its last member, which for a single member is everything.
        _length += read;
        return read > 0 || count == 0 || (uint)_length == _lastLength || (_lastLength < _length && EndsAMember())
            ? read
            : throw Faults.In(_source, "its gzip data is cut short");
    }

    // Joined gzip files are valid. Their last member must start somewhere and expand to the length that the file ends with.
    private bool EndsAMember()
    {
        const int Chunk = 1 << 16;
        Stream file = BaseStream;
        byte[] window = new byte[Chunk + 2];
        for (long end = file.Length, first = Math.Max(1, end - (2L * _lastLength) - Chunk); end > first; end -= Chunk)
        {
            long start = file.Position = Math.Max(first, end - Chunk);
            Span<byte> bytes = window.AsSpan(0, file.ReadAtLeast(window, window.Length, throwOnEndOfStream: false));
            for (; bytes.LastIndexOf((ReadOnlySpan<byte>)[0x1F, 0x8B, 8]) is >= 0 and int at; bytes = bytes[..(at + 2)])
            {
                file.Position = start + at;
                if (ExpandedLength(file) == _lastLength)
                {
                    return true;
                }
            }
        }

        return false;
    }

    private static long ExpandedLength(Stream file)
    {
        using var member = new GZipStream(file, CompressionMode.Decompress, leaveOpen: true);
        byte[] sink = new byte[1 << 16];
        try
        {
            long length = 0;
            for (int read; (read = member.Read(sink)) > 0; length += read)
            {
            }

            return length;
        }
        catch (InvalidDataException)
        {
            return -1;
        }
    }
}
