using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Criteria;

/// <summary>
/// A method whose full search needs the rank of A. It may first try a short cut on a working set, so that
/// a borrowed A's range is found only if that fails.
/// </summary>
internal abstract class InRangeMethod<T>(Context<T> context) : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    public abstract long ScratchElements { get; }

    protected Context<T> Context { get; } = context;

    /// <summary>How many matrices of A's size the full search holds at once: A, and a copy in which to find its range.</summary>
    protected virtual int CopiesOfA => 2;

    public virtual SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope scope = Context.Workspace.Open();
        if (Trivial<T>.LeavesNoChoice(instance))
        {
            return Trivial<T>.Answer(instance.InRange(Context.Algebra), goal, answer, Context.Algebra);
        }

        var frame = new Frame<T>(instance, Context.Algebra);
        if (TryWorkingSet(frame, goal, start, answer) is { } quick)
        {
            return quick;
        }

        if (instance.Design.StaysUnfilled(Context.Options.Effort) && TryUnsettled(answer) is { } unsettled)
        {
            return unsettled;
        }

        if (!instance.Design.HasCopy)
        {
            instance.Design.EnsureCopiesFit(CopiesOfA);
        }

        frame = frame.InRange(Context.Algebra);
        if (Trivial<T>.LeavesNoChoice(frame.Instance))
        {
            return Trivial<T>.Answer(frame.Instance, goal, answer, Context.Algebra);
        }

        SolveReport report = SolveIn(frame, goal, start, answer);
        bool foundNoFit = report.Status == SolveStatus.NoSparseFit && goal.Count is null;
        return foundNoFit && frame.IsOutOfReach(NoiseEstimate.AllowedMisfit(frame, goal), Context.Algebra)
            ? report with { Status = SolveStatus.NoFit }
            : report;
    }

    /// <summary>Solves with work that grows only with the rows in play, or returns null.</summary>
    public abstract SolveReport? TryWorkingSet(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer);

    /// <summary>After <see cref="TryWorkingSet"/> returned null: writes the best that it found, or returns null if only the whole of A will do.</summary>
    public virtual SolveReport? TryUnsettled(Answer<T> answer) => null;

    /// <summary>As <see cref="Solve"/>, in a frame whose dimension is the rank of A, and in which there is something to choose.</summary>
    public abstract SolveReport SolveIn(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer);
}
