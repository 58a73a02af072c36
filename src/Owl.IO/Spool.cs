namespace Owl.IO;

/// <summary>Makes a forward-only stream seekable.</summary>
internal static class Spool
{
    private const long LargestInMemory = 64 << 20;

    /// <summary>A private temporary file that goes when it is closed, however the process ends.</summary>
    public static FileStream ToFile(Stream source)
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
        Exception Damaged() => Faults.In(source, "a compressed block does not expand to the size that it states");
        using var limited = new PeekStream(stream, 0, read => read > length ? Damaged() : null);
        Stream copy = length <= LargestInMemory ? Fill(limited, new MemoryStream((int)length)) : ToFile(limited);
        if (copy.Length == length)
        {
            return copy;
        }

        copy.Dispose();
        throw Damaged();
    }

    private static TStream Fill<TStream>(Stream source, TStream target)
        where TStream : Stream
    {
        try
        {
            source.CopyTo(target);
            target.Flush();
            target.Position = 0;
            return target;
        }
        catch
        {
            target.Dispose();
            throw;
        }
    }
}
