using BenchmarkDotNet.Attributes;

namespace Owl.Perf.Benchmarks;

/// <summary>One published iteration, line search included, at the paper's size.</summary>
[GenericTypeArguments(typeof(float))]
[GenericTypeArguments(typeof(double))]
public class StepBenchmarks<T>
    where T : unmanaged, INumberBase<T>
{
    private const int Steps = 20;

    private IterationRig<T> _rig = null!;

    public IEnumerable<Backend> Backends { get; } = Setup.Backends;

    [ParamsSource(nameof(Backends))]
    public Backend Backend { get; set; } = Backend.Auto;

    [Params(nameof(WeightForm.Dense), nameof(WeightForm.LowRank))]
    public string Form { get; set; } = "";

    [GlobalSetup]
    public void Prepare() => _rig = new IterationRig<T>(Setup.Paper<T>(), 0.01, 0.1, new RecoveryOptions { Backend = Backend, WeightForm = Enum.Parse<WeightForm>(Form) });

    [GlobalCleanup]
    public void Release() => _rig.Dispose();

    // Each call starts again from zero, so that it never times a solve that has already converged.
    [Benchmark(OperationsPerInvoke = Steps)]
    public void Step()
    {
        _rig.Iterate.Clear();
        _rig.Iteration.Run(0, strict: true, Steps);
    }
}
