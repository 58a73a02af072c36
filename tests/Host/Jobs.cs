using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Owl.Lapack;
using Owl.Solver;
using Owl.Spans;

namespace Owl.Tests.Host;

internal static unsafe class Jobs
{
    /// <summary>The problem is large enough for the backend auto to look for a library.</summary>
    public static string Solve(Backend backend)
    {
        Matrix<double> a = Uniform(100, 140);
        var y = new Matrix<double>(a.Rows, 2);
        for (int i = 0; i < y.Rows; i++)
        {
            (y[i, 0], y[i, 1]) = (a[i, 3] + a[i, 17], a[i, 17] - a[i, 29]);
        }

        return $"rows {string.Join(' ', JointSparse.Recover(a, y, options: new RecoveryOptions { Backend = backend }).Support)}";
    }

    public static IEnumerable<string> LoadedFiles(string name) =>
        Process.GetCurrentProcess().Modules.Cast<ProcessModule>().Where(module => module.ModuleName.Contains(name)).Select(module => module.FileName).Distinct();

    public static int OpenBlasThreads(nint library) => ((delegate* unmanaged<int>)NativeLibrary.GetExport(library, "openblas_get_num_threads"))();

    /// <summary>Asks for the Cholesky factor of a matrix of order −1.</summary>
    public static void CallMklWrongly(nint library)
    {
        var factor = (delegate* unmanaged<byte*, int*, double*, int*, int*, void>)NativeLibrary.GetExport(library, "dpotrf");
        (byte triangle, int order, double entry, int stride, int info) = ((byte)'U', -1, 0, 1, 0);
        factor(&triangle, &order, &entry, &stride, &info);
    }

    /// <summary>Uses summaries that nothing else refers to, while another thread collects and then writes over whatever memory that frees.</summary>
    public static string UseWhileCollecting()
    {
        const int Rounds = 25;
        Matrix<double> rows = Uniform(40, 50_000), other = Uniform(41, 50_000);
        bool isDone = false;
        var collector = new Thread(() =>
        {
            while (!Volatile.Read(ref isDone))
            {
                GC.Collect();
                GC.WaitForPendingFinalizers();
                Summarize(other).Dispose();
            }
        });
        var options = new SelectionOptions { Method = SolverMethod.Qr, Threads = 1 };
        double MergeAndSelect()
        {
            using var whole = new DataSummary<double>(rows.Columns);
            whole.Merge(Summarize(rows));
            return Features.Select(whole, 1, options: options).Residual;
        }

        double expected = MergeAndSelect();
        collector.Start();
        int right = Enumerable.Range(0, Rounds).Count(_ => MergeAndSelect() == expected);
        Volatile.Write(ref isDone, true);
        collector.Join();
        return $"{Rounds - right} wrong";
    }

    /// <summary>What is allocated by solves that reach routes, and forms of the goal, that no solve of this process has reached.</summary>
    public static string SolveHardAfterEasy()
    {
        Matrix<double> a = Uniform(24, 60), easy = new(24, 4), hard = Uniform(25, 4), z = new(60, 4);
        ((ReadOnlyMatrixSpan<double>)a).Slice(0, 24, 7, 4).CopyTo(easy.Span);
        SolveRequest[] requests =
        [
            default, new() { NoiseLevel = 0 }, new() { NoiseLevel = 0.3 }, new() { Count = 9, WarmStart = true },
            new() { Alpha = 0.01 }, new() { Rank = 2 }, new() { Budget = TimeSpan.Zero },
        ];
        using var matrix = new PreparedMatrix<double>(a);
        using var solver = new RecoverySolver<double>(matrix, 4);
        int[] support = new int[60];
        solver.Solve(easy, z, support);
        long before = GC.GetAllocatedBytesForCurrentThread();
        foreach (SolveRequest request in requests)
        {
            solver.Solve(hard.Span.Slice(0, 24, 0, 4), z, support, request);
        }

        long allocated = GC.GetAllocatedBytesForCurrentThread() - before;
        return $"{allocated} bytes";
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static DataSummary<double> Summarize(Matrix<double> rows)
    {
        var summary = new DataSummary<double>(rows.Columns, rows.Rows);
        summary.Add(rows);
        return summary;
    }

    private static Matrix<double> Uniform(int rows, int columns)
    {
        var random = new Random(rows);
        return new(Enumerable.Range(0, rows * columns).Select(_ => random.NextDouble() - 0.5).ToArray(), rows, columns);
    }
}
