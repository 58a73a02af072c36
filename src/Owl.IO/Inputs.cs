using Owl.IO.Arrays;

namespace Owl.IO;

/// <summary>
/// Opens files as tables. Standard input and pipes are copied to a temporary file, so that they can be read twice.
/// </summary>
internal sealed class Inputs(ReadOptions options, Func<Stream>? standardInput = null) : IDisposable
{
    private readonly Dictionary<string, FileStream> _copies = [];

    /// <summary>Splits "file.mat:X" into the file and the name of a variable, array or sheet in it.</summary>
    public static (string File, string? Part) Split(string path) =>
        !Path.Exists(path) && path.LastIndexOf(':') is > 1 and int colon && File.Exists(path[..colon]) ? (path[..colon], path[(colon + 1)..]) : (path, null);

    public static bool Exists(string path) => path == "-" || File.Exists(Split(path).File);

    public Table Open(string path, bool transpose = false)
    {
        (string file, string? part) = Split(path);
        string source = path == "-" ? "standard input" : path;
        Stream stream = OpenBytes(file);
        try
        {
            Table table = Faults.Guard(source, () => Formats.Open(source, stream, part, options));
            return transpose ? table.Transposed() : table;
        }
        catch
        {
            stream.Dispose();
            throw;
        }
    }

    /// <summary>As <see cref="Open"/>, for one of several parts, where a file with no bytes is a table with no columns.</summary>
    public Table OpenPart(string path, bool transpose)
    {
        using (Stream stream = OpenBytes(Split(path).File))
        {
            if (stream.Length == 0)
            {
                return new ArrayTable(path, Stream.Null, new ArrayLayout(0, 0, false, default), options);
            }
        }

        return Open(path, transpose);
    }

    /// <summary>A stream that can seek.</summary>
    public Stream OpenBytes(string file)
    {
        if (!_copies.TryGetValue(file, out FileStream? copy))
        {
            Stream stream = file == "-" && standardInput is not null ? standardInput()
                : File.Exists(file) ? new FileStream(file, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, 1 << 16)
                : throw new FileNotFoundException(Directory.Exists(file) ? $"{file} is a folder, not a file." : $"{file}: there is no such file.", file);
            if (stream.CanSeek && file != "-")
            {
                return stream;
            }

            using (stream)
            {
                _copies[file] = copy = Spool.ToFile(stream);
            }
        }

        return new FileStream(copy.Name, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, 1 << 16);
    }

    public void Dispose()
    {
        foreach (FileStream copy in _copies.Values)
        {
            copy.Dispose();
        }
    }
}
