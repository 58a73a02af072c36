using System.Diagnostics;

namespace Owl.Solver.Execution;

/// <summary>A deadline and a cancellation token. Asking costs about 20 ns, so every loop asks.</summary>
internal readonly struct Clock
{
    private readonly TimeSpan? _budget;
    private readonly CancellationToken _token;
    private readonly IStop? _stop;

    private Clock(long started, TimeSpan? budget, IStop? stop, CancellationToken token) => (Started, _budget, _stop, _token) = (started, budget, stop, token);

    public long Started { get; }

    /// <summary>Why the work must stop now, or null.</summary>
    public SolveStatus? Interruption =>
        _token.IsCancellationRequested || _stop is { IsWanted: true } ? SolveStatus.Cancelled
        : _budget is { } budget && Stopwatch.GetElapsedTime(Started) >= budget ? SolveStatus.OutOfTime
        : null;

    public bool IsUp => Interruption is not null;

    public static Clock Start(TimeSpan? budget, CancellationToken token) =>
        new(Stopwatch.GetTimestamp(), budget < TimeSpan.Zero ? TimeSpan.Zero : budget, null, token);

    /// <summary>Null if an <see cref="Alarm"/> on this clock ends the work.</summary>
    public TResult? UnlessAbandoned<TResult>(Func<TResult?> work)
        where TResult : class
    {
        try
        {
            return work();
        }
        catch (OperationCanceledException) when (IsUp)
        {
            return null;
        }
    }

    /// <summary>The same clock or, if it has no deadline, one that is up so long from now.</summary>
    public Clock OrFor(TimeSpan time) => _budget is null ? new(Stopwatch.GetTimestamp(), time, _stop, _token) : this;

    public Clock StoppedBy(IStop stop) => new(Started, _budget, stop, _token);

    /// <summary>The same clock, but up early enough to leave this long for writing the answer. It takes at most a quarter of the budget.</summary>
    public Clock Reserving(double seconds) => _budget is { } budget
        ? new(Started, budget - TimeSpan.FromSeconds(Math.Min(seconds, budget.TotalSeconds / 4)), _stop, _token)
        : this;
}
