using Owl.Solver.Model;

namespace Owl.Solver.Search;

/// <summary>A way to look for the true rows. It only proposes them: the incumbent polishes, judges and keeps the best.</summary>
internal interface IRoute<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The most that <see cref="Run"/> takes from the workspace, beside what the incumbent holds.</summary>
    long ScratchElements { get; }

    /// <summary>Makes at least one offer, even if time is up, and may return as soon as the incumbent is done.</summary>
    void Run(in Frame<T> frame, Incumbent<T> incumbent);
}
