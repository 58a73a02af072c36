using Owl.Solver.Execution;
using Owl.Solver.Fits;

namespace Owl.Solver.Selection;

/// <summary>Pivoted QR: take the column that is longest outside those chosen. It does not look at the targets.</summary>
internal static class PivotedSearch
{
    public static Choice Run<T>(SelectionProblem<T> problem, SelectionGoal goal, Clock clock)
        where T : unmanaged, INumberBase<T>
    {
        // The fit's table of gains is never built, since only the distances are wanted.
        ColumnSearch<T> search = Arithmetic<T>.Careful(problem, new Ridge<T>(problem, 0));
        using Workspace.Scope scope = search.Open([], goal.Count ?? problem.Capacity, exchanges: false);
        (Fitting<T> fit, Workspace workspace, Queue<int> required) = (search.Fitting, problem.Algebra.Workspace, new(problem.Roles.Required));
        double[] outside = [.. problem.Sizes.Select((size, j) => problem.Allowed[j] ? size * size : double.NegativeInfinity)];
        while (fit.Count < fit.Capacity && (required.Count > 0 || !problem.Meets(goal, fit.SquaredResidual)) && (fit.Count == 0 || !clock.IsUp)
            && (required.TryDequeue(out int column) || double.IsFinite(outside[column = TensorPrimitives.IndexOfMax<double>(outside)])))
        {
            using Workspace.Scope step = workspace.Open();
            outside[column] = double.NegativeInfinity;
            if (fit.Examine(column) is { Distance: > 0 } addition)
            {
                Block<T> shares = workspace.Matrix<T>(2, outside.Length);
                fit.Add(addition);
                fit.Probe(addition, 0, shares, problem.Algebra);
                for (int j = 0; j < outside.Length; j++)
                {
                    outside[j] -= addition.Distance * Scalar.AbsSquared(shares[0, j]) * problem.Sizes[j] * problem.Sizes[j];
                }
            }
        }

        int[] chosen = fit.Chosen.ToArray();
        return new Choice(chosen, clock.Interruption ?? problem.StatusOf(goal, chosen, fit.SquaredResidual), SolverMethod.Qr, chosen.Length);
    }
}
