namespace Owl.Perf.Reports;

/// <summary>What a service cares about: latency, deadlines, tracking, precision, and memory over a long run.</summary>
internal static class ServiceReport
{
    private const int Solves = 10_000;

    private static readonly SolveRequest Request = new() { NoiseLevel = 0.1 };

    public static void Print()
    {
        Planted<double> first = Setup.Paper<double>();
        Matrix<double>[] stream = [.. Enumerable.Range(60_000, 1000).Select(seed => Planted<double>.Draw(seed, noise: 0.1, a: first.A).Y)];
        using var matrix = new PreparedMatrix<double>(first.A);
        using var pool = new RecoverySolverPool<double>(matrix, 30);
        (RecoverySolver<double> solver, var z) = (pool.Rent(), new Matrix<double>(128, 30));
        double[] Latencies(SolveRequest request) => [.. Enumerable.Range(-500, Solves + 500).Select(i => Timing.Seconds(() => solver.Solve(stream[(i + 1000) % 1000], z, default, request))).Skip(500)];
        static void Row(string label, double[] times) => Setup.PrintRow([label, .. new[] { 50, 99, 99.9 }.Select(percent => Timing.Show(Timing.Percentile(times, percent)))]);

        Setup.PrintHeading("51×128, K = 30, noise 0.1", "50th percentile", "99th", "99.9th");
        double[] cold = Latencies(Request);
        double half = Timing.Percentile(cold, 50) / 2;
        Row("a new Y each time", cold);
        Row($"with a budget of {Timing.Show(half)}", Latencies(Request with { Budget = TimeSpan.FromSeconds(half) }));

        // The same rows, with new values and new noise in each frame.
        Matrix<double>[] frames = [.. Enumerable.Range(0, 64).Select(seed => Frame(first, seed))];
        int frame = 0;
        Setup.PrintHeading("comparison", "first", "second", "ratio");
        Compare("cold, then tracking", () => solver.Solve(frames[frame++ % 64], z, default, Request), () => solver.Solve(frames[frame++ % 64], z, default, Request with { WarmStart = true }));
        pool.Return(solver);
        Compare("double, then float, at 400×4000", Warm(Setup.Large<double>()), Warm(Setup.Large<float>()));
        Compare("complex, then double, at 51×128", Warm(Setup.Paper<Complex>()), Warm(first));
        Compare("complex, then double, at 400×4000", Warm(Setup.Large<Complex>()), Warm(Setup.Large<double>()));
        PrintSoak(pool, first.A);
    }

    private static void Compare(string label, Action first, Action second)
    {
        double[] times = Timing.Medians(1.5, first, second);
        Setup.PrintRow(label, Timing.Show(times[0]), Timing.Show(times[1]), $"{times[0] / times[1]:F2}");
    }

    private static Action Warm<T>(Planted<T> problem)
        where T : unmanaged, INumberBase<T>
    {
        (RecoverySolver<T> solver, var z, var request) = (Setup.Solver(problem.A, problem.Y, null), new Matrix<T>(problem.X.Rows, problem.X.Columns), new SolveRequest { NoiseLevel = problem.Noise });
        return solver.Solve(problem.Y, request).Support.SequenceEqual(problem.Support) ? () => solver.Solve(problem.Y, z, default, request) : throw new InvalidOperationException($"The {typeof(T).Name} solve missed a row.");
    }

    private static Matrix<double> Frame(Planted<double> problem, int seed)
    {
        using var algebra = new LinearAlgebra<double>(Backend.Managed, 1 << 20, 0);
        (Workspace workspace, var random) = (algebra.Workspace, new Random(seed));
        Block<double> z = algebra.Product(workspace.Place(random.Gaussian<double>(30, 10, 0.09)), workspace.Place(random.Gaussian<double>(10, 30, 0.18)));
        Block<double> y = workspace.Place(random.Gaussian<double>(51, 30, 0.1 / Math.Sqrt(51 * 30)));
        algebra.Multiply(workspace.RowsOf(workspace.AdjointOf(workspace.Place(problem.A)), problem.Support), z, y, Adjoint.Left, 1, 1);
        return Matrix.Copy(y.View);
    }

    private static void PrintSoak(RecoverySolverPool<double> pool, Matrix<double> a)
    {
        const int Each = 50_000;
        Matrix<double>[] stream = [.. Enumerable.Range(0, 200).Select(seed => Planted<double>.Draw(70_000 + seed, s: 10 + (seed % 16), k: 12 + (seed % 19), rank: 8, noise: 0.05, a: a).Y)];
        double[][] expected = [.. pool.SolveAll(stream, threads: 1).Select(result => result.Z.Values.ToArray())];
        (long allocated, int different, int collections, long resident) = (0, 0, 0, 0);
        using var warm = new Barrier(2, _ => (collections, resident) = (GC.CollectionCount(0), Environment.WorkingSet));
        void Work()
        {
            (RecoverySolver<double> solver, double[] z, long before) = (pool.Rent(), new double[128 * 30], 0);
            for (int solve = -stream.Length; solve < Each; solve++)
            {
                if (solve == 0)
                {
                    warm.SignalAndWait();
                    before = GC.GetAllocatedBytesForCurrentThread();
                }

                int index = (solve + stream.Length) % stream.Length;
                solver.Solve(stream[index], new MatrixSpan<double>(z, 128, stream[index].Columns), default);
                Interlocked.Add(ref different, z.AsSpan(0, expected[index].Length).SequenceEqual(expected[index]) ? 0 : 1);
            }

            Interlocked.Add(ref allocated, GC.GetAllocatedBytesForCurrentThread() - before);
        }

        Thread[] threads = [new(Work), new(Work)];
        Array.ForEach(threads, thread => thread.Start());
        Array.ForEach(threads, thread => thread.Join());
        Setup.PrintHeading("solves on two threads", "bytes allocated", "collections", "change in resident memory", "answers unlike one thread's");
        Setup.PrintRow($"{2 * Each}", $"{allocated}", $"{GC.CollectionCount(0) - collections}", $"{(Environment.WorkingSet - resident) / 1024} KiB", $"{different}");
    }
}
