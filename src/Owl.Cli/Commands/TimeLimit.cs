using System.Diagnostics;

namespace Owl.Cli.Commands;

/// <summary>A command's --time-limit, which counts the reading of its files too. With --repeat, each run has the whole of it.</summary>
internal sealed class TimeLimit : IDisposable
{
    // Files that take a moment are always read, so that even a limit of 0 gets an answer.
    private const long BriefBytes = 4 << 20;
    private static readonly TimeSpan Grace = TimeSpan.FromMilliseconds(300);

    private readonly long _started = Stopwatch.GetTimestamp();
    private readonly JobSettings _job;
    private readonly CancellationTokenSource _reading;

    public TimeLimit(JobSettings job, Terminal terminal, IEnumerable<string?> files)
    {
        (_job, _reading) = (job, CancellationTokenSource.CreateLinkedTokenSource(terminal.Interrupt));
        Reading = terminal with { Interrupt = _reading.Token };

        // A pipe has no length, and may go on for ever.
        static long Bytes(string path) => new FileInfo(Inputs.Split(path).File) is { Exists: true, Length: > 0 and long length } ? length : BriefBytes;
        if (job is { Repeat: null, Budget: { TotalDays: < 1 } budget } && files.OfType<string>().Where(Inputs.Exists).Sum(Bytes) >= BriefBytes)
        {
            _reading.CancelAfter(budget + Grace);
        }
    }

    /// <summary>The terminal for readers, which the limit interrupts too.</summary>
    public Terminal Reading { get; }

    public TimeSpan? Left => _job.Repeat is null ? _job.Budget - Stopwatch.GetElapsedTime(_started) : _job.Budget;

    /// <summary>The same output, but if it is a pipe, Ctrl-C and the limit end the wait for its reader.</summary>
    public OutputFile Bound(OutputFile file) => file with { IsStopped = () => _reading.IsCancellationRequested || Stopwatch.GetElapsedTime(_started) >= _job.Budget };

    public void Dispose() => _reading.Dispose();
}
