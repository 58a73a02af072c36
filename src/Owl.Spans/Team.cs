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

    private sealed class Crew
    {
        private const int Spins = 200;

        private readonly ManualResetEventSlim[] _start;
        private readonly ManualResetEventSlim[] _done;
        private ITeamWork? _work;
        private int _parts;
        private ExceptionDispatchInfo? _failure;

        public Crew(int helpers)
        {
            _start = new ManualResetEventSlim[helpers];
            _done = new ManualResetEventSlim[helpers];
            for (int i = 0; i < helpers; i++)
            {
                int helper = i;
                _start[i] = new(false, Spins);
                _done[i] = new(false, Spins);
                new Thread(() => Serve(helper)) { IsBackground = true, Name = "OwlFast worker" }.Start();
            }
        }

        public void Run(ITeamWork work, int parts)
        {
            (_work, _parts, _failure) = (work, parts, null);
            for (int i = 0; i < parts - 1; i++)
            {
                _done[i].Reset();
                _start[i].Set();
            }

            RunPart(work, 0);
            for (int i = 0; i < parts - 1; i++)
            {
                _done[i].Wait();
            }

            _work = null;
            _failure?.Throw();
        }

        public void Dismiss()
        {
            foreach (ManualResetEventSlim start in _start)
            {
                start.Set();
            }
        }

        private void Serve(int helper)
        {
            while (ServeOnce(helper))
            {
                _done[helper].Set();
            }
        }

        private bool ServeOnce(int helper)
        {
            _start[helper].Wait();
            _start[helper].Reset();
            if (_work is not { } work)
            {
                return false;
            }

            RunPart(work, helper + 1);
            return true;
        }

        private void RunPart(ITeamWork work, int part)
        {
            try
            {
                work.Run(part, _parts);
            }
            catch (Exception failure)
            {
                _failure = ExceptionDispatchInfo.Capture(failure);
            }
        }
    }
}
