namespace Owl.Cli.Mpi;

/// <summary>Bytes for another rank, held and sent in parts: neither an array nor one MPI message can pass 2 GB.</summary>
internal sealed class Message : Stream
{
    private const int PartBytes = 1 << 20;

    private readonly List<byte[]> _parts = [];
    private long _length;

    public override bool CanRead => true;

    public override bool CanSeek => true;

    public override bool CanWrite => true;

    public override long Length => _length;

    public override long Position { get; set; }

    public static Message Receive(MpiLibrary library, int rank)
    {
        byte[] length = new byte[sizeof(long)];
        library.Receive(length, rank);
        var message = new Message();
        message.SetLength(BitConverter.ToInt64(length));
        for (long start = 0; start < message.Length; start += PartBytes)
        {
            library.Receive(message.RestOfPart(start), rank);
        }

        return message;
    }

    public void Send(MpiLibrary library, int rank)
    {
        library.Send(BitConverter.GetBytes(_length), rank);
        for (long start = 0; start < _length; start += PartBytes)
        {
            library.Send(RestOfPart(start), rank);
        }
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override int Read(Span<byte> buffer)
    {
        int done = 0;
        while (done < buffer.Length && Position < _length)
        {
            Span<byte> part = RestOfPart(Position);
            int count = Math.Min(part.Length, buffer.Length - done);
            part[..count].CopyTo(buffer[done..]);
            (done, Position) = (done + count, Position + count);
        }

        return done;
    }

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        SetLength(Math.Max(_length, Position + buffer.Length));
        while (!buffer.IsEmpty)
        {
            Span<byte> part = RestOfPart(Position);
            int count = Math.Min(part.Length, buffer.Length);
            buffer[..count].CopyTo(part);
            buffer = buffer[count..];
            Position += count;
        }
    }

    public override void SetLength(long value)
    {
        _length = value;
        while ((long)_parts.Count * PartBytes < value)
        {
            _parts.Add(new byte[PartBytes]);
        }
    }

    public override long Seek(long offset, SeekOrigin origin) =>
        Position = offset + (origin == SeekOrigin.Begin ? 0 : origin == SeekOrigin.Current ? Position : _length);

    public override void Flush()
    {
    }

    private Span<byte> RestOfPart(long position)
    {
        (long part, long offset) = Math.DivRem(position, PartBytes);
        return _parts[(int)part].AsSpan((int)offset, (int)Math.Min(PartBytes - offset, _length - position));
    }
}
