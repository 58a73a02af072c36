using System.Diagnostics;

namespace Owl.Perf;

/// <summary>The backends and problems that the benchmarks and reports share.</summary>
internal static class Setup
{
    /// <summary>The pinned backends that this machine has.</summary>
    public static Backend[] Backends { get; } =
    [
        Backend.Managed,
        .. Backend.Probe().Where(probe => probe.Outcome == "loaded").Select(probe => probe.Library == "mkl" ? Backend.Mkl() : Backend.OpenBlas()),
    ];

    public static Planted<T> Paper<T>(int seed = 7)
        where T : unmanaged, INumberBase<T> => Planted<T>.Draw(seed, noise: 0.1);

    public static Planted<T> Large<T>(int seed = 7)
        where T : unmanaged, INumberBase<T> => Planted<T>.Draw(seed, m: 400, n: 4000, s: 150, k: 100, rank: 25, noise: 0.05);

    /// <summary>Runs a program to its end, and returns what it printed.</summary>
    public static string Output(params string[] command)
    {
        using var process = Process.Start(new ProcessStartInfo(command[0], command[1..]) { RedirectStandardOutput = true, RedirectStandardError = true })!;
        Task<string> error = process.StandardError.ReadToEndAsync();
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return process.ExitCode == 0 ? output : throw new InvalidOperationException($"{string.Join(' ', command)} failed: {error.Result}");
    }

    /// <summary>Runs seeded trials on all cores. The seeds start far from those that the tests and the tuning used.</summary>
    public static TResult[] Trials<TResult>(int count, Func<int, TResult> trial) => [.. Enumerable.Range(50_000, count).AsParallel().AsOrdered().Select(trial)];

    /// <summary>A solver on a prepared A, which it alone keeps alive.</summary>
    public static RecoverySolver<T> Solver<T>(Matrix<T> a, Matrix<T> y, RecoveryOptions? options)
        where T : unmanaged, INumberBase<T>
    {
        using var matrix = new PreparedMatrix<T>(a);
        return new RecoverySolver<T>(matrix, y.Columns, options);
    }

    public static void PrintHeading(params string[] headings)
    {
        Console.WriteLine();
        PrintRow(headings);
        PrintRow([.. headings.Select(_ => "---")]);
    }

    public static void PrintRow(params string[] cells) => Console.WriteLine($"| {string.Join(" | ", cells)} |");
}
