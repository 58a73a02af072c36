using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Owl.Lapack.Managed;

namespace Owl.Perf.Reports;

/// <summary>The roofline: this core's limits, each hot kernel's share of the one that bounds it, and the backends side by side.</summary>
internal static class KernelReport
{
    private const int PeakSteps = 20_000;
    private const int Accumulators = 12;

    public static void Print()
    {
        Backend[] backends = [Backend.Auto, .. Setup.Backends];
        Setup.PrintHeading(["GFLOP/s, double", "FMA peak", .. backends.Select(backend => backend.Name), "auto over peak", "auto over best"]);
        foreach ((int m, int n, int k) in (ValueTuple<int, int, int>[])[(51, 128, 10), (51, 128, 30), (200, 1000, 50), (400, 4000, 25), (400, 4000, 100)])
        {
            AlgebraJobs<double>[] jobs = [.. backends.Select(backend => new AlgebraJobs<double>(backend, m, n, k))];
            Row($"GEMM AᴴR, {m}×{n}, K = {k}", 2.0 * m * n * k, jobs, job => job.Gemm);
            Row($"GEMM AZ, {m}×{n}, K = {k}", 2.0 * m * n * k, jobs, job => job.GemmAdjoint);
            if (k >= 30)
            {
                Row($"SYRK {m}×{n}", 1.0 * m * m * n, jobs, job => job.Syrk);
                Row($"TRSM {m}×{n}", 1.0 * m * m * n, jobs, job => job.Trsm);
                Row($"Cholesky {m}", m * m * (m / 3.0), jobs, job => job.Cholesky);
            }

            Array.ForEach(jobs, job => job.Dispose());
        }

        PrintStreaming();
        PrintRows<double>();
        PrintRows<float>();
    }

    private static void Row(string label, double operations, AlgebraJobs<double>[] jobs, Func<AlgebraJobs<double>, Action> pick)
    {
        int lanes = Product<double>.NativeVectorBits / 64;
        Action peak = lanes == 8 ? () => Peak<Vector512<double>, Simd512<double>>() : lanes == 4 ? () => Peak<Vector256<double>, Simd256<double>>() : () => Peak<Vector128<double>, Simd128<double>>();
        double[] times = Timing.Medians(0.4, [peak, .. jobs.Select(pick)]), rates = [.. times.Select((time, i) => (i == 0 ? 2.0 * PeakSteps * Accumulators * lanes : operations) / time / 1e9)];
        Setup.PrintRow([label, .. rates.Select(rate => $"{rate:F1}"), $"{rates[1] / rates[0]:0%}", $"{rates[1] / rates[2..].Max():0%}"]);
    }

    private static void PrintStreaming()
    {
        const int Rows = 200_000, Columns = 200;
        var matrix = new Matrix<double>(Rows, Columns);
        matrix.Values.Span.Fill(1);
        (double[] x, double[] first, double[] second) = (new double[Columns], new double[Rows], new double[Rows]);
        double[] times = Timing.Medians(1, () => TensorPrimitives.Sum<double>(matrix.Values.Span), () => RowKernels.Norms<double>(matrix, first), () => RowKernels.DotPairs<double>(matrix, x, x, first, second));
        Setup.PrintHeading("320 MB from memory", "GB/s", "over a plain sum");
        foreach ((string label, double time) in ((string[])["plain sum: the bandwidth", "row norms", "the pass of a greedy step"]).Zip(times))
        {
            Setup.PrintRow(label, $"{8e-9 * Rows * Columns / time:F1}", $"{times[0] / time:0%}");
        }
    }

    private static void PrintRows<T>()
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        const int Rows = 128;
        Setup.PrintHeading($"128 rows of {typeof(T).Name}", "norms", "times TensorPrimitives' speed", "a scalar loop's", "shrinkage", "times TensorPrimitives' speed", "a scalar loop's");
        foreach (int columns in (int[])[1, 3, 8, 16, 30, 100])
        {
            (Matrix<T> matrix, double[] norms) = (new Random(1).Gaussian<T>(Rows, columns), new double[Rows]);
            T[] values = matrix.Values.ToArray();
            double[] times = Timing.Medians(
                0.15,
                () => RowKernels.Norms<T>(matrix, norms),
                () => ByRow(values, columns, norms, vectorized: true, shrink: false),
                () => ByRow(values, columns, norms, vectorized: false, shrink: false),
                () => RowKernels.Shrink(matrix.Span, 1e-30),
                () => ByRow(values, columns, norms, vectorized: true, shrink: true),
                () => ByRow(values, columns, norms, vectorized: false, shrink: true));
            Setup.PrintRow($"{columns} values", Timing.Show(times[0]), $"{times[1] / times[0]:F1}", $"{times[2] / times[0]:F1}", Timing.Show(times[3]), $"{times[4] / times[3]:F1}", $"{times[5] / times[3]:F1}");
        }
    }

    private static void ByRow<T>(T[] values, int columns, double[] norms, bool vectorized, bool shrink)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        for (int i = 0; i < norms.Length; i++)
        {
            Span<T> row = values.AsSpan(i * columns, columns);
            T sum = vectorized ? TensorPrimitives.SumOfSquares<T>(row) : T.Zero;
            foreach (T value in vectorized ? default : row)
            {
                sum += value * value;
            }

            norms[i] = double.CreateTruncating(T.Sqrt(sum));
            T factor = shrink ? T.CreateTruncating(Math.Max(0, 1 - (1e-30 / norms[i]))) : T.One;
            if (shrink && vectorized)
            {
                TensorPrimitives.Multiply(row, factor, row);
            }

            foreach (ref T value in shrink && !vectorized ? row : default)
            {
                value *= factor;
            }
        }
    }

    // Enough independent chains to keep every FMA unit full. Each starts from another value, so that none can be merged.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static TVector Peak<TVector, TSimd>(double step = 1e-9)
        where TVector : struct
        where TSimd : struct, ISimd<TVector, double>
    {
        TVector x = TSimd.Broadcast(step), a = x, b = TSimd.Multiply(a, x), c = TSimd.Multiply(b, x), d = TSimd.Multiply(c, x), e = TSimd.Multiply(d, x), f = TSimd.Multiply(e, x);
        TVector g = TSimd.Multiply(f, x), h = TSimd.Multiply(g, x), i = TSimd.Multiply(h, x), j = TSimd.Multiply(i, x), k = TSimd.Multiply(j, x), l = TSimd.Multiply(k, x);
        for (int n = 0; n < PeakSteps; n++)
        {
            (a, b, c, d) = (TSimd.MultiplyAdd(x, x, a), TSimd.MultiplyAdd(x, x, b), TSimd.MultiplyAdd(x, x, c), TSimd.MultiplyAdd(x, x, d));
            (e, f, g, h) = (TSimd.MultiplyAdd(x, x, e), TSimd.MultiplyAdd(x, x, f), TSimd.MultiplyAdd(x, x, g), TSimd.MultiplyAdd(x, x, h));
            (i, j, k, l) = (TSimd.MultiplyAdd(x, x, i), TSimd.MultiplyAdd(x, x, j), TSimd.MultiplyAdd(x, x, k), TSimd.MultiplyAdd(x, x, l));
        }

        return TSimd.MultiplyAdd(TSimd.MultiplyAdd(a, b, c), TSimd.MultiplyAdd(d, e, f), TSimd.Multiply(TSimd.MultiplyAdd(g, h, i), TSimd.MultiplyAdd(j, k, l)));
    }
}
