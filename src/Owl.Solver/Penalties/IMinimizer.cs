using Owl.Solver.Model;

namespace Owl.Solver.Penalties;

/// <summary>Finds a stationary point of J.</summary>
internal interface IMinimizer<T>
    where T : unmanaged, INumberBase<T>
{
    long ScratchElements { get; }

    /// <summary>Null if it gives up, and leaves the problem to a solve on the whole of A.</summary>
    SolveReport? Solve(in Frame<T> frame, in Aim aim, in Start<T> start, Answer<T> answer);
}
