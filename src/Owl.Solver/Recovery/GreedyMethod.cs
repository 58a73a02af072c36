using Owl.Solver.Problems;

namespace Owl.Solver.Recovery;

/// <summary>Greedy selection with exchanges and pruning.</summary>
internal sealed class GreedyMethod<T>(Problem<T> problem) : RefereedMethod<T>(problem)
    where T : unmanaged, INumberBase<T>
{
    protected override void Search() => GreedyRoute.Run(Problem, Referee);
}
