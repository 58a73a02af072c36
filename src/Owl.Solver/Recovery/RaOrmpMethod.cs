using Owl.Solver.Problems;
using Owl.Solver.Subsets;

namespace Owl.Solver.Recovery;

/// <summary>
/// Rank-aware order recursive matching pursuit (Davies and Eldar): take the column that, projected off those
/// chosen and normalised, lies closest to the span of the residual.
/// </summary>
internal sealed class RaOrmpMethod<T>(Problem<T> problem) : BaselineMethod<T>(problem)
    where T : unmanaged, INumberBase<T>
{
    protected override void Choose(int count, bool isFirst)
    {
        SubsetSearch<T> search = Referee.Polisher.Search;
        if (isFirst)
        {
            search.Start(Required, Required.Length, exchanges: false);
        }

        while (Subset.Count < count && Math.Sqrt(Subset.SquaredResidual) > Problem.ExactResidual && Problem.Interruption is null)
        {
            using Workspace.Scope scope = Problem.Workspace.Open();
            Problem.Iterations++;
            Span<double> scores = Closeness(Orthonormal(Subset.Residual.Top(Referee.Signal.Columns)));
            for (int j = 0; j < scores.Length; j++)
            {
                scores[j] = search.Table.IsOffered(j) ? scores[j] / Scalar.Real(search.Table.Distances[j]) : -1;
            }

            int best = TensorPrimitives.IndexOfMax<double>(scores);
            if (scores[best] < 0)
            {
                break;
            }

            if (!search.TryAdd(best))
            {
                search.Table.Bar(best);
            }
        }
    }
}
