using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;
using Owl.Solver.Penalties;
using Owl.Solver.Recovery;

namespace Owl.Solver.Selection;

/// <summary>Selects with a method of recovery, as the paper does: solve, rank the rows of Z by norm, and keep the first.</summary>
internal sealed class RecoverySearch<T>(SelectionProblem<T> problem, SelectionOptions options, Clock clock)
    where T : unmanaged, INumberBase<T>
{
    private const int MaxTightenings = 12;

    private readonly Ridge<T> _noRidge = new(problem, 0);
    private readonly int[] _allowed = problem.AllowedColumns;

    public Choice Run(SelectionGoal goal)
    {
        var settings = new RecoveryOptions
        {
            Method = options.Method,
            Backend = options.Backend,
            Threads = options.Threads,
            Seed = options.Seed,
            RequiredRows = Rows(problem.Groups.ColumnsOf(problem.Roles.Required)),
            Groups = problem.Groups is { AreSingles: false } groups ? ColumnGroups.Exactly([.. Enumerable.Range(0, groups.Count).Select(group => Rows(groups[group].ToArray()))]) : null,
        };
        using Design<T> design = problem.StaysSparse ? new(problem.Sparse!.Only(_allowed)) : _noRidge.DesignOf(_allowed);
        using var pipeline = new Pipeline<T>(design, problem.Targets.Compact.Columns, settings, CreateMethod);
        if (goal.Count is { } count)
        {
            RecoveryResult<T> found = pipeline.Solve(problem.Targets.Compact.View, new Goal { Count = count, IsSelection = true }, clock);
            return new Choice(Ranked(found), found.Report.Status, options.Method, found.Report.Iterations);
        }

        // The discrepancy principle may end above its aim, so aim lower until the refit is within the tolerance.
        double allowed = goal.Tolerance!.Value * Math.Sqrt(problem.TotalSquared), aim = allowed;
        for (int attempt = 1, iterations = 0; ; attempt++, aim *= 0.8)
        {
            RecoveryResult<T> found = pipeline.Solve(problem.Targets.Compact.View, new Goal { Tolerance = aim, IsSelection = true }, clock);
            iterations += found.Report.Iterations;
            int[] ranked = Ranked(found);
            double[] errors = problem.ByUnit(new LinearModel<T>(problem, problem.Groups.ColumnsOf(ranked), _noRidge).SquaredErrors, ranked);
            int enough = Array.FindIndex(errors, error => problem.Meets(goal, error));
            if (enough >= 0)
            {
                return new Choice(ranked[..enough], SolveStatus.Converged, options.Method, iterations);
            }

            if (found.Report.Status != SolveStatus.Converged || attempt == MaxTightenings)
            {
                SolveStatus status = found.Report.Status == SolveStatus.Converged ? SolveStatus.NoFit : found.Report.Status;
                return new Choice(ranked, status, options.Method, iterations);
            }
        }
    }

    // No columns are true here, so a penalty needs none of what recovery puts around it.
    private static IMethod<T> CreateMethod(Context<T> context, IColumns<T> a, RowRules rules) =>
        context.Options.Method is SolverMethod.Owl or SolverMethod.OwlPaper or SolverMethod.L21
            ? new PenaltyMethod<T>(context, context.Options.Method)
            : Planner<T>.Plan(context, a, rules);

    private int[] Rows(int[] columns) => Array.ConvertAll(columns, column => Array.BinarySearch(_allowed, column));

    private int[] Ranked(RecoveryResult<T> found)
    {
        double[] norms = new double[found.Support.Count];
        RowKernels.Norms<T>(found.Coefficients, norms);
        IEnumerable<IGrouping<int, double>> byUnit = found.Support.Zip(norms).GroupBy(row => problem.Groups.Of(_allowed[row.First]), row => row.Second);
        return problem.Useful([.. problem.Roles.Required.Union(byUnit.OrderByDescending(unit => unit.Aggregate(double.Hypot)).Select(unit => unit.Key))]);
    }
}
