using System.IO.Hashing;
using System.Runtime.InteropServices;

namespace Owl.IO;

/// <summary>
/// Marks a file as our output without changing a byte of it: its hash, how the run ended, and its kind. An edit voids the mark.
/// It lies in an extended attribute, or on Windows in an alternate stream. Where there are no attributes, it is a hidden file.
/// </summary>
internal static class Stamp
{
    private static readonly byte[] Attribute = [.. "user.owlfast\0"u8];

    public static void Put(string path, string kind, bool isFinished)
    {
        byte[] stamp = Encoding.UTF8.GetBytes($"{Hash(path)} {(isFinished ? Earlier.Finished : Earlier.Unfinished)} {kind}");
        try
        {
            if (OperatingSystem.IsWindows() || SetAttribute(Terminated(path), Attribute, stamp, stamp.Length, 0, 0) != 0)
            {
                File.WriteAllBytes(Companion(path), stamp);
            }
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            // The output itself is whole. Without a stamp, only replacing it will need force.
        }
    }

    /// <summary>Null if the file has no stamp, or has changed since.</summary>
    public static Earlier? Find(string path, string kind)
    {
        byte[] value = new byte[256];
        nint length = OperatingSystem.IsWindows() ? -1 : GetAttribute(Terminated(path), Attribute, value, value.Length, 0, 0);
        string stamp = length > 0 ? Encoding.UTF8.GetString(value, 0, (int)length) : File.Exists(Companion(path)) ? File.ReadAllText(Companion(path)) : "";
        return stamp.Split(' ', 3) is not [string hash, string ending, string stamped] || hash != Hash(path) ? null
            : stamped != kind ? Earlier.Foreign
            : ending == nameof(Earlier.Unfinished) ? Earlier.Unfinished : Earlier.Finished;
    }

    private static string Hash(string path)
    {
        using var stream = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, 1 << 16);
        var hash = new XxHash128();
        hash.Append(stream);
        return Convert.ToHexString(hash.GetCurrentHash());
    }

    private static string Companion(string path) =>
        OperatingSystem.IsWindows() ? path + ":owlfast" : Path.Combine(Path.GetDirectoryName(path)!, $".{Path.GetFileName(path)}.owlfast");

    private static byte[] Terminated(string path) => Encoding.UTF8.GetBytes(path + "\0");

    // These are macOS's signatures. Linux's are the same without the last arguments, which it ignores.
    [DllImport("libc", EntryPoint = "setxattr")]
    private static extern int SetAttribute(byte[] path, byte[] name, byte[] value, nint size, int position, int options);

    [DllImport("libc", EntryPoint = "getxattr")]
    private static extern nint GetAttribute(byte[] path, byte[] name, [Out] byte[] value, nint size, int position, int options);
}
