namespace Owl.Solver.Execution;

/// <summary>
/// Turns use from two threads at once, or after disposal, into an exception before any memory is touched.
/// A use also keeps the owner alive: pointers into its native memory do not, and the collector could free it in mid-call.
/// </summary>
internal sealed class UseGuard(object owner, string name)
{
    private const int Idle = 0;
    private const int Busy = 1;
    private const int Closed = 2;
    private const int Parked = 3;

    private int _state;

    public Use Enter()
    {
        int state = Interlocked.CompareExchange(ref _state, Busy, Idle);
        return state switch
        {
            Idle => new Use(this),
            Busy => throw new InvalidOperationException($"This {name} is in use on another thread. Give each thread its own."),
            Parked => throw new InvalidOperationException($"This {name} was returned to its pool. Rent it again before using it."),
            _ => throw new ObjectDisposedException(name),
        };
    }

    /// <summary>Bars use while the owner lies in a pool. It throws as <see cref="Enter"/> does.</summary>
    public void Park()
    {
        Enter();
        Volatile.Write(ref _state, Parked);
    }

    /// <summary>False if the owner was not parked.</summary>
    public bool Unpark() => Interlocked.CompareExchange(ref _state, Idle, Parked) == Parked;

    /// <summary>Waits for a use that is under way. True for the one caller that must release the resources.</summary>
    public bool Close()
    {
        var wait = default(SpinWait);
        int state;
        while ((state = Interlocked.CompareExchange(ref _state, Closed, Idle)) == Busy)
        {
            wait.SpinOnce();
        }

        return state == Idle;
    }

    private void Leave()
    {
        Volatile.Write(ref _state, Idle);
        GC.KeepAlive(owner);
    }

    public readonly ref struct Use(UseGuard guard)
    {
        public void Dispose() => guard.Leave();
    }
}
