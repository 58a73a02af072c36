namespace Owl.Cli.Mpi;

/// <summary>This process's place among the ranks, and the reduction of their summaries.</summary>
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

    /// <summary>Runs a job on this rank. A failure before the reduction is over stops every rank, since others would wait for this one.</summary>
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

    /// <summary>Merges the ranks' summaries up a binary tree, and ends MPI. True on rank 0, which then holds the whole.</summary>
    public bool Reduce<T>(NamedSummary<T> summary, SelectionOptions options)
        where T : unmanaged, INumberBase<T>
    {
        int step = 1;
        for (; step < Size && Rank % (2 * step) == 0; step *= 2)
        {
            if (Rank + step < Size)
            {
                using var name = Message.Receive(_library, Rank + step);
                using var message = Message.Receive(_library, Rank + step);
                using NamedSummary<T> theirs = SummaryFile.Read<T>(new BinaryReader(name).ReadString(), message, options);
                summary.Merge(theirs);
            }
        }

        if (Rank > 0)
        {
            // The file that the columns came from goes first, so that a mismatch can name it.
            using Message name = new(), message = new();
            new BinaryWriter(name).Write(summary.Header.Source);
            SummaryFile.Write(message, summary);
            name.Send(_library, Rank - step);
            message.Send(_library, Rank - step);
        }

        _library.Finish();
        _isFinished = true;
        return Rank == 0;
    }

    private ArgumentException Mismatch(Launcher launcher) => new(
        $"The launcher ({launcher.Family}) started {launcher.Ranks} ranks, but the library {_library.Name} ({_library.Family}) sees {Size}: they do not match. "
        + "Use the launcher that came with the library, or set OWL_MPI_LIBRARY.");
}
