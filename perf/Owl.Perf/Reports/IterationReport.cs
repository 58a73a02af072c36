namespace Owl.Perf.Reports;

/// <summary>What one published iteration costs beside its two products with A, and with each form of W.</summary>
internal static class IterationReport
{
    public static void Print()
    {
        Setup.PrintHeading("problem", "backend", "iterations", "one iteration", "AZ and AᴴR", "ratio");
        foreach (Planted<double> problem in (Planted<double>[])[Setup.Paper<double>(), Setup.Large<double>()])
        {
            foreach (Backend backend in problem.A.Rows < 100 ? Setup.Backends : [Backend.Auto])
            {
                PrintIteration(problem, backend);
            }
        }

        var wide = Planted<double>.Draw(7, n: 200, k: 2000);
        double[] steps = [.. new[] { WeightForm.Dense, WeightForm.LowRank }.Select(form =>
        {
            using var rig = new IterationRig<double>(wide, 0.02, 0.1, new RecoveryOptions { WeightForm = form });
            rig.Iteration.Run(0, strict: true, maxSteps: 3);
            return Timing.Medians(1, () =>
            {
                rig.Iteration.Linearize();
                rig.Iteration.Step();
            })[0];
        })];
        Setup.PrintHeading("problem", "step with dense W", "with low-rank W", "ratio");
        Setup.PrintRow("51×200, K = 2000, rank 10", Timing.Show(steps[0]), Timing.Show(steps[1]), $"{steps[0] / steps[1]:F0}");
    }

    // The mean over a whole solve with Y not reduced, line searches and set-up included.
    private static void PrintIteration(Planted<double> problem, Backend backend)
    {
        (int m, int n, int k) = (problem.A.Rows, problem.A.Columns, problem.Y.Columns);
        using var matrix = new PreparedMatrix<double>(problem.A);
        using var solver = new RecoverySolver<double>(matrix, k, new RecoveryOptions { Method = SolverMethod.OwlPaper, Backend = backend, ReduceSignals = false });
        using var algebra = new LinearAlgebra<double>(backend, 1 << 26, m);
        Block<double> a = algebra.Workspace.Place(problem.A), adjoint = algebra.Workspace.AdjointOf(a), z = algebra.Workspace.Place(problem.X), r = algebra.Workspace.Place(problem.Y);
        Block<double> gradient = algebra.Workspace.Matrix<double>(n, k);
        int iterations = 0;
        void Solve() => iterations = solver.Solve(problem.Y, new SolveRequest { NoiseLevel = problem.Noise }).Report.Iterations;
        void Products()
        {
            algebra.Multiply(a, z, r);
            algebra.Multiply(adjoint, r, gradient);
        }

        // The large solve takes most of a minute, which is average enough.
        double[] times = m < 100 ? Timing.Medians(2, Solve, Products) : [Timing.Seconds(Solve), Timing.Medians(1, Products)[0]];
        Setup.PrintRow($"{m}×{n}, K = {k}", backend.Name, $"{iterations}", Timing.Show(times[0] / iterations), Timing.Show(times[1]), $"{times[0] / iterations / times[1]:F2}");
    }
}
