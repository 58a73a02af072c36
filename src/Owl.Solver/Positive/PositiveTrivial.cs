using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Recovery;

namespace Owl.Solver.Positive;

/// <summary>The non-negative answer where there is nothing to choose.</summary>
internal static class PositiveTrivial<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Z = 0 has the wrong sums, so under sum-to-one a loose misfit still leaves a choice.</summary>
    public static bool Applies(Context<T> context, in Instance<T> instance, in Goal goal) =>
        instance.Y.Norm == 0 || instance.Rules.AllowedRows.IsEmpty || (Trivial<T>.ZeroFits(instance, goal) && !context.Options.SumToOne);

    /// <summary>The fit on the required rows. If sums need a row and none is required, that is the one with the shortest column.</summary>
    public static SolveReport Answer(Context<T> context, in Instance<T> instance, GroupMap groups, in Goal goal, Answer<T> answer)
    {
        ReadOnlySpan<int> rows = instance.Rules.Required;
        if (context.Options.SumToOne && rows.IsEmpty)
        {
            int shortest = instance.Rules.AllowedRows[0];
            foreach (int row in instance.Rules.AllowedRows)
            {
                shortest = instance.A.Lengths[row] < instance.A.Lengths[shortest] ? row : shortest;
            }

            rows = groups[groups.Of(shortest)];
        }

        double residual = Math.Sqrt(PositiveRefit<T>.Answer(context, instance, rows, answer) + instance.Y.OutsideSquared);
        bool misses = goal.Alpha is null && residual > Math.Max(instance.Y.ExactResidual, goal.Misfit ?? 0);
        return new SolveReport { Status = misses ? SolveStatus.NoFit : SolveStatus.Converged, NoiseLevel = goal.Misfit / instance.Y.Scale, Alpha = goal.Alpha };
    }
}
