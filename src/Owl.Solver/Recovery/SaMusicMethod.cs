using Owl.Solver.Problems;
using Owl.Solver.Subsets;

namespace Owl.Solver.Recovery;

/// <summary>
/// Subspace-augmented MUSIC (Lee, Bresler and Junge): pick s − r columns greedily against the signal
/// subspace, add them to it, and take the r columns closest to the enlarged subspace.
/// </summary>
internal sealed class SaMusicMethod<T>(Problem<T> problem) : BaselineMethod<T>(problem)
    where T : unmanaged, INumberBase<T>
{
    private readonly SubsetSearch<T> _partial = new(problem.Atoms.Dimension, problem.Options.Threads);

    protected override void Choose(int count, bool isFirst)
    {
        Workspace workspace = Problem.Workspace;
        Block<T> subspace = Orthonormal(workspace.AdjointOf(Referee.Signal.Left(Math.Min(count, Referee.Signal.Columns))));
        _partial.Reset(Problem.Algebra, Problem.Atoms.Rows, workspace.AdjointOf(subspace), Problem.Rules.Allowed, Subset.Capacity, exchanges: false);
        _partial.Start(Required, Required.Length, exchanges: false);
        while (_partial.Subset.Count < count - subspace.Rows && Problem.Interruption is null && _partial.TryAddBest(0))
        {
            Problem.Iterations++;
        }

        ReadOnlySpan<int> picked = _partial.Subset.Chosen;
        Block<T> enlarged = workspace.Matrix<T>(subspace.Rows + picked.Length, subspace.Columns);
        enlarged.Top(subspace.Rows).CopyFrom(subspace);
        RowKernels.Gather(Problem.Atoms.Rows.View, picked, enlarged.RowRange(subspace.Rows, picked.Length).Span);
        Subset.Set(Rank(Closeness(Orthonormal(enlarged)), picked), _partial.Subset.Locked, count);
    }
}
