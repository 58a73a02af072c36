using Owl.Solver.Execution;

namespace Owl.Native;

/// <summary>Asks the caller's should_stop, on the caller's thread alone and at most once in each interval.</summary>
internal sealed unsafe class CallersStop(delegate* unmanaged<void*, int> shouldStop, void* context, double interval) : IStop
{
    private readonly int _thread = Environment.CurrentManagedThreadId;
    private readonly long _milliseconds = (long)Math.Ceiling(1000 * interval);

    // Every loop of a solve reads this clock, so it is the coarse one, which is cheaper.
    private long _asked = Environment.TickCount64;
    private volatile bool _isWanted;

    public bool IsWanted
    {
        get
        {
            if (!_isWanted && Environment.TickCount64 - _asked >= _milliseconds && Environment.CurrentManagedThreadId == _thread)
            {
                _isWanted = shouldStop(context) != 0;
                _asked = Environment.TickCount64;
            }

            return _isWanted;
        }
    }
}
