using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Penalties;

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
    public static bool CloseTheGap(in Instance<T> instance, Answer<T> answer, LinearAlgebra<T> algebra)
    {
        Workspace workspace = algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        Block<T> z = answer.Values;
        Block<T> atoms = instance.A.Atoms(answer.Support, workspace);
        Block<T> correction = workspace.Matrix<T>(z.Rows, z.Columns);
        int rank = LeastSquares<T>.Solve(algebra, atoms, LeastSquares<T>.Residual(algebra, atoms, instance.Y.Inside, z), correction);
        answer.Set(answer.Support).SetSum(z, 1, correction);
        if (rank < z.Rows)
        {
            return false;
        }

        Span<int> kept = workspace.Span<int>(z.Rows);
        Span<double> sizes = workspace.Span<double>(z.Rows);
        RowKernels.Norms(z.View, sizes);
        instance.Rules.Groups.Pool(answer.Support, sizes, workspace);
        int count = 0;
        for (int i = 0; i < z.Rows; i++)
        {
            int row = answer.Support[i];
            if (sizes[i] > instance.Y.ExactResidual || instance.Rules.Required.Contains(row))
            {
                kept[count++] = row;
            }
        }

        if (count < z.Rows)
        {
            answer.Refit(instance, kept[..count]);
        }

        return true;
    }

    /// <summary>The required groups and then the answer's largest, up to a count, in new scratch. Without groups, each row is one.</summary>
    public static Span<int> LargestGroups(in Instance<T> instance, GroupMap groups, Answer<T> answer, bool unitColumns, int count, Workspace workspace)
    {
        ReadOnlySpan<int> found = answer.Support;
        Span<double> sizes = workspace.Span<double>(found.Length);
        RowKernels.Norms(answer.Values.View, sizes);
        for (int i = 0; i < found.Length; i++)
        {
            sizes[i] = instance.Rules.Required.Contains(found[i]) ? double.PositiveInfinity : sizes[i] / (unitColumns ? 1 : instance.A.Lengths[found[i]]);
        }

        groups.Pool(found, sizes, workspace);
        Span<int> rows = workspace.Span<int>(found.Length);
        Ordering.Descending(sizes, rows, workspace);
        foreach (ref int row in rows)
        {
            row = found[row];
        }

        Span<int> largest = groups.GroupsOf(rows, workspace);
        return largest[..Math.Min(count, largest.Length)];
    }

    /// <summary>Fills the support with the required rows and then the answer's largest, passing by any that depend on those before.</summary>
    /// <returns>How many it took.</returns>
    public static int LargestIndependentRows(in Instance<T> instance, Answer<T> answer, bool unitColumns, Span<int> support, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        ReadOnlySpan<int> found = answer.Support;
        Span<double> sizes = workspace.Span<double>(found.Length);
        RowKernels.Norms(answer.Values.View, sizes);
        double largest = 0;
        for (int i = 0; i < found.Length; i++)
        {
            sizes[i] /= unitColumns ? 1 : instance.A.Lengths[found[i]];
            largest = Math.Max(largest, sizes[i]);
            sizes[i] = instance.Rules.Required.Contains(found[i]) ? double.PositiveInfinity : sizes[i];
        }

        Span<int> order = workspace.Span<int>(found.Length);
        Ordering.Descending(sizes, order, workspace);
        var basis = new GrowingBasis<T>(workspace.Matrix<T>(Math.Min(support.Length, instance.A.Dimension), instance.A.Dimension));
        int count = 0;
        foreach (int i in order)
        {
            if (count == support.Length || sizes[i] <= NegligibleRow * largest)
            {
                break;
            }

            if (basis.TryAdd(instance.A, found[i]) || double.IsInfinity(sizes[i]))
            {
                support[count++] = found[i];
            }
        }

        return count;
    }
}
