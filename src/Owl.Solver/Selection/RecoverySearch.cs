using Owl.Solver.Problems;

namespace Owl.Solver.Selection;

/// <summary>Selects with a method of recovery, as the paper does: solve, rank the rows of Z by norm, and keep the first.</summary>
internal sealed class RecoverySearch<T>(SelectionProblem<T> problem, SelectionOptions options, Clock clock)
    where T : unmanaged, INumberBase<T>
{
    private const int MaxTightenings = 12;

    public Choice Run(Goal goal)
    {
        using Workspace.Scope scope = problem.Algebra.Workspace.Open();
        Block<T> scaled = problem.Algebra.Workspace.CopyOf(problem.Atoms);
        RowKernels.Scale(scaled.Span, [.. problem.Sizes.Select((size, j) => problem.Allowed[j] ? size : 0)]);
        using var matrix = new PreparedMatrix<T>(problem.Algebra.Workspace.AdjointOf(scaled).View, default, options.Backend, options.Threads);
        using var solver = new RecoverySolver<T>(matrix, problem.Y.Columns, new RecoveryOptions
        {
            Method = options.Method,
            Backend = options.Backend,
            Threads = options.Threads,
            Seed = options.Seed,
            RequiredRows = problem.Roles.Required,
        });

        if (goal.Count is { } count)
        {
            RecoveryResult<T> found = solver.Solve(problem.Y.View, new SolveRequest { Count = count, IsTolerance = true }, clock);
            return new Choice(Ranked(found), found.Report.Status, options.Method, found.Report.Iterations);
        }

        // The discrepancy principle may end above its aim, so aim lower until the refit is within the tolerance.
        double allowed = goal.Tolerance!.Value * Math.Sqrt(problem.TotalSquared), aim = allowed;
        for (int attempt = 1, iterations = 0; ; attempt++, aim *= 0.8)
        {
            RecoveryResult<T> found = solver.Solve(problem.Y.View, new SolveRequest { NoiseLevel = aim, IsTolerance = true }, clock);
            iterations += found.Report.Iterations;
            int[] ranked = Ranked(found);
            int enough = Array.FindIndex(new LinearModel<T>(problem, ranked).SquaredErrors, error => problem.Meets(goal, error));
            if (enough >= 0 || found.Report.Status != SolveStatus.Converged || attempt == MaxTightenings)
            {
                SolveStatus status = enough >= 0 ? SolveStatus.Converged : found.Report.Status == SolveStatus.Converged ? SolveStatus.NoFit : found.Report.Status;
                return new Choice(enough >= 0 ? ranked[..enough] : ranked, status, options.Method, iterations);
            }
        }
    }

    private int[] Ranked(RecoveryResult<T> found)
    {
        double[] norms = new double[found.Support.Count];
        RowKernels.Norms<T>(found.Coefficients, norms);
        using Workspace.Scope scope = problem.Algebra.Workspace.Open();
        var basis = new GrowingBasis<T>(problem.Algebra.Workspace.Matrix<T>(Math.Min(norms.Length, problem.Atoms.Columns), problem.Atoms.Columns));
        return
        [
            .. Enumerable.Range(0, norms.Length)
                .OrderByDescending(i => problem.Roles.Required.Contains(found.Support[i]) ? double.PositiveInfinity : norms[i])
                .Select(i => found.Support[i])
                .Where(column => basis.TryAdd(problem.Atoms.Row(column))),
        ];
    }
}
