using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Recovery;

/// <summary>A penalty needs δ. Where none is given and Y shows no floor, a quick search for the rows finds it from their residual.</summary>
internal sealed class PenalizedRecovery<T>(Context<T> context, IMethod<T> penalty, IMethod<T> search) : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    public long ScratchElements => Math.Max(penalty.ScratchElements, search.ScratchElements);

    public SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        bool isFree = instance.Rules.Signs == Signs.Free;
        if (goal is not { Misfit: null, Alpha: null, Count: null } || (isFree && ShowsItsNoise(instance, goal)))
        {
            return penalty.Solve(instance, goal, start, answer);
        }

        SolveReport found = search.Solve(instance, goal, default, answer);
        answer.Save();
        if (context.Interruption is { } interruption)
        {
            return found with { Status = interruption, Doubt = Doubt.Interrupted };
        }

        // With no sparse fit, the fit asked for is exact. Signs may leave none, so what they cannot explain is allowed.
        double level = Math.Max(answer.Residual(instance), (found.NoiseLevel ?? 0) * instance.Y.Scale);
        bool isExact = isFree && (found.Status != SolveStatus.Converged || level <= instance.Y.ExactResidual);
        return penalty.Solve(instance, isExact ? goal : goal with { NoiseLevel = level }, start, answer);
    }

    private bool ShowsItsNoise(in Instance<T> instance, in Goal goal)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        return NoiseEstimate.Choose(new Frame<T>(instance, context.Algebra), goal).Variance is not null;
    }
}
