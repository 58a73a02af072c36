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
        string path = Path.Combine(Path.GetTempPath(), "owl-" + Path.GetRandomFileName());
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.ReadWrite, BufferSize = 1 << 16 };
        if (OperatingSystem.IsWindows())
        {
            options.Options = FileOptions.DeleteOnClose;
            return Fill(source, new FileStream(path, options));
        }

        // An open file outlives its name.
        options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        var file = new FileStream(path, options);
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
