using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Verdicts;

namespace Owl.Solver.Recovery;

/// <summary>A method that needs the rank of A, and so asks for its range. On a borrowed A that is when the range is found.</summary>
internal abstract class InRangeMethod<T>(Context<T> context) : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    public abstract long ScratchElements { get; }

    protected Context<T> Context { get; } = context;

    public virtual SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope scope = Context.Workspace.Open();
        Instance<T> inRange = instance.InRange(Context.Algebra);
        if (Trivial<T>.LeavesNoChoice(inRange))
        {
            return Trivial<T>.Answer(inRange, goal, answer, Context.Algebra);
        }

        var frame = new Frame<T>(inRange, Context.Algebra);
        SolveReport report = SolveIn(frame, goal, start, answer);
        bool foundNoFit = report.Status == SolveStatus.NoSparseFit && goal.Count is null;
        return foundNoFit && frame.IsOutOfReach(NoiseModel.AllowedMisfit(frame, goal), Context.Algebra)
            ? report with { Status = SolveStatus.NoFit }
            : report;
    }

    /// <summary>As <see cref="Solve"/>, in a frame whose dimension is the rank of A, and in which there is something to choose.</summary>
    public abstract SolveReport SolveIn(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer);
}
