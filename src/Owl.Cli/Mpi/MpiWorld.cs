using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Owl.Cli.Mpi;

/// <summary>This process's place among the ranks, and what passes between them, along a binary tree.</summary>
internal sealed class MpiWorld
{
    // The launcher ends every rank at an abort, and may not yet have passed on what this one wrote.
    private static readonly TimeSpan OutputDelay = TimeSpan.FromMilliseconds(200);

    private readonly MpiLibrary _library = MpiLibrary.Load();
    private bool _isFinished;

    private MpiWorld()
    {
        // A library that does not know the launcher starts each rank as a whole job of its own.
        Launcher? launcher = Launcher.Current;
        (Rank, Size) = _library.Start();
        if (Size < launcher?.Ranks)
        {
            _library.Finish();
            throw Mismatch(launcher);
        }
    }

    public int Rank { get; }

    public int Size { get; }

    // The rank less its lowest set bit.
    private int Parent => Rank & (Rank - 1);

    private IEnumerable<int> Children
    {
        get
        {
            for (int step = 1; Rank % (2 * step) == 0 && Rank + step < Size; step *= 2)
            {
                yield return Rank + step;
            }
        }
    }

    /// <summary>Runs a job on this rank. A failure before MPI is ended stops every rank, since others would wait for this one.</summary>
    public static int Run(Terminal terminal, Func<MpiWorld, int> job)
    {
        var world = new MpiWorld();
        try
        {
            return job(world);
        }
        catch (Exception failure) when (!world._isFinished && (Tool.IsUsersToFix(failure) || failure is OperationCanceledException))
        {
            int code = failure is OperationCanceledException ? ExitCode.Interrupted : ExitCode.BadInput;
            terminal.Error.WriteLine($"owl: rank {world.Rank}: {Tool.Describe(failure)}");
            terminal.Error.Flush();
            Thread.Sleep(OutputDelay);
            world._library.Abort(code);
            return code;
        }
    }

    /// <summary>Merges the ranks' summaries up the tree. Rank 0 then holds the whole.</summary>
    public void Reduce<T>(NamedSummary<T> summary, SelectionOptions options)
        where T : unmanaged, INumberBase<T>
    {
        foreach (int child in Children)
        {
            using var name = Message.Receive(_library, child);
            using var message = Message.Receive(_library, child);
            using NamedSummary<T> theirs = SummaryFile.Read<T>(new BinaryReader(name).ReadString(), message, options);
            summary.Merge(theirs);
        }

        if (Rank > 0)
        {
            // The file that the columns came from goes first, so that a mismatch can name it.
            using Message name = new(), message = new();
            new BinaryWriter(name).Write(summary.Header.Source);
            SummaryFile.Write(message, summary);
            name.Send(_library, Parent);
            message.Send(_library, Parent);
        }
    }

    /// <summary>Adds the ranks' values up the tree. Rank 0 then holds the sums.</summary>
    public void Reduce(Span<double> values)
    {
        double[] theirs = new double[values.Length];
        foreach (int child in Children)
        {
            _library.Receive(MemoryMarshal.AsBytes(theirs.AsSpan()), child);
            Vectors.Add(values, 1, theirs);
        }

        if (Rank > 0)
        {
            _library.Send(MemoryMarshal.AsBytes(values), Parent);
        }
    }

    /// <summary>Every rank reads what rank 0 writes.</summary>
    public TValue Broadcast<TValue>(Action<Stream> write, Func<Stream, TValue> read)
    {
        using Message message = Rank == 0 ? new Message() : Message.Receive(_library, Parent);
        if (Rank == 0)
        {
            write(message);
        }

        foreach (int child in Children)
        {
            message.Send(_library, child);
        }

        message.Position = 0;
        return read(message);
    }

    /// <summary>Every rank gets rank 0's values.</summary>
    public TValue[] Broadcast<TValue>(TValue[] values)
        where TValue : unmanaged => Broadcast(stream => stream.Write(MemoryMarshal.AsBytes<TValue>(values)), ReadAll<TValue>);

    /// <summary>Rank 0 gets every rank's values, in the order of the ranks.</summary>
    public List<TValue> Gather<TValue>(IEnumerable<TValue> own)
        where TValue : unmanaged
    {
        List<TValue> values = [.. own];
        foreach (int child in Children)
        {
            using var theirs = Message.Receive(_library, child);
            values.AddRange(ReadAll<TValue>(theirs));
        }

        if (Rank > 0)
        {
            using Message message = new();
            message.Write(MemoryMarshal.AsBytes(CollectionsMarshal.AsSpan(values)));
            message.Send(_library, Parent);
        }

        return values;
    }

    /// <summary>Ends MPI, once nothing more is to pass between the ranks.</summary>
    public void Finish()
    {
        _library.Finish();
        _isFinished = true;
    }

    private static TValue[] ReadAll<TValue>(Stream message)
        where TValue : unmanaged
    {
        var values = new TValue[message.Length / Unsafe.SizeOf<TValue>()];
        message.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan()));
        return values;
    }

    private ArgumentException Mismatch(Launcher launcher) => new(
        $"The launcher ({launcher.Family}) started {launcher.Ranks} ranks, but the library {_library.Name} ({_library.Family}) sees {Size}: they do not match. "
        + "Use the launcher that came with the library, or set OWL_MPI_LIBRARY.");
}
