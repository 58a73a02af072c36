using System.Diagnostics;
using Owl.Solver.Execution;

namespace Owl.Native;

/// <summary>Asks the caller's should_stop, on the caller's thread alone and at most once in each interval.</summary>
internal sealed unsafe class CallersStop(delegate* unmanaged<void*, int> shouldStop, void* context, double interval) : IStop, IAlarm
{
    private readonly int _thread = Environment.CurrentManagedThreadId;
    private readonly long _ticks = (long)(interval * Stopwatch.Frequency);
    private long _asked = Stopwatch.GetTimestamp();
    private volatile bool _isWanted;

    public bool IsWanted
    {
        get
        {
            if (!_isWanted && Environment.CurrentManagedThreadId == _thread && Stopwatch.GetTimestamp() - _asked >= _ticks)
            {
                _isWanted = shouldStop(context) != 0;
                _asked = Stopwatch.GetTimestamp();
            }

            return _isWanted;
        }
    }

    /// <summary>For work that comes before there is any answer to return.</summary>
    public void Check()
    {
        if (IsWanted)
        {
            throw new OperationCanceledException("The call was cancelled before there was an answer.");
        }
    }
}
