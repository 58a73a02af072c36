using BenchmarkDotNet.Attributes;

namespace Owl.Perf.Benchmarks;

/// <summary>Whole warm solves at the paper's size, with noise.</summary>
[GenericTypeArguments(typeof(float))]
[GenericTypeArguments(typeof(double))]
public class SolveBenchmarks<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Planted<T> _problem = Setup.Paper<T>();
    private readonly Matrix<T> _z = new(128, 30);
    private RecoverySolver<T> _solver = null!;

    public IEnumerable<Backend> Backends { get; } = Setup.Backends;

    [ParamsSource(nameof(Backends))]
    public Backend Backend { get; set; } = Backend.Auto;

    [Params(SolverMethod.Auto, SolverMethod.Owl, SolverMethod.L21, SolverMethod.Greedy)]
    public SolverMethod Method { get; set; }

    [GlobalSetup]
    public void Prepare() => _solver = Setup.Solver(_problem.A, _problem.Y, new RecoveryOptions { Backend = Backend, Method = Method });

    [GlobalCleanup]
    public void Release() => _solver.Dispose();

    [Benchmark]
    public void Solve() => _solver.Solve(_problem.Y, _z, default, new SolveRequest { NoiseLevel = _problem.Noise });
}
