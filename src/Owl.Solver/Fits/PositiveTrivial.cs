using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Fits;

/// <summary>The non-negative answer where there is nothing to choose.</summary>
internal static class PositiveTrivial<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Z = 0 has the wrong sums, so under sum-to-one there is always a choice.</summary>
    public static bool Applies(Context<T> context, in Instance<T> instance, in Goal goal) =>
        !context.Options.SumToOne && (instance.Rules.AllowedRows.IsEmpty || Trivial<T>.ZeroFits(instance, goal));

    /// <summary>The fit on the required rows.</summary>
    public static SolveReport Answer(Context<T> context, in Instance<T> instance, in Goal goal, Answer<T> answer)
    {
        double residual = Math.Sqrt(PositiveRefit<T>.Answer(context, instance, instance.Rules.Required, answer) + instance.Y.OutsideSquared);
        bool misses = goal.Alpha is null && residual > Math.Max(instance.Y.ExactResidual, goal.Misfit ?? 0);
        return new SolveReport { Status = misses ? SolveStatus.NoFit : SolveStatus.Converged, NoiseLevel = goal.Misfit / instance.Y.Scale, Alpha = goal.Alpha };
    }
}
