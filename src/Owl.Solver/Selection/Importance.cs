using Owl.Solver.Fits;
using Owl.Solver.Operators;
using Owl.Solver.Search;

namespace Owl.Solver.Selection;

/// <summary>Puts chosen units in order, the most important first.</summary>
internal static class Importance<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Each explains the most of what those before it left.</summary>
    public static int[] Forward(SelectionProblem<T> problem, Ridge<T> ridge, int[] columns)
    {
        if (problem.Groups is { } groups)
        {
            return GroupsForward(problem, ridge, groups, columns);
        }

        using Workspace.Scope scope = problem.Algebra.Workspace.Open();
        SubsetSearch<T> within = OpenWithin(problem, ridge, columns);
        within.Start([], 0, exchanges: false);
        while (within.TryAddBest(-1))
        {
        }

        return [.. within.Subset.Chosen.ToArray().Select(place => columns[place]).Union(columns)];
    }

    /// <summary>Each is the one that is missed least when only those before it remain. The required ones come first.</summary>
    public static int[] Backward(SelectionProblem<T> problem, Ridge<T> ridge, int[] chosen)
    {
        int[] required = problem.Roles.Required, columns = [.. required.Union(chosen)];
        if (problem.Groups is { } groups)
        {
            return GroupsBackward(problem, ridge, groups, columns);
        }

        using Workspace.Scope scope = problem.Algebra.Workspace.Open();
        Subset<T> subset = OpenWithin(problem, ridge, columns).Subset;
        subset.Set([.. Enumerable.Range(0, columns.Length)], required.Length);
        Stack<int> removed = [];
        while (subset.CheapestRemoval() is >= 0 and int index)
        {
            removed.Push(columns[subset.Chosen[index]]);
            subset.RemoveAt(index);
        }

        return [.. required.Union(removed).Union(columns)];
    }

    private static int[] GroupsForward(SelectionProblem<T> problem, Ridge<T> ridge, GroupMap groups, int[] chosen)
    {
        var moves = new GroupSelectionFit<T>(problem, ridge, groups.Only(column => chosen.Contains(groups.Of(column))), chosen.Length);
        using Workspace.Scope scope = moves.Open([], chosen.Length, exchanges: false);
        var search = new LocalSearch<SelectionCriterion>(moves.Fit, SelectionCriterion.Of(problem, ridge) with { Threshold = -1 }, default);
        while (search.TryAdd())
        {
        }

        return [.. moves.Fit.Chosen.ToArray().Union(chosen)];
    }

    private static int[] GroupsBackward(SelectionProblem<T> problem, Ridge<T> ridge, GroupMap groups, int[] chosen)
    {
        var moves = new GroupSelectionFit<T>(problem, ridge, groups.Only(column => chosen.Contains(groups.Of(column))), chosen.Length);
        using Workspace.Scope scope = moves.Open(chosen, chosen.Length, exchanges: false);
        Stack<int> removed = [];
        var search = new LocalSearch<SelectionCriterion>(moves.Fit, SelectionCriterion.Of(problem, ridge), default);
        for (; search.Weakest() is { Exists: true } weakest; moves.Fit.RemoveAt(weakest.Index))
        {
            removed.Push(moves.Fit.Chosen[weakest.Index]);
        }

        return [.. problem.Roles.Required.Union(removed).Union(chosen)];
    }

    // Only the targets' part inside the columns' span bears on their order. The caller's scope owns the search's storage.
    private static SubsetSearch<T> OpenWithin(SelectionProblem<T> problem, Ridge<T> ridge, int[] columns)
    {
        Block<T> atoms = ridge.Atoms(columns);
        Block<T> basis = ridge.Basis(atoms).Rows;
        var chosen = new StoredColumns<T>(problem.Algebra.Product(atoms, basis, Adjoint.Right), [.. columns.Select(ridge.Size)]);
        var within = new SubsetSearch<T>(problem.Algebra, basis.Rows);
        bool[] all = [.. columns.Select(_ => true)];
        within.Open(chosen, problem.Targets.Along(basis), all, basis.Rows, exchanges: false);
        return within;
    }
}
