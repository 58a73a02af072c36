using BenchmarkDotNet.Attributes;

namespace Owl.Perf.Benchmarks;

[GenericTypeArguments(typeof(float))]
[GenericTypeArguments(typeof(double))]
public class SelectionBenchmarks<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Matrix<T> _wide = new Random(1).Gaussian<T>(60, 2000);
    private readonly Matrix<T> _tall = new Random(1).Gaussian<T>(10_000, 100);
    private readonly Matrix<T> _square = new Random(1).Gaussian<T>(600, 600);

    public IEnumerable<Backend> Backends { get; } = Setup.Backends;

    [ParamsSource(nameof(Backends))]
    public Backend Backend { get; set; } = Backend.Auto;

    private SelectionOptions Options => new() { Backend = Backend, Threads = 1, Effort = Effort.Fast };

    [Benchmark]
    public void Wide() => Features.Select(_wide, 20, options: Options);

    [Benchmark]
    public void Tall() => Features.Select(_tall, 20, options: Options);

    [Benchmark]
    public void Square() => Features.Select(_square, 20, options: Options);
}
