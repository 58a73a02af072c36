using Owl.Solver.Fits;
using Owl.Solver.Operators;
using Owl.Solver.Search;

namespace Owl.Solver.Selection;

/// <summary>Puts chosen units in order, the most important first.</summary>
internal static class Importance<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Each explains the most of what those before it left.</summary>
    public static int[] Forward(SelectionProblem<T> problem, Ridge<T> ridge, int[] units)
    {
        using Workspace.Scope scope = problem.Algebra.Workspace.Open();
        (IFit fit, LocalSearch<SelectionCriterion> search) = OpenWithin(problem, ridge, units);
        search.AddWhile(() => true);
        return [.. fit.Chosen.ToArray().Select(place => units[place]).Union(units)];
    }

    /// <summary>Each is the one that is missed least when only those before it remain. The required ones come first.</summary>
    public static int[] Backward(SelectionProblem<T> problem, Ridge<T> ridge, int[] chosen)
    {
        int[] required = problem.Roles.Required, units = [.. required.Union(chosen)];
        using Workspace.Scope scope = problem.Algebra.Workspace.Open();
        (IFit fit, LocalSearch<SelectionCriterion> search) = OpenWithin(problem, ridge, units);
        fit.Set([.. Enumerable.Range(0, units.Length)], required.Length);
        Stack<int> removed = [];
        for (; search.Weakest() is { Exists: true } weakest; fit.RemoveAt(weakest.Index))
        {
            removed.Push(units[fit.Chosen[weakest.Index]]);
        }

        return [.. required.Union(removed).Union(units)];
    }

    // An empty fit that numbers the units by their places. It works in their span, since only the targets' part there bears on their order.
    private static (IFit Fit, LocalSearch<SelectionCriterion> Search) OpenWithin(SelectionProblem<T> problem, Ridge<T> ridge, int[] units)
    {
        if (problem.Regression is not null)
        {
            var categories = new CategoryFit<T>(problem, ridge, new([.. units.Select(unit => problem.Groups[unit].ToArray())], problem.Columns.Count));
            return (categories, new(categories, SelectionCriterion.Of(problem, ridge) with { Threshold = -1 }, default));
        }

        int[] columns = problem.Groups.ColumnsOf(units);
        (Block<T> basis, Block<T> coordinates, _) = ridge.Factor(columns);
        var atoms = new StoredColumns<T>(coordinates, [.. columns.Select(ridge.Size)]);
        Block<T> y = problem.Targets.Along(basis);
        SelectionCriterion criterion = SelectionCriterion.Of(problem, ridge) with { Threshold = -1, Unseen = problem.TotalSquared - y.SquaredNorm() };
        if (problem.Groups.AreSingles)
        {
            var singles = new SubsetSearch<T>(problem.Algebra, basis.Rows);
            singles.Open(atoms, y, [.. columns.Select(_ => true)], basis.Rows, exchanges: false);
            return (singles, new(singles, criterion, default));
        }

        GroupMap groups = problem.GroupsWithin(units, columns);
        var grouped = new GroupFit<T>(problem.Algebra, atoms, groups);
        grouped.Open(atoms, groups, y, columns.Length);
        return (grouped, new(grouped, criterion, default));
    }
}
