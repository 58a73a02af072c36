namespace Owl.IO;

/// <summary>A forward-only stream whose first bytes can be looked at, and which refuses to run past a limit.</summary>
internal sealed class PeekStream : ForwardStream
{
    private readonly Stream _inner;
    private readonly byte[] _head;
    private readonly Func<long, Exception?>? _check;
    private long _position;

    /// <param name="inner">It is disposed with this.</param>
    /// <param name="headLength">How many bytes to read ahead.</param>
    /// <param name="check">Given the bytes read so far, returns what to throw, or null.</param>
    public PeekStream(Stream inner, int headLength, Func<long, Exception?>? check = null)
    {
        byte[] head = new byte[headLength];
        (_inner, _check, _head) = (inner, check, head[..inner.ReadAtLeast(head, headLength, throwOnEndOfStream: false)]);
    }

    public ReadOnlySpan<byte> Head => _head;

    public override long Position { get => _position; set => throw new NotSupportedException(); }

    public override int Read(Span<byte> buffer)
    {
        int count = (int)Math.Clamp(_head.Length - _position, 0, buffer.Length);
        _head.AsSpan((int)Math.Min(_position, _head.Length), count).CopyTo(buffer);
        count += count < buffer.Length ? _inner.Read(buffer[count..]) : 0;
        _position += count;
        return _check?.Invoke(_position) is { } failure ? throw failure : count;
    }

    protected override void Dispose(bool disposing)
    {
        _inner.Dispose();
        base.Dispose(disposing);
    }
}
