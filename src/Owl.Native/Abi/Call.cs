using System.Text.Unicode;
using Owl.Solver.Execution;

namespace Owl.Native.Abi;

/// <summary>owl_call.</summary>
internal unsafe struct Call
{
    private const int MessageBytes = 1024;

    public readonly nuint Size;
    public fixed byte Message[MessageBytes];
    private readonly Optional _timeLimit;
    private readonly delegate* unmanaged<void*, int> _shouldStop;
    private readonly void* _context;
    private readonly double _stopInterval;

    /// <summary>Starts the time limit.</summary>
    public static Clock Start(Call* given)
    {
        Call call = Sized.Read(given, "call");
        JobOption limit = OptionTable.TimeLimit;
        Checks.InRange(call._timeLimit.Value, limit.Low, limit.High, limit.Name);
        TimeSpan? budget = call._timeLimit.Value is { } seconds ? TimeSpan.FromSeconds(seconds) : null;
        var clock = Clock.Start(budget, CancellationToken.None);
        if (call._shouldStop is null)
        {
            return clock;
        }

        Checks.InRange(call._stopInterval, limit.Low, limit.High, "stop_interval");
        return clock.StoppedBy(new CallersStop(call._shouldStop, call._context, call._stopInterval));
    }

    /// <summary>Writes the message, cut at a whole character, if the caller has room for one.</summary>
    public static void Say(Call* given, string message)
    {
        if (given is not null && given->Size >= (nuint)(sizeof(nuint) + MessageBytes))
        {
            _ = Utf8.FromUtf16(message, new Span<byte>(given->Message, MessageBytes - 1), out _, out int length);
            given->Message[length] = 0;
        }
    }
}
