using Owl.Solver.Execution;
using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>Pivoted QR: take the column that is longest outside those chosen. It does not look at the targets.</summary>
internal static class PivotedSearch
{
    public static Choice Run<T>(SelectionProblem<T> problem, SelectionGoal goal, Clock clock)
        where T : unmanaged, INumberBase<T>
    {
        Workspace workspace = problem.Algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        GrowingBasis<T> basis = problem.NewBasis(Math.Min(goal.Count ?? int.MaxValue, problem.Capacity));

        // Targets that are too many to hold have only their squared error kept, which leaves it half the digits.
        bool holdsTargets = !problem.Targets.AreTooMany;
        Block<T> residual = holdsTargets ? workspace.AdjointOf(problem.Targets.Compact) : default;
        double error = problem.TotalSquared;
        Block<T> along = workspace.Matrix<T>(1, problem.Columns.Count);
        double[] outside = [.. problem.Sizes.Select((size, j) => problem.Allowed[j] ? size * size : double.NegativeInfinity)];
        Queue<int> required = new(problem.Roles.Required);
        List<int> chosen = [];
        while (!basis.IsFull && (required.Count > 0 || !problem.Meets(goal, error)) && (chosen.Count == 0 || !clock.IsUp))
        {
            if (!required.TryDequeue(out int column) && double.IsInfinity(outside[column = TensorPrimitives.IndexOfMax<double>(outside)]))
            {
                break;
            }

            outside[column] = double.NegativeInfinity;
            if (basis.TryAdd(problem.Columns, column))
            {
                chosen.Add(column);
                Block<T> direction = basis.Rows.RowRange(basis.Count - 1, 1);
                problem.Columns.Probe(direction, 0, along, problem.Algebra);
                for (int j = 0; j < outside.Length; j++)
                {
                    outside[j] -= Scalar.AbsSquared(along[0, j]) * problem.Sizes[j] * problem.Sizes[j];
                }

                for (int t = 0; t < residual.Rows; t++)
                {
                    PivotedQr.Orthogonalize(residual.Row(t), direction);
                }

                using Workspace.Scope step = workspace.Open();
                error = holdsTargets ? residual.SquaredNorm() : Math.Max(0, error - problem.Targets.Along(direction).SquaredNorm());
            }
        }

        return new Choice([.. chosen], clock.Interruption ?? problem.StatusOf(goal, [.. chosen], error), SolverMethod.Qr, chosen.Count);
    }
}
