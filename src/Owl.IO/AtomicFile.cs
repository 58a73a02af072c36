namespace Owl.IO;

/// <summary>Writes beside the target and then renames, so that a failure leaves an earlier file whole.</summary>
internal static class AtomicFile
{
    public static void Write(string path, Action<Stream> write)
    {
        string target = RealPath(path), temporary = Path.Combine(Path.GetDirectoryName(target)!, $".owl-{Path.GetRandomFileName()}.tmp");
        try
        {
            using (var stream = new FileStream(temporary, FileMode.CreateNew, FileAccess.Write, FileShare.None, 1 << 16))
            {
                if (!OperatingSystem.IsWindows() && File.Exists(target))
                {
                    File.SetUnixFileMode(stream.SafeFileHandle, File.GetUnixFileMode(target));
                }

                write(stream);
                stream.Flush(flushToDisk: true);
            }

            File.Move(temporary, target, overwrite: true);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new IOException($"{path} could not be written: {failure.Message.Replace(temporary, target, StringComparison.Ordinal)}", failure);
        }
        finally
        {
            if (File.Exists(temporary))
            {
                File.Delete(temporary);
            }
        }
    }

    /// <summary>Refuses, before any work is done, an output that has no folder, is no ordinary file, or is one of the other files.</summary>
    public static void CheckTarget(string path, IEnumerable<string> others)
    {
        string target = RealPath(path);
        if (Directory.Exists(target) || !Directory.Exists(Path.GetDirectoryName(target)) || target.StartsWith("/dev/", StringComparison.Ordinal) && !target.StartsWith("/dev/shm/", StringComparison.Ordinal))
        {
            throw new IOException($"{path} cannot be written: {(Path.Exists(target) ? "it is not an ordinary file" : "its folder does not exist")}.");
        }

        if (others.Select(other => RealPath(Inputs.Split(other).File)).Contains(target, OperatingSystem.IsLinux() ? StringComparer.Ordinal : StringComparer.OrdinalIgnoreCase))
        {
            throw new IOException($"{path} is also an input or another output, and will not be overwritten.");
        }
    }

    // The path with every link followed, those of its folders too.
    private static string RealPath(string path)
    {
        path = Path.GetFullPath(path);
        if (Path.GetDirectoryName(path) is not { } folder)
        {
            return path;
        }

        path = Path.Combine(RealPath(folder), Path.GetFileName(path));
        return Path.Exists(path) && new FileInfo(path).ResolveLinkTarget(returnFinalTarget: true) is { } target ? RealPath(target.FullName) : path;
    }
}
