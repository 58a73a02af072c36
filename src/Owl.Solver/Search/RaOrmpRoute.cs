using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;

namespace Owl.Solver.Search;

/// <summary>
/// Rank-aware order recursive matching pursuit (Davies and Eldar): take the column that, projected off those
/// chosen and normalised, lies closest to the span of the residual.
/// </summary>
internal sealed class RaOrmpRoute<T>(Context<T> context, SubsetSearch<T> fit) : BaselineRoute<T>(context, fit)
    where T : unmanaged, INumberBase<T>
{
    protected override void Choose(in Frame<T> frame, Incumbent<T> incumbent, int count, bool isFirst)
    {
        SubsetSearch<T> search = Rows;
        if (isFirst)
        {
            search.Start(frame.Rules.Required, frame.Rules.Required.Length, exchanges: false);
        }

        while (search.Subset.Count < count && Math.Sqrt(search.Subset.SquaredResidual) > frame.Y.ExactResidual && Context.MayGoOn)
        {
            using Workspace.Scope scope = Context.Workspace.Open();
            Context.CountIteration();
            Span<double> scores = Closeness(frame.A, Orthonormal(search.Subset.Residual.Top(incumbent.Signal.Columns)));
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
