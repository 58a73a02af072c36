using System.Text.RegularExpressions;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Diagnosers;
using BenchmarkDotNet.Environments;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.NoEmit;
using Perfolizer.Horology;

namespace Owl.Perf.Tracking;

/// <summary>The BenchmarkDotNet suite, whose results are stored in a file named after the processor.</summary>
internal static partial class Suite
{
    public static bool Run(string[] options)
    {
        Job job = Job.Default.WithWarmupCount(1).WithIterationCount(5).WithIterationTime(TimeInterval.FromMilliseconds(25)).WithUnrollFactor(1).WithEvaluateOverhead(false)
            .WithToolchain(InProcessNoEmitToolchain.Instance);
        IConfig config = DefaultConfig.Instance.AddDiagnoser(MemoryDiagnoser.Default).AddJob(job).WithArtifactsPath(Path.Combine("artifacts", "benchmarks"));
        var reports = BenchmarkSwitcher.FromAssembly(typeof(Suite).Assembly).Run(options.Length > 0 ? options : ["--filter", "*"], config).SelectMany(summary => summary.Reports).ToList();
        bool succeeded = reports.Count > 0 && reports.TrueForAll(report => report.Success);
        if (succeeded && options.Length == 0)
        {
            var cpu = HostEnvironmentInfo.GetCurrent().Cpu.Value;
            string processor = NotAWord().Replace($"{cpu.ProcessorName} {(System.Runtime.Intrinsics.Vector512.IsHardwareAccelerated ? 512 : 8 * Vector<byte>.Count)} bit", "-").ToLowerInvariant();
            File.WriteAllLines(
                Path.Combine(Directory.CreateDirectory(Path.Combine("perf", "results")).FullName, processor + ".tsv"),
                reports.Select(report => $"{Case.NameOf(report.BenchmarkCase)}\t{report.ResultStatistics!.Median:F0}\t{AllocatedBytes(report.BenchmarkCase)}")
                    .Order(StringComparer.Ordinal).Prepend("benchmark\tmedian nanoseconds\tbytes allocated"));
        }

        return succeeded;
    }

    /// <summary>Calls every benchmark once, untimed, so that CI notices one that has broken.</summary>
    public static bool RunOnce()
    {
        int count = 0;
        foreach (BenchmarkCase benchmark in Case.All)
        {
            using var prepared = new Case(benchmark);
            prepared.Call();
            count++;
        }

        Console.WriteLine($"{count} benchmarks ran.");
        return count > 0;
    }

    // In this process the memory diagnoser also counts what BenchmarkDotNet itself allocates between calls.
    private static long AllocatedBytes(BenchmarkCase benchmark)
    {
        using var prepared = new Case(benchmark);
        prepared.Call();
        long before = GC.GetAllocatedBytesForCurrentThread();
        prepared.Call();
        return GC.GetAllocatedBytesForCurrentThread() - before;
    }

    [GeneratedRegex("[^A-Za-z0-9]+")]
    private static partial Regex NotAWord();
}
