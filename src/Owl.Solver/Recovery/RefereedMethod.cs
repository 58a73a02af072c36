using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Verdicts;

namespace Owl.Solver.Recovery;

/// <summary>One route, with the noise, the verdict and the refit left to a referee.</summary>
internal sealed class RefereedMethod<T>(Context<T> context, IRoute<T> route) : InRangeMethod<T>(context)
    where T : unmanaged, INumberBase<T>
{
    private readonly Referee<T> _referee = new(context);

    public override long ScratchElements => _referee.ScratchElements + route.ScratchElements;

    public override SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer) => goal.Alpha is null
        ? base.Solve(instance, goal, start, answer)
        : throw new ArgumentException($"The method {Context.Options.Method} has no penalty, so it takes no alpha.");

    public override SolveReport SolveIn(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope scope = _referee.Open(frame, goal, NoiseModel.Choose(frame, goal));
        route.Run(frame, _referee);
        return _referee.Finish(answer);
    }
}
