using Owl.IO.Arrays;
using Owl.IO.Matlab;
using Owl.IO.Text;

namespace Owl.IO;

/// <summary>
/// Opens files as tables, by what they hold rather than by their extension. Standard input and pipes are
/// copied to a temporary file, so that they can be read twice.
/// </summary>
internal sealed class Inputs(ReadOptions options, Func<Stream>? standardInput = null) : IDisposable
{
    private const int HeadLength = 128;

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
            Table table = Faults.Guard(source, () => Recognize(source, stream, part, isInner: false));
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

    private Table Recognize(string source, Stream stream, string? part, bool isInner)
    {
        var peek = stream as PeekStream ?? new PeekStream(stream, HeadLength);
        byte[] head = peek.Head.ToArray();
        Stream Seekable()
        {
            if (!stream.CanSeek)
            {
                using (stream)
                {
                    return Spool.ToFile(stream);
                }
            }

            stream.Position = 0;
            return stream;
        }

        return head switch
        {
            [0x1F, 0x8B, ..] when !isInner => Recognize(source, Limits.Expand(source, Gzip.Open(source, Seekable()), stream.Length, HeadLength), part, isInner: true),
            [(byte)'P', (byte)'K', 3 or 5, 4 or 6, ..] => Archives.Open(source, Seekable(), part, options),
            _ when MatFormat.Matches(head) => MatFormat.Open(source, Seekable(), part, options),
            _ when part is not null => throw Faults.In(source, "only .mat, .npz and .xlsx files have named parts"),
            _ when head.StartsWith(NpyFormat.Magic) => NpyFormat.Open(source, Seekable(), options),
            _ when head.StartsWith("PAR1"u8) && head.Any(value => value < 9 || value is > 13 and < 32) => new ParquetTable(source, Seekable(), options),
            _ when head.StartsWith(Samples.SummaryFile.Magic) => throw Faults.In(source, "it is a summary, which only select reads, and not together with tables"),
            _ => DelimitedText.Open(source, peek, options),
        };
    }
}
