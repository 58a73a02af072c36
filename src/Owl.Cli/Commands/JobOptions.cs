using System.Diagnostics;
using Owl.Cli.Output;

namespace Owl.Cli.Commands;

/// <summary>The options that say how the tool runs a job and prints its answer.</summary>
internal sealed class JobOptions
{
    private readonly Option<double?> _timeLimit = (Option<double?>)TableFlags.FlagOf(OptionTable.TimeLimit);
    private readonly Option<bool> _json = new("--json") { Description = "Print one JSON object, and nothing else, on standard output." };

    public JobOptions(Command command) => command.AddAll(_timeLimit, _json, Repeat);

    public Option<int?> Repeat { get; } = Words.Number<int>("--repeat", "N", "Report the median time of N runs, after warming up.", 1, 1_000_000);

    public static Option<bool> ForceOption() => new("--force") { Description = "Replace a file even if it is not an earlier output of the same kind." };

    public JobSettings Read(ParseResult parsed) =>
        new(parsed.GetValue(_timeLimit) is { } seconds ? TimeSpan.FromSeconds(seconds) : null, parsed.GetValue(Repeat), parsed.GetValue(_json));
}

internal sealed record JobSettings(TimeSpan? Budget, int? Repeat, bool Json)
{
    // The runtime recompiles hot methods in the background, and needs about this long to finish.
    private static readonly TimeSpan WarmUp = TimeSpan.FromSeconds(1.5);

    /// <summary>Prints the notices, and then the answer as JSON or for people.</summary>
    public void Print(Terminal terminal, IEnumerable<string> notices, Func<Page> page, Action<JsonObjectWriter> write)
    {
        terminal.Notify(notices);
        if (Json)
        {
            terminal.Out.WriteLine(JsonObjectWriter.ToText(write));
        }
        else
        {
            page().Print(terminal);
        }
    }

    /// <summary>As <see cref="Time"/>, with the activity shown on a terminal.</summary>
    public (TResult Result, double Seconds) TimeInView<TResult>(Terminal terminal, Func<string> activity, Func<TResult> job) =>
        terminal.IsErrorInteractive && Repeat is null
            ? Screen.WithActivity(terminal.Error, activity, () => Time(job, terminal.Interrupt))
            : Time(job, terminal.Interrupt);

    /// <summary>Runs the job once or, with --repeat, warms it up and takes the median time.</summary>
    public (TResult Result, double Seconds) Time<TResult>(Func<TResult> job, CancellationToken interrupt)
    {
        long start = Stopwatch.GetTimestamp();
        TResult result = job();
        List<double> seconds = [];
        double first = Stopwatch.GetElapsedTime(start).TotalSeconds;
        while (seconds.Count < Repeat && !interrupt.IsCancellationRequested)
        {
            long run = Stopwatch.GetTimestamp();
            job();
            if (Stopwatch.GetElapsedTime(start, run) >= WarmUp && !interrupt.IsCancellationRequested)
            {
                seconds.Add(Stopwatch.GetElapsedTime(run).TotalSeconds);
            }
        }

        seconds.Sort();
        return (result, seconds.Count == 0 ? first : (seconds[seconds.Count / 2] + seconds[(seconds.Count - 1) / 2]) / 2);
    }
}
