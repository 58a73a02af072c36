using Owl.IO.Arrays;
using Owl.IO.Text;

namespace Owl.IO;

/// <summary>Opens a file as a table, by what it holds rather than by its extension.</summary>
internal static class Tables
{
    public static Table Open(string path, ReadOptions options)
    {
        if (!File.Exists(path))
        {
            throw new FileNotFoundException(Directory.Exists(path) ? $"{path} is a folder, not a file." : $"{path}: there is no such file.", path);
        }

        Stream stream = File.OpenRead(path);
        try
        {
            Span<byte> head = stackalloc byte[8];
            head = head[..stream.ReadAtLeast(head, head.Length, throwOnEndOfStream: false)];
            stream.Position = 0;
            return head.StartsWith(NpyFormat.Magic) ? NpyFormat.Open(path, stream, options) : DelimitedText.Open(path, stream, options);
        }
        catch
        {
            stream.Dispose();
            throw;
        }
    }
}
