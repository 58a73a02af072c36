using Owl.Solver.Problems;

namespace Owl.Solver.Penalized;

/// <summary>Least-squares corrections to a penalised answer.</summary>
internal static class Refits<T>
    where T : unmanaged, INumberBase<T>
{
    // The paper drops rows below this share of the largest.
    private const double NegligibleRow = 1e-6;

    /// <summary>
    /// Moves the answer as little as possible to its best fit, and drops the rows that this makes zero.
    /// True if the rows were independent, so that no other values on them fit as well.
    /// </summary>
    public static bool CloseTheGap(Problem<T> problem)
    {
        Workspace workspace = problem.Workspace;
        using Workspace.Scope scope = workspace.Open();
        Block<T> z = problem.Answer.Values, atoms = workspace.RowsOf(problem.Atoms.Rows, problem.Answer.Rows), correction = workspace.Matrix<T>(z.Rows, z.Columns);
        if (LeastSquares<T>.Solve(problem.Algebra, atoms, LeastSquares<T>.Residual(problem.Algebra, atoms, problem.Signals.Full, z), correction) < z.Rows)
        {
            z.SetSum(z, 1, correction);
            return false;
        }

        z.SetSum(z, 1, correction);
        Span<int> kept = workspace.Span<int>(z.Rows);
        int count = 0;
        for (int i = 0; i < z.Rows; i++)
        {
            int row = problem.Answer.Rows[i];
            if (Vectors.Norm<T>(z.Row(i)) > problem.ExactResidual || problem.Rules.Required.Contains(row))
            {
                kept[count++] = row;
            }
        }

        if (count < z.Rows)
        {
            problem.Refit(kept[..count]);
        }

        return true;
    }

    /// <summary>Fills <paramref name="rows"/> with the required rows and then the answer's largest, passing by any that depend on those before.</summary>
    public static int LargestIndependentRows(Problem<T> problem, bool unitColumns, Span<int> rows)
    {
        Workspace workspace = problem.Workspace;
        using Workspace.Scope scope = workspace.Open();
        ReadOnlySpan<int> found = problem.Answer.Rows;
        Span<double> sizes = workspace.Span<double>(found.Length);
        Span<int> order = workspace.Span<int>(found.Length);
        RowKernels.Norms(problem.Answer.Values.View, sizes);
        double largest = 0;
        for (int i = 0; i < found.Length; i++)
        {
            sizes[i] /= unitColumns ? 1 : problem.Atoms.Lengths[found[i]];
            largest = Math.Max(largest, sizes[i]);
            sizes[i] = problem.Rules.Required.Contains(found[i]) ? double.PositiveInfinity : sizes[i];
        }

        Ordering.Descending(sizes, order, workspace);
        var basis = new GrowingBasis<T>(workspace.Matrix<T>(Math.Min(rows.Length, problem.Atoms.Dimension), problem.Atoms.Dimension));
        int count = 0;
        foreach (int i in order)
        {
            if (count < rows.Length && sizes[i] > NegligibleRow * largest && (basis.TryAdd(problem.Atoms.Rows.Row(found[i])) || double.IsInfinity(sizes[i])))
            {
                rows[count++] = found[i];
            }
        }

        return count;
    }
}
