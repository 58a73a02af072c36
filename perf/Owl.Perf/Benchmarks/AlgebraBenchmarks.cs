using BenchmarkDotNet.Attributes;

namespace Owl.Perf.Benchmarks;

[GenericTypeArguments(typeof(float))]
[GenericTypeArguments(typeof(double))]
public class AlgebraBenchmarks<T>
    where T : unmanaged, INumberBase<T>
{
    private AlgebraJobs<T> _jobs = null!;

    public IEnumerable<Backend> Backends { get; } = Setup.Backends;

    [ParamsSource(nameof(Backends))]
    public Backend Backend { get; set; } = Backend.Auto;

    [Params(51, 400)]
    public int M { get; set; }

    [GlobalSetup]
    public void Prepare() => _jobs = M < 100 ? new(Backend, M, 128, 30) : new(Backend, M, 4000, 100);

    [GlobalCleanup]
    public void Release() => _jobs.Dispose();

    [Benchmark]
    public void Gemm() => _jobs.Gemm();

    [Benchmark]
    public void Syrk() => _jobs.Syrk();

    [Benchmark]
    public void Trsm() => _jobs.Trsm();

    [Benchmark]
    public void Cholesky() => _jobs.Cholesky();

    [Benchmark]
    public void Qr() => _jobs.Qr();

    [Benchmark]
    public void Eigen() => _jobs.Eigen();
}
