using Owl.Solver.Execution;

namespace Owl.Solver.Selection;

/// <summary>Pivoted QR: take the column that is longest outside those chosen. It does not look at the targets.</summary>
internal static class PivotedSearch
{
    public static Choice Run<T>(SelectionProblem<T> problem, SelectionGoal goal, Clock clock)
        where T : unmanaged, INumberBase<T>
    {
        ColumnSearch<T> search = Arithmetic<T>.Careful(problem, new Ridge<T>(problem, 0));
        using Workspace.Scope scope = search.Open(problem.Roles.Required, goal.Count ?? problem.Capacity, exchanges: false);
        search.EnsureTable();
        double Outside(int column) => search.Table.IsOffered(column) ? Scalar.Real(search.Table.Distances[column]) * Math.Pow(problem.Sizes[column], 2) : -1;
        bool WantsMore() => search.Fit.Size < search.Fitting.Capacity && !problem.Meets(goal, search.Fit.SquaredResidual) && (search.Fit.Size == 0 || !clock.IsUp);
        while (WantsMore() && problem.AllowedColumns.MaxBy(Outside) is var longest && search.Table.IsOffered(longest))
        {
            search.TryAdd(longest);
            search.Table.Bar(longest);
        }

        int[] chosen = search.Chosen.ToArray();
        return new Choice(chosen, clock.Interruption ?? problem.StatusOf(goal, chosen, search.Fit.SquaredResidual), SolverMethod.Qr, chosen.Length);
    }
}
