using BenchmarkDotNet.Attributes;

namespace Owl.Perf.Benchmarks;

[GenericTypeArguments(typeof(float))]
[GenericTypeArguments(typeof(double))]
public class RowKernelBenchmarks<T>
    where T : unmanaged, INumberBase<T>
{
    private const int Rows = 128;

    private readonly double[] _norms = new double[Rows];
    private Matrix<T> _matrix = null!;

    [Params(3, 16, 30)]
    public int Columns { get; set; }

    [GlobalSetup]
    public void Prepare() => _matrix = new Random(1).Gaussian<T>(Rows, Columns);

    [Benchmark]
    public void Norms() => RowKernels.Norms<T>(_matrix, _norms);

    // A threshold lost in rounding does all the work and leaves the data as it was.
    [Benchmark]
    public void Shrink() => RowKernels.Shrink(_matrix.Span, 1e-30);
}
