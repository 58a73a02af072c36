using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Diagnosers;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.NoEmit;
using Owl.Perf.Reports;

Dictionary<string, Action<string[]>> reports = new()
{
    ["iteration"] = _ => IterationReport.Print(),
};

if (args is [string name, .. string[] rest] && reports.TryGetValue(name, out Action<string[]>? report))
{
    report(rest);
    return 0;
}

if (args is not ["bench", .. string[] options])
{
    Console.Error.WriteLine($"Usage: Owl.Perf bench [BenchmarkDotNet options] | {string.Join(" | ", reports.Keys)}");
    return 2;
}

IConfig config = DefaultConfig.Instance.AddDiagnoser(MemoryDiagnoser.Default).AddJob(Job.ShortRun.WithToolchain(InProcessNoEmitToolchain.Instance));
return BenchmarkSwitcher.FromAssembly(typeof(Program).Assembly).Run(options.Length > 0 ? options : ["--filter", "*"], config)
    .All(summary => summary.Reports.All(result => result.Success)) ? 0 : 1;
