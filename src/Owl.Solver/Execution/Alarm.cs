namespace Owl.Solver.Execution;

/// <summary>
/// Abandons a long call some time after the clock is up. The searches read the clock between their steps and
/// end by themselves; this is for a single step, such as a large factorisation, that would keep the caller waiting.
/// </summary>
internal sealed class Alarm : IAlarm
{
    // Enough for a search that has seen the clock to write its answer.
    private static readonly TimeSpan Grace = TimeSpan.FromMilliseconds(100);

    private Clock _clock;
    private long _firstSeen;

    public void Set(Clock clock) => (_clock, _firstSeen) = (clock, 0);

    public void Check()
    {
        if (!_clock.IsUp)
        {
            return;
        }

        long firstSeen = Interlocked.CompareExchange(ref _firstSeen, System.Diagnostics.Stopwatch.GetTimestamp(), 0);
        if (firstSeen != 0 && System.Diagnostics.Stopwatch.GetElapsedTime(firstSeen) > Grace)
        {
            throw new OperationCanceledException();
        }
    }
}
