namespace Owl.IO;

/// <summary>Makes a forward-only stream seekable, and closes it.</summary>
internal static class Spool
{
    /// <summary>Small enough to stay in the cache, and a multiple of the size of every number.</summary>
    public const int BlockBytes = 1 << 15;

    private const long LargestInMemory = 64 << 20;

    /// <summary>A private temporary file that goes when it is closed, however the process ends.</summary>
    public static Stream ToFile(Stream source)
    {
        // Only its owner may read it, and once open it outlives its name.
        string path = Path.GetTempFileName();
        var file = new FileStream(path, FileMode.Open, FileAccess.ReadWrite, FileShare.Delete, 1 << 16);
        File.Delete(path);
        return Fill(source, file);
    }

    /// <summary>The bytes of a stream that has promised this many. More or fewer is damage.</summary>
    public static Stream Exactly(string source, Stream stream, long length)
    {
        var counted = Relay.Checked(stream, (bytes, total) =>
        {
            if (total > length || (bytes.IsEmpty && total < length))
            {
                throw Faults.In(source, "a compressed block does not expand to the size that it states");
            }
        });
        return length <= LargestInMemory ? Fill(counted, new MemoryStream((int)length)) : ToFile(counted);
    }

    /// <summary>Reads the next so many bytes of a stream, a block at a time.</summary>
    public static void Pass(Stream stream, long length, Action<Span<byte>> take)
    {
        for (byte[] buffer = new byte[Math.Clamp(length, 0, BlockBytes)]; length > 0; length -= buffer.Length)
        {
            Span<byte> block = buffer.AsSpan(0, (int)Math.Min(length, buffer.Length));
            stream.ReadExactly(block);
            take(block);
        }
    }

    private static Stream Fill(Stream source, Stream target) => Faults.HandOver(target, () =>
    {
        using (source)
        {
            source.CopyTo(target);
        }

        target.Flush();
        target.Position = 0;
        return target;
    });
}
