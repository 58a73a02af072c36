namespace Owl.Cli.Mpi;

/// <summary>This process's place among the ranks, and the reduction of their summaries.</summary>
internal sealed class MpiWorld
{
    // The launcher ends every rank at an abort, and may not yet have passed on what this one wrote.
    private static readonly TimeSpan OutputDelay = TimeSpan.FromMilliseconds(200);

    private readonly MpiLibrary _library = MpiLibrary.Load();
    private bool _isFinished;

    private MpiWorld() => (Rank, Size) = _library.Start();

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
                byte[] length = new byte[sizeof(int)];
                _library.Receive(length, Rank + step);
                byte[] bytes = new byte[BitConverter.ToInt32(length)];
                _library.Receive(bytes, Rank + step);
                var message = new MemoryStream(bytes);
                string source = new BinaryReader(message).ReadString();
                using NamedSummary<T> theirs = SummaryFile.Read<T>(source, new MemoryStream(bytes, (int)message.Position, bytes.Length - (int)message.Position), options);
                summary.Merge(theirs);
            }
        }

        if (Rank > 0)
        {
            // The file that the columns came from goes first, so that a mismatch can name it.
            using var message = new MemoryStream();
            new BinaryWriter(message).Write(summary.Header.Source);
            SummaryFile.Write(message, summary);
            _library.Send(BitConverter.GetBytes((int)message.Length), Rank - step);
            _library.Send(message.GetBuffer().AsSpan(0, (int)message.Length), Rank - step);
        }

        _library.Finish();
        _isFinished = true;
        return Rank == 0;
    }
}
