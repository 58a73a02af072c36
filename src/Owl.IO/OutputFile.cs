using Owl.IO.Matlab;

namespace Owl.IO;

/// <summary>What an output would take the place of.</summary>
internal enum Earlier
{
    Nothing,
    Unfinished,
    Finished,
    Foreign,
}

/// <param name="Name">What the user calls it.</param>
/// <param name="Recognize">Judges a file by its first bytes, as Latin-1. Null for a matrix, which only its <see cref="Stamp"/> tells from a user's.</param>
internal sealed record OutputKind(string Name, Func<string, Earlier>? Recognize = null)
{
    public static OutputKind Signed(string name, Func<string, bool> isOne) => new(name, head => isOne(head) ? Earlier.Finished : Earlier.Foreign);
}

/// <summary>The rule for every output: it replaces only an earlier output of its kind, unless it is forced.</summary>
internal sealed record OutputFile(string Path, OutputKind Kind, bool Force)
{
    private const int HeadLength = 1 << 13;
    private const string Remedy = "Give another name, or --force (in a program, force) to replace it.";

    /// <summary>Whether the job was interrupted or is out of time. A pipe then waits no longer for its reader.</summary>
    public Func<bool>? IsStopped { get; init; }

    /// <summary>Refuses, before any work is done, a path that may not be written.</summary>
    /// <param name="others">The inputs and the other outputs, which not even force replaces.</param>
    public OutputFile Check(params IEnumerable<string?> others)
    {
        AtomicFile.CheckTarget(Path, others.OfType<string>());
        Examine();
        return this;
    }

    /// <summary>Null if a result may be written; otherwise the notice that the earlier file is kept.</summary>
    public string? WhyKept(bool isFinished) => !isFinished && Examine() is Earlier.Finished or Earlier.Foreign
        ? $"{Path} was kept as it was, since this run did not finish. To store an unfinished result, give another name."
        : null;

    /// <summary>Checks again, since a file may have appeared during the work.</summary>
    public void Write(Action<Stream> write, bool isFinished = true)
    {
        Check();
        AtomicFile.Write(Path, write, IsStopped);

        // A report or a plot shows its kind, but not how its run ended.
        if (!IsBlank() && (Kind.Recognize is null || (!isFinished && Examine() == Earlier.Finished)))
        {
            Stamp.Put(AtomicFile.RealPath(Path), Kind.Name, isFinished);
        }
    }

    /// <summary>What the file holds now. It throws if that may not be replaced.</summary>
    public Earlier Examine()
    {
        if (IsBlank())
        {
            return Earlier.Nothing;
        }

        // Renaming would replace it whatever its permissions.
        if (!Force && IsWriteProtected(AtomicFile.RealPath(Path)))
        {
            throw new IOException($"{Path} is write-protected, so it will not be overwritten. {Remedy}");
        }

        using var stream = new FileStream(Path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
        byte[] head = new BinaryReader(stream).ReadBytes(HeadLength);
        bool isWorkspace = Kind.Recognize is null && MatrixFile.CheckExtension(Path) == ".MAT" && MatWriter.IsWorkspace(Path, head);
        Earlier earlier = isWorkspace && !MatWriter.HoldsZ(Path, stream) ? Earlier.Nothing
            : Stamp.Find(AtomicFile.RealPath(Path), Kind.Name)
            ?? Kind.Recognize?.Invoke(Encoding.Latin1.GetString(head))
            ?? (isWorkspace && head.StartsWith(MatWriter.Signature) ? Earlier.Finished : Earlier.Foreign);
        return earlier != Earlier.Foreign || Force ? earlier : throw new IOException(
            $"{Path} {(isWorkspace ? "has a variable Z that" : "exists and")} is not known to be an earlier {Kind.Name}, so it will not be overwritten. {Remedy}");
    }

    private static bool IsWriteProtected(string path) => OperatingSystem.IsWindows()
        ? new FileInfo(path).IsReadOnly
        : (File.GetUnixFileMode(path) & (UnixFileMode.UserWrite | UnixFileMode.GroupWrite | UnixFileMode.OtherWrite)) == 0;

    // A pipe has no length either.
    private bool IsBlank() => new FileInfo(AtomicFile.RealPath(Path)) is not { Exists: true, Length: > 0 };
}
