namespace Owl.Perf.Reports;

/// <summary>Recovery against spectral libraries that the user supplies.</summary>
internal static class RealDataReport
{
    /// <summary>Six random columns, mixed by random non-negative weights into 200 signals, with 30 dB of noise.</summary>
    public static void PrintLibrary(string path)
    {
        const int Sources = 6, Signals = 200, Trials = 100;
        Matrix<double> a = MatrixFile.Read<double>(path);
        using var matrix = new PreparedMatrix<double>(a);
        (int True, int False)[] counts = Setup.Trials(Trials, seed =>
        {
            var random = new Random(seed * 7919);
            int[] sources = [.. Enumerable.Range(0, a.Columns).OrderBy(_ => random.Next()).Take(Sources)];
            var y = new Matrix<double>(a.Rows, Signals);
            foreach (int source in sources)
            {
                double[] weights = [.. Enumerable.Range(0, Signals).Select(_ => random.NextDouble())];
                for (int i = 0; i < a.Rows; i++)
                {
                    Vectors.Add(y.Row(i), a[i, source], weights);
                }
            }

            double noise = Vectors.Norm<double>(y.Values.Span) / Math.Pow(10, 30 / 20.0);
            Vectors.Add(y.Values.Span, noise / Math.Sqrt(y.Values.Length), random.Gaussian<double>(a.Rows, Signals).Values.Span);
            using var solver = new RecoverySolver<double>(matrix, Signals);
            IReadOnlyList<int> found = solver.Solve(y, new SolveRequest { NoiseLevel = noise }).Support;
            return (found.Intersect(sources).Count(), found.Except(sources).Count());
        });
        Setup.PrintHeading("true rows found", "false rows in the median trial", "in the worst");
        Setup.PrintRow($"{100 * counts.Average(count => count.True) / Sources:F1}%", $"{Timing.Percentile(counts.Select(count => (double)count.False), 50)}", $"{counts.Max(count => count.False)}");
    }

    /// <summary>Twelve rows for a whole scene, and what its width costs beside the two products that it must.</summary>
    public static void PrintScene(string library, string scene, double divisor)
    {
        const int Count = 12, FewPixels = 200;
        Matrix<double> a = MatrixFile.Read<double>(library), y = MatrixFile.Read<double>(scene);
        Vectors.Scale(y.Values.Span, 1 / divisor);
        var few = Matrix.FromColumnMajor<double>([.. Enumerable.Range(0, FewPixels).SelectMany(j => Enumerable.Range(0, y.Rows).Select(i => y[i, j * y.Columns / FewPixels]))], y.Rows, FewPixels);
        using var algebra = new LinearAlgebra<double>(Backend.Auto, 1 << 26, y.Rows);
        Block<double> block = algebra.Workspace.Place(y), gram = algebra.Gram(block, Adjoint.Right), z = algebra.Workspace.Matrix<double>(Count, y.Columns);
        Block<double> inverse = new Random(1).Gaussian<double>(algebra.Workspace, Count, y.Rows);
        Setup.PrintHeading("method", "residual", "all pixels", $"{FewPixels} pixels", "YYᵀ and A⁺Y", "extra time over those");
        foreach (SolverMethod method in (SolverMethod[])[SolverMethod.Auto, SolverMethod.Greedy])
        {
            double Solve(Matrix<double> signals) => JointSparse.Recover(a, signals, new SolveRequest { Count = Count }, new RecoveryOptions { Method = method }).Report.Residual;
            double[] times = Timing.Medians(3, () => Solve(y), () => Solve(few), () =>
            {
                algebra.Gram(block, gram, Adjoint.Right);
                algebra.Multiply(inverse, block, z);
            });
            Setup.PrintRow([$"{method}", $"{Solve(y):F4}", .. times.Select(Timing.Show), $"{(times[0] - times[1]) / times[2]:F2}"]);
        }
    }
}
