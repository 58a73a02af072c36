using System.Diagnostics;
using Owl.Cli.Output;
using Owl.Lapack;

namespace Owl.Cli.Commands;

/// <summary>The options that recover and select share.</summary>
internal sealed class JobOptions
{
    private readonly Option<string> _method;
    private readonly Option<string> _effort = Words.Choice("--effort", "How long the method auto goes on trying. Default: normal.", "fast", "normal", "thorough");
    private readonly Option<int?> _seed = Words.Number<int>("--seed", "N", "The seed of random restarts and folds.", 0);
    private readonly Option<string> _backend = Words.Choice("--backend", "Who does the linear algebra.", Spelling.Backends);
    private readonly Option<int?> _threads = ThreadsOption();
    private readonly Option<double?> _timeLimit = Words.Number<double>("--time-limit", "SECONDS", "Stop with the best answer so far after this long.", 0, 1e9);
    private readonly Option<bool> _json = new("--json") { Description = "Print one JSON object, and nothing else, on standard output." };

    public JobOptions(Command command, string[] methods)
    {
        _method = Words.Choice("--method", "The algorithm. Default: auto.", methods);
        command.AddAll(_method, _effort, _seed, _json, _backend, _threads, _timeLimit, Repeat);
    }

    public Option<int?> Repeat { get; } = Words.Number<int>("--repeat", "N", "Report the median time of N runs, after warming up.", 1, 1_000_000);

    public static Option<int?> ThreadsOption() => Words.Number<int>("--threads", "N", "How many threads share a large job. Default: all cores.", 1, 1024);

    public static Option<bool> ForceOption() => new("--force") { Description = "Replace a file even if it is not an earlier output of the same kind." };

    public JobSettings Read(ParseResult parsed, int defaultThreads) => new(
        parsed.Read<SolverMethod>(_method) ?? SolverMethod.Auto,
        parsed.Read<Effort>(_effort) ?? Effort.Normal,
        parsed.GetValue(_seed) ?? 0,
        Spelling.ParseBackend(parsed.GetValue(_backend)),
        parsed.GetValue(_threads) ?? defaultThreads,
        parsed.GetValue(_timeLimit) is { } seconds ? TimeSpan.FromSeconds(seconds) : null,
        parsed.GetValue(Repeat),
        parsed.GetValue(_json));
}

internal sealed record JobSettings(SolverMethod Method, Effort Effort, int Seed, Backend Backend, int Threads, TimeSpan? Budget, int? Repeat, bool Json)
{
    // The runtime recompiles hot methods in the background, and needs about this long to finish.
    private static readonly TimeSpan WarmUp = TimeSpan.FromSeconds(1.5);

    public JobFacts Facts(double seconds) => new(Method, Backend, seconds);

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
