using Owl.Solver.Operators;

namespace Owl.Solver.Model;

/// <summary>The answers where there is nothing to choose.</summary>
internal static class Trivial<T>
    where T : unmanaged, INumberBase<T>
{
    public static bool ZeroFits(in Instance<T> instance, in Goal goal) =>
        instance.Rules.Signs != Signs.Simplex && (instance.Y.Norm == 0 || goal.Misfit >= instance.Y.Norm);

    /// <summary>Whether no row can help, or none costs anything.</summary>
    public static bool LeavesNoChoice(in Instance<T> instance) => IsOutOfReach(instance) || !instance.Rules.HasPenalty;

    /// <summary>Least squares on the required rows alone or, where rows help and cost nothing, on all.</summary>
    public static SolveReport Answer(in Instance<T> instance, in Goal goal, Answer<T> answer, LinearAlgebra<T> algebra)
    {
        bool isOutOfReach = IsOutOfReach(instance);
        ReadOnlySpan<int> support = isOutOfReach || ZeroFits(instance, goal) ? instance.Rules.Required : instance.Rules.AllowedRows;
        FitShortest(instance, support, answer, algebra);
        double residual = Math.Sqrt(answer.MisfitSquared(instance) + instance.Y.OutsideSquared);
        double allowed = goal.Misfit ?? (isOutOfReach ? 0 : double.PositiveInfinity);
        bool misses = goal.Alpha is null && residual > Math.Max(instance.Y.ExactResidual, allowed);
        double callersResidual = residual / instance.Y.Scale;
        return new SolveReport
        {
            Status = misses ? SolveStatus.NoFit : SolveStatus.Converged,
            NoiseLevel = goal.Misfit / instance.Y.Scale,
            Alpha = goal.Alpha,
            Objective = callersResidual * (callersResidual / (2 * goal.Alpha)),
        };
    }

    // Z = 0 has the wrong sums, so on the simplex there is always a choice.
    private static bool IsOutOfReach(in Instance<T> instance) =>
        instance.Rules.AllowedRows.IsEmpty || (instance.Y.InsideSquared <= instance.Y.ExactSquared && instance.Rules.Signs != Signs.Simplex);

    // Where least squares has many answers, this gives the shortest in the caller's units.
    private static void FitShortest(in Instance<T> instance, ReadOnlySpan<int> support, Answer<T> answer, LinearAlgebra<T> algebra)
    {
        answer.Refit(instance, support);
        if (support.Length <= instance.A.Dimension || instance.Rules.Signs != Signs.Free)
        {
            return;
        }

        using Workspace.Scope scope = algebra.Workspace.Open();
        Span<double> lengths = algebra.Workspace.Span<double>(support.Length);
        double longest = TensorPrimitives.Max(instance.A.Lengths);
        for (int i = 0; i < support.Length; i++)
        {
            lengths[i] = instance.A.Lengths[support[i]] / longest;
        }

        Block<T> atoms = instance.A.Atoms(support, algebra.Workspace);
        Block<T> shortest = algebra.Workspace.Matrix<T>(support.Length, instance.Y.Count);
        RowKernels.Scale(atoms.Span, lengths);
        if (LeastSquares<T>.Solve(algebra, atoms, instance.Y.Inside, shortest) == instance.A.Dimension)
        {
            RowKernels.Scale(shortest.Span, lengths);
            answer.Values.CopyFrom(shortest);
        }
    }
}
