using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;

namespace Owl.Spans;

/// <summary>Work that splits into parts that share nothing writable.</summary>
internal interface ITeamWork
{
    void Run(int part, int parts);
}

/// <summary>
/// Threads that run the parts of one piece of work with the caller. Unlike Parallel.For a round
/// allocates nothing and starts in microseconds, so it can sit inside an iteration.
/// </summary>
internal sealed class Team(int size) : IDisposable
{
    private const long OperationsPerPart = 1 << 16;

    private Crew? _crew;

    // The threads hold only the crew, so a team that was never disposed can still be collected.
    ~Team() => _crew?.Dismiss();

    public int Size { get; } = size;

    /// <summary>Whether a round is under way. A part must not start another.</summary>
    public bool IsRunning { get; private set; }

    /// <summary>The part of 0..length that one member takes, cut at multiples of the grain.</summary>
    public static (int Start, int Count) Share(int length, int part, int parts, int grain)
    {
        long grains = (length + (long)grain - 1) / grain;
        int start = (int)Math.Min(length, grains * part / parts * grain);
        return (start, (int)Math.Min(length, grains * (part + 1) / parts * grain) - start);
    }

    public void Run(ITeamWork work, int parts)
    {
        if (parts <= 1)
        {
            work.Run(0, 1);
            return;
        }

        IsRunning = true;
        try
        {
            (_crew ??= new Crew(Size - 1)).Run(work, parts);
        }
        finally
        {
            IsRunning = false;
        }
    }

    /// <summary>How many threads are worth waking for this many operations.</summary>
    public int PartsFor(long operations) => (int)Math.Clamp(operations / OperationsPerPart, 1, Size);

    /// <summary>Runs the body for each index, on as many threads as its cost repays. This allocates, so it is for set-up work.</summary>
    public void ForEach(int count, long operationsEach, Action<int> body) => Run(new Loop(count, body), PartsFor(count * operationsEach));

    public void Dispose()
    {
        _crew?.Dismiss();
        _crew = null;
        GC.SuppressFinalize(this);
    }

    private sealed class Loop(int length, Action<int> body) : ITeamWork
    {
        public void Run(int part, int parts)
        {
            (int start, int count) = Share(length, part, parts, 1);
            for (int index = start; index < start + count; index++)
            {
                body(index);
            }
        }
    }

    // Whoever is free takes the next part, so the caller never waits for a helper that has yet to wake.
    [System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1001", Justification = "An event holds nothing to release unless its wait handle is asked for.")]
    private sealed class Crew
    {
        private const int Spins = 200;

        private readonly ManualResetEventSlim[] _start;
        private readonly ManualResetEventSlim _done = new(false, Spins);
        private ITeamWork? _work;
        private int _parts;
        private int _untaken;
        private int _unfinished;
        private volatile bool _isDismissed;
        private ExceptionDispatchInfo? _failure;

        public Crew(int helpers)
        {
            _start = [.. Enumerable.Range(0, helpers).Select(_ => new ManualResetEventSlim(false, Spins))];
            foreach (ManualResetEventSlim start in _start)
            {
                new Thread(() => Serve(start)) { IsBackground = true, Name = "OwlFast worker" }.Start();
            }
        }

        public void Run(ITeamWork work, int parts)
        {
            (_work, _parts, _unfinished, _failure) = (work, parts, parts, null);
            _done.Reset();
            Volatile.Write(ref _untaken, parts - 1);
            for (int i = 0; i < parts - 1; i++)
            {
                _start[i].Set();
            }

            RunPart(0);
            TakeParts();
            _done.Wait();
            _work = null;
            _failure?.Throw();
        }

        public void Dismiss()
        {
            _isDismissed = true;
            Array.ForEach(_start, start => start.Set());
        }

        private void Serve(ManualResetEventSlim start)
        {
            while (!_isDismissed)
            {
                start.Wait();
                start.Reset();
                TakeParts();
            }
        }

        private void TakeParts()
        {
            while (Volatile.Read(ref _untaken) is > 0 and int part)
            {
                if (Interlocked.CompareExchange(ref _untaken, part - 1, part) == part)
                {
                    RunPart(part);
                }
            }
        }

        [MethodImpl(MethodImplOptions.NoInlining)]
        private void RunPart(int part)
        {
            try
            {
                _work!.Run(part, _parts);
            }
            catch (Exception failure)
            {
                _failure = ExceptionDispatchInfo.Capture(failure);
            }

            if (Interlocked.Decrement(ref _unfinished) == 0)
            {
                _done.Set();
            }
        }
    }
}
