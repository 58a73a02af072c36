using BenchmarkDotNet.Attributes;

namespace Owl.Perf.Benchmarks;

/// <summary>One-shot solves, with the preparation of A, at the larger shapes on which the peers are raced.</summary>
[GenericTypeArguments(typeof(double))]
public class ShapeBenchmarks<T>
    where T : unmanaged, INumberBase<T>
{
    private Planted<T> _problem = null!;

    [Params("400x4000", "2000x2000", "2000x20000")]
    public string Shape { get; set; } = "";

    [GlobalSetup]
    public void Draw() => _problem = Shape switch
    {
        "400x4000" => Setup.Large<T>(),
        "2000x2000" => Planted<T>.Draw(7, m: 2000, n: 2000, s: 20, k: 20, rank: 20, noise: 0.02),
        _ => Planted<T>.Draw(7, m: 2000, n: 20_000, s: 40, k: 20, rank: 20, noise: 0.01),
    };

    [GlobalCleanup]
    public void Release() => _problem = null!;

    [Benchmark]
    public void Recover() => JointSparse.Recover(_problem.A, _problem.Y, new SolveRequest { NoiseLevel = _problem.Noise });

    [Benchmark]
    public void Lasso() => JointSparse.Recover(_problem.A, _problem.Y, new SolveRequest { Alpha = 0.01 }, new RecoveryOptions { Method = SolverMethod.L21 });
}
