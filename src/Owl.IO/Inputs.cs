using Owl.IO.Arrays;
using Owl.IO.SparseFiles;
using Owl.IO.Text;

namespace Owl.IO;

/// <summary>Opens files as tables. Standard input and pipes can be opened again too, until <see cref="ExpectOnePass"/>.</summary>
internal sealed class Inputs(ReadOptions options, Func<Stream>? standardInput = null, CancellationToken interrupt = default) : IDisposable
{
    // A file of this size is read in no time, so a job that is stopped still gets its best answer so far.
    private const int AlwaysReadBytes = 1 << 16;

    private readonly Dictionary<string, Pipe> _pipes = [];
    private readonly Dictionary<string, Dictionary<int, List<string>>> _lateCells = [];
    private bool _isOnePass;

    /// <summary>Splits "file.mat:X" into the file and the name of a variable, array or sheet in it. A folder of 10x Genomics stands for its matrix.</summary>
    public static (string File, string? Part) Split(string path) =>
        !Path.Exists(path) && path.LastIndexOf(':') is > 1 and int colon && File.Exists(path[..colon])
            ? (path[..colon], path[(colon + 1)..])
            : (TenX.MatrixIn(path) ?? path, null);

    public static bool Exists(string path) => path == "-" || File.Exists(Split(path).File);

    /// <summary>Promises that each file is read through only once from now on, so that pipes need not be copied.</summary>
    public void ExpectOnePass()
    {
        _isOnePass = true;
        foreach (Pipe pipe in _pipes.Values)
        {
            pipe.IsOnLastPass = true;
        }
    }

    public Table Open(string path, bool transpose = false)
    {
        Table table = OpenAsStored(path, transpose);

        // Where gaps are allowed, a column may begin with a long one. Only reading on tells whether it holds numbers, text or nothing.
        if (options.AllowMissing && !_isOnePass && !_lateCells.ContainsKey(path) && table is TextTable { HasEmptyColumns: true } text)
        {
            using (table)
            {
                _lateCells[path] = text.ReadLateCells();
            }

            table = OpenAsStored(path, transpose);
        }

        if (_pipes.TryGetValue(Split(path).File, out Pipe? pipe))
        {
            pipe.IsOnLastPass = _isOnePass;
        }

        return transpose ? table.Transposed() : table;
    }

    /// <summary>As <see cref="Open"/>, for one of several parts, where a file with no bytes is a table with no columns.</summary>
    public Table OpenPart(string path, bool transpose)
    {
        using (Stream stream = OpenBytes(Split(path).File))
        {
            if (stream.ReadByte() < 0)
            {
                return new ArrayTable(path, Stream.Null, new ArrayLayout(0, 0, false, default), options);
            }
        }

        return Open(path, transpose);
    }

    /// <summary>A stream that can seek.</summary>
    public Stream OpenBytes(string file)
    {
        if (!_pipes.TryGetValue(file, out Pipe? pipe))
        {
            Stream stream = file == "-" && standardInput is not null ? standardInput() : OpenFile(file);
            if (stream.CanSeek && file != "-")
            {
                return stream;
            }

            _pipes[file] = pipe = new Pipe(SourceOf(file), stream, interrupt);
        }

        // This may be only a look at its start, before the table is opened.
        pipe.IsOnLastPass = false;
        return pipe.Open();
    }

    public void Dispose()
    {
        foreach (Pipe pipe in _pipes.Values)
        {
            pipe.Dispose();
        }
    }

    private static string SourceOf(string path) => path == "-" ? "standard input" : path;

    private Table OpenAsStored(string path, bool transpose)
    {
        (string file, string? part) = Split(path);
        string source = SourceOf(path);
        Stream stream = OpenBytes(file);
        long? length = (stream as FileStream)?.Length;
        ReadOptions ofThisFile = options with
        {
            IsTransposed = transpose,
            LateCells = _lateCells.GetValueOrDefault(path),
            Stop = length <= AlwaysReadBytes ? default : interrupt,
            ShareRead = length is { } bytes ? () => (double)stream.Position / bytes : null,
        };

        // Opening may parse, unpack or sort a whole file, much of it inside libraries that cannot be stopped.
        Table Parse() => TenX.WithLists(file, Formats.Open(source, stream, part, ofThisFile), ofThisFile);
        return Faults.HandOver(stream, () => Pipe.Await(() => Faults.Guard(source, Parse), ofThisFile.Stop));
    }

    private FileStream OpenFile(string file)
    {
        if (!File.Exists(file))
        {
            const string Folder = " is a folder, and not one of 10x Genomics with matrix.mtx, features.tsv and barcodes.tsv.";
            throw new FileNotFoundException(file + (Directory.Exists(file) ? Folder : ": there is no such file."), file);
        }

        // A named pipe has no length, and opens only once it has a writer.
        FileStream Open() => new(file, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, 1 << 16);
        return new FileInfo(file).Length == 0 ? Pipe.Await(Open, interrupt) : Open();
    }
}
