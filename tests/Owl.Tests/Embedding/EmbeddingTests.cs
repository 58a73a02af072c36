using System.Diagnostics.Metrics;

namespace Owl.Tests.Embedding;

public sealed class EmbeddingTests : IDisposable
{
    private static readonly Planted<double> First = Planted<double>.Draw(1, m: 24, n: 50, s: 6, k: 14, rank: 5, noise: 0.01);
    private static readonly Matrix<double>[] Stream =
        [.. Enumerable.Range(0, 40).Select(seed => Planted<double>.Draw(seed, s: 3 + (seed % 6), k: 3 + (seed % 12), rank: 3, noise: seed % 2 * 0.01, a: First.A).Y)];

    private readonly PreparedMatrix<double> _matrix = new(First.A);

    public void Dispose() => _matrix.Dispose();

    [Fact]
    public void ManySolvesOnTwoThreadsAllocateNothingAndGiveTheBitsOfOne()
    {
        using var pool = new RecoverySolverPool<double>(_matrix, 14);
        double[][] expected = [.. pool.SolveAll(Stream, threads: 1).Select(result => result.Z.Values.ToArray())];
        var outcomes = new (long Allocated, int Different)[2];
        Thread[] threads = [.. Enumerable.Range(0, 2).Select(thread => new Thread(() =>
        {
            (RecoverySolver<double> solver, double[] z, long before) = (pool.Rent(), new double[50 * 14], 0);
            for (int solve = -Stream.Length; solve < 2000; solve++)
            {
                before = solve == 0 ? GC.GetAllocatedBytesForCurrentThread() : before;
                int index = (solve + Stream.Length) * (1 + (2 * thread)) % Stream.Length;
                solver.Solve(Stream[index], new MatrixSpan<double>(z, 50, Stream[index].Columns), default);
                outcomes[thread].Different += z.AsSpan(0, expected[index].Length).SequenceEqual(expected[index]) ? 0 : 1;
            }

            outcomes[thread].Allocated = GC.GetAllocatedBytesForCurrentThread() - before;
            pool.Return(solver);
        }))];
        Array.ForEach(threads, thread => thread.Start());
        Array.ForEach(threads, thread => thread.Join());
        Assert.Equal([(0, 0), (0, 0)], outcomes);
        Assert.Equal(expected, pool.SolveAll(Stream, threads: 3).Select(result => result.Z.Values.ToArray()));
        Assert.Contains("Problem 1", Assert.Throws<ArgumentException>(() => pool.SolveAll([Stream[0], new Matrix<double>(3, 3)])).Message);
    }

    [Theory]
    [InlineData(0, true)]
    [InlineData(0.01, true)]
    [InlineData(0.01, false)]
    public void TrackingSkipsTheSearchUntilTheSupportChanges(double noise, bool told)
    {
        using var solver = new RecoverySolver<double>(_matrix, 14);
        (var random, var z, int[] support) = (new Random(1), new Matrix<double>(50, 14), new int[50]);
        int[][] supports = [[3, 9, 20], [3, 9, 20, 41], [3, 20, 41], [3, 21, 41], [0, 1, 2, 30, 31]];
        foreach (int[] rows in supports)
        {
            for (int frame = 0; frame < 5; frame++)
            {
                Complex[,] y = Naive.Of(First.A).Columns(rows).Times(Naive.Of(random.Gaussian<double>(rows.Length, 14, 0.1))).Plus(Naive.Of(random.Gaussian<double>(24, 14, noise / Math.Sqrt(24 * 14))));
                SolveReport report = solver.Solve(y.To<double>(), z, support, new SolveRequest { NoiseLevel = told ? noise : null, WarmStart = true });
                Assert.Equal(rows, support[..report.SupportSize]);
                Assert.True(report.IsCertified && (frame == 0 || report.Iterations == 0));
                Naive.AssertClose(y, Naive.Of(First.A).Times(Naive.Of(z)), Math.Max(3 * noise, 1e-12));
            }
        }
    }

    [Theory]
    [MemberData(nameof(Cases.Recovering), MemberType = typeof(Cases))]
    public void ADeadlineOrATokenGivesAnHonestAnswerAndSaysSo(SolverMethod method)
    {
        using var solver = new RecoverySolver<double>(_matrix, 14, new RecoveryOptions { Method = method });
        foreach (SolveRequest form in (SolveRequest[])[default, new() { NoiseLevel = 0 }, new() { Count = 6 }])
        {
            RecoveryResult<double> late = solver.Solve(First.Y, form with { Budget = TimeSpan.Zero }), cancelled = solver.Solve(First.Y, form with { CancellationToken = new CancellationToken(true) });
            Assert.Equal((SolveStatus.OutOfTime, SolveStatus.Cancelled, false), (late.Report.Status, cancelled.Report.Status, late.Report.IsCertified));
            Assert.Equal(Naive.Of(First.A).Times(Naive.Of(late.Z)).Plus(Naive.Of(First.Y), -1).Norm(), late.Report.Residual, 9);
            Assert.InRange(late.Support.Count, 0, form.Count ?? 50);
        }
    }

    [Fact]
    public void MisuseIsAnException()
    {
        using var pool = new RecoverySolverPool<double>(_matrix, 14);
        RecoverySolver<double> solver = pool.Rent();
        Assert.Contains("at most 14", Assert.Throws<ArgumentException>(() => solver.Solve(new Matrix<double>(24, 15))).Message);
        using (solver.Guard.Enter())
        {
            Assert.Contains("another thread", Assert.Throws<InvalidOperationException>(() => solver.Solve(First.Y)).Message);
        }

        pool.Return(solver);
        Assert.Throws<InvalidOperationException>(() => solver.Solve(First.Y));
        Assert.Throws<InvalidOperationException>(() => pool.Return(solver));

        var own = new RecoverySolver<double>(_matrix, 14);
        Assert.Throws<ArgumentException>(() => pool.Return(own));
        _matrix.Dispose();
        Assert.Equal(First.Support, own.Solve(First.Y).Support);
        Assert.Throws<ObjectDisposedException>(() => new RecoverySolver<double>(_matrix, 14));
        own.Dispose();
        Assert.Throws<ObjectDisposedException>(() => own.Solve(First.Y));
    }

    [Fact]
    public void AListenerSeesEachSolveByStatus()
    {
        using var solver = new RecoverySolver<double>(_matrix, 14);
        (List<(string, object?, double)> seen, int thread) = ([], Environment.CurrentManagedThreadId);
        void Note<TValue>(Instrument instrument, TValue value, ReadOnlySpan<KeyValuePair<string, object?>> tags, object? state)
            where TValue : INumberBase<TValue>
        {
            if (Environment.CurrentManagedThreadId == thread)
            {
                seen.Add((instrument.Name, tags[0].Value, instrument.Unit == "s" ? double.Sign(double.CreateChecked(value)) : double.CreateChecked(value)));
            }
        }

        using var listener = new MeterListener { InstrumentPublished = (instrument, self) => _ = instrument.Meter.Name == "OwlFast" && Enable(self, instrument) };
        listener.SetMeasurementEventCallback<long>(Note);
        listener.SetMeasurementEventCallback<int>(Note);
        listener.SetMeasurementEventCallback<double>(Note);
        listener.Start();
        int iterations = solver.Solve(First.Y).Report.Iterations;
        Assert.Equal([("owlfast.solves", "Converged", 1), ("owlfast.solve.duration", "Converged", 1), ("owlfast.solve.iterations", "Converged", iterations)], seen);

        static bool Enable(MeterListener listener, Instrument instrument)
        {
            listener.EnableMeasurementEvents(instrument);
            return true;
        }
    }
}
