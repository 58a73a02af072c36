using System.Diagnostics;
using BenchmarkDotNet.Running;

namespace Owl.Perf.Tracking;

/// <summary>
/// Compares two builds. Each runs as a server that times one short turn of a benchmark on request, and
/// the turns alternate, so both builds meet the same noise.
/// </summary>
internal static class Comparison
{
    private const int Turns = 15;
    private const double TurnSeconds = 4e-3;
    private const double AllowedRatio = 1.1;

    // Where code and data land in memory can slow one process for its whole life, so a suspect must fail in new processes too.
    private const int Attempts = 3;

    public static bool Run(string[] arguments)
    {
        (string[]? suspects, Dictionary<string, string> verdicts, int compared) = (null, [], 0);
        for (int attempt = 0; attempt < Attempts && suspects is not []; attempt++)
        {
            using Server before = new(arguments[0]), after = new(arguments[1]);
            string[] names = suspects ?? [.. before.Names.Intersect(after.Names).Where(name => arguments.Length < 3 || name.Contains(arguments[2], StringComparison.Ordinal))];
            verdicts = names.Select(name => (name, Fault: Judge(before, after, name))).Where(pair => pair.Fault is not null).ToDictionary(pair => pair.name, pair => pair.Fault!);
            (suspects, compared) = ([.. verdicts.Keys], Math.Max(compared, names.Length));
        }

        foreach ((string name, string fault) in verdicts)
        {
            Console.WriteLine($"{name}: {fault}");
        }

        Console.WriteLine($"{compared} benchmarks compared, {verdicts.Count} worse.");
        return compared > 0 && verdicts.Count == 0;
    }

    /// <summary>Prints the names, then answers each name that it is sent with the seconds and bytes of one call.</summary>
    public static void Serve()
    {
        // On one core, the two servers share its speed and its neighbours.
        if (OperatingSystem.IsLinux() || OperatingSystem.IsWindows())
        {
            using var self = Process.GetCurrentProcess();
            self.ProcessorAffinity &= -self.ProcessorAffinity;
        }

        Dictionary<string, BenchmarkCase> all = Case.All.ToDictionary(Case.NameOf);
        Console.WriteLine(string.Join(' ', all.Keys));
        (string? current, Case? prepared, int calls) = (null, null, 1);
        while (Console.ReadLine() is { } name)
        {
            if (name != current)
            {
                prepared?.Dispose();
                (current, prepared) = (name, new Case(all[name]));
                prepared.Call();
                calls = (int)Math.Ceiling(TurnSeconds / Math.Min(Timing.Seconds(prepared.Call), Timing.Seconds(prepared.Call)));
            }

            long bytes = GC.GetAllocatedBytesForCurrentThread();
            double seconds = Timing.Seconds(prepared!.Call, calls);
            bytes = GC.GetAllocatedBytesForCurrentThread() - bytes;
            Console.WriteLine($"{seconds} {Math.Ceiling((double)bytes / calls)}");
        }
    }

    private static string? Judge(Server before, Server after, string name)
    {
        (Sample Before, Sample After)[] turns = [.. Enumerable.Range(0, Turns).Select(_ => (before.Measure(name), after.Measure(name)))];
        (double oldBytes, double newBytes) = (turns.Min(turn => turn.Before.Bytes), turns.Min(turn => turn.After.Bytes));
        double[] ratios = [.. turns.Select(turn => turn.After.Seconds / turn.Before.Seconds)];

        // Beyond the noise: three turns in four were slower by more than the allowance.
        return newBytes > oldBytes ? $"allocates {newBytes} bytes, against {oldBytes}"
            : Timing.Percentile(ratios, 25) > AllowedRatio ? $"{Timing.Percentile(ratios, 50):F2} times as slow"
            : null;
    }

    private readonly record struct Sample(double Seconds, double Bytes);

    private sealed class Server : IDisposable
    {
        private readonly Process _process;

        public Server(string assembly)
        {
            _process = Process.Start(new ProcessStartInfo("dotnet", [assembly, "serve"]) { RedirectStandardInput = true, RedirectStandardOutput = true })!;
            Names = Reply();
        }

        public string[] Names { get; }

        public Sample Measure(string name)
        {
            _process.StandardInput.WriteLine(name);
            string[] reply = Reply();
            return new(double.Parse(reply[0], null), double.Parse(reply[1], null));
        }

        public void Dispose()
        {
            _process.StandardInput.Close();
            _process.WaitForExit();
            _process.Dispose();
        }

        private string[] Reply() => _process.StandardOutput.ReadLine()?.Split(' ') ?? throw new InvalidOperationException("A benchmark server ended early.");
    }
}
