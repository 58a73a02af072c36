using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Penalties;

/// <summary>Least-squares corrections to a penalised answer.</summary>
internal static class Refits<T>
    where T : unmanaged, INumberBase<T>
{
    // The paper drops rows below this share of the largest.
    private const double NegligibleRow = 1e-6;

    // Non-negative least squares works on the Gram matrix, and so leaves more rounding.
    private const double SignedRounding = 100;

    /// <summary>
    /// Moves the answer as little as possible to its best fit, and drops the rows that this makes zero, or no more than Y's rounding.
    /// True if no other values on its rows fit as well.
    /// </summary>
    public static bool CloseTheGap(Context<T> context, in Instance<T> instance, double rounding, Answer<T> answer)
    {
        (LinearAlgebra<T> algebra, Workspace workspace) = (context.Algebra, context.Workspace);
        using Workspace.Scope scope = workspace.Open();
        Block<T> z = answer.Set(answer.Support);
        bool isSigned = instance.Rules.Signs != Signs.Free;
        if (isSigned)
        {
            NonNegativeRefit<T>.Improve(context, instance, instance.Y.Inside, answer.Support, z);
        }
        else
        {
            Block<T> atoms = instance.A.Atoms(answer.Support, workspace), correction = workspace.Matrix<T>(z.Rows, z.Columns);
            int rank = LeastSquares<T>.Solve(algebra, atoms, LeastSquares<T>.Residual(algebra, atoms, instance.Y.Inside, z), correction);
            z.SetSum(z, 1, correction);
            if (rank < z.Rows)
            {
                return false;
            }
        }

        Span<int> kept = workspace.Span<int>(z.Rows);
        Span<double> sizes = GroupNorms(instance, answer, unitColumns: true, workspace);
        int count = 0;
        for (int i = 0; i < z.Rows; i++)
        {
            kept[count] = answer.Support[i];
            count += sizes[i] > Math.Max(rounding, (isSigned ? SignedRounding : 1) * instance.Y.ExactResidual) ? 1 : 0;
        }

        if (count < z.Rows)
        {
            answer.Refit(instance, kept[..count]);
        }

        return !isSigned || count < instance.Y.Measurements;
    }

    /// <summary>Refits on the required groups and then the answer's largest, up to a count. Free rows that depend on those before are passed by.</summary>
    public static void KeepLargest(in Instance<T> instance, Answer<T> answer, bool unitColumns, int count, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        Span<double> sizes = GroupNorms(instance, answer, unitColumns, workspace);
        Span<int> order = workspace.Span<int>(sizes.Length), kept = workspace.Span<int>(count);
        Ordering.Descending(sizes, order, workspace);
        int required = instance.Rules.Required.Length, taken = 0;
        double negligible = required < order.Length ? NegligibleRow * sizes[order[required]] : 0;
        bool mayDepend = instance.Rules.HasGroups || instance.Rules.Signs != Signs.Free;
        var basis = new GrowingBasis<T>(workspace.Matrix<T>(Math.Min(count, instance.A.Dimension), instance.A.Dimension));
        for (int i = 0; i < order.Length && taken < count && sizes[order[i]] > negligible; i++)
        {
            (int row, int group) = (answer.Support[order[i]], instance.Rules.Groups.Of(answer.Support[order[i]]));
            if (!kept[..taken].Contains(group) && (mayDepend || basis.TryAdd(instance.A, row) || i < required))
            {
                kept[taken++] = group;
            }
        }

        answer.Refit(instance, instance.Rules.Groups.ColumnsOf(kept[..taken], workspace));
    }

    // For each row of the answer, the norm of its group, or infinity if it is required, in new scratch.
    private static Span<double> GroupNorms(in Instance<T> instance, Answer<T> answer, bool unitColumns, Workspace workspace)
    {
        ReadOnlySpan<int> rows = answer.Support;
        Span<double> sizes = workspace.Span<double>(rows.Length);
        RowKernels.Norms(answer.Values.View, sizes);
        for (int i = 0; i < rows.Length; i++)
        {
            sizes[i] = instance.Rules.Required.Contains(rows[i]) ? double.PositiveInfinity : sizes[i] / (unitColumns ? 1 : instance.A.Lengths[rows[i]]);
        }

        instance.Rules.Groups.Pool(rows, sizes, workspace);
        return sizes;
    }
}
