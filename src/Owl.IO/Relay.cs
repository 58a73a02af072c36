namespace Owl.IO;

/// <summary>Passes another stream's bytes on through a function, and owns that stream.</summary>
internal sealed class Relay(Stream inner, Func<Span<byte>, int> read) : ForwardStream
{
    /// <summary>The whole stream, and a look at its first bytes.</summary>
    public static Relay Peek(Stream inner, int headLength, out byte[] head)
    {
        var ahead = new MemoryStream(head = new BinaryReader(inner).ReadBytes(headLength));
        return new(inner, buffer => ahead.Read(buffer) is > 0 and int count ? count : inner.Read(buffer));
    }

    /// <summary>Shows a check the bytes of each read, which are none at the end, and how many have been read in all.</summary>
    public static Relay Checked(Stream inner, Action<ReadOnlySpan<byte>, long> check)
    {
        long total = 0;
        return new(inner, buffer =>
        {
            int count = inner.Read(buffer);
            check(buffer[..count], total += count);
            return count;
        });
    }

    public override int Read(Span<byte> buffer) => buffer.IsEmpty ? 0 : read(buffer);

    protected override void Dispose(bool disposing)
    {
        inner.Dispose();
        base.Dispose(disposing);
    }
}
