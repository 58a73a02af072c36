using Owl.Solver.Problems;
using Owl.Solver.Subsets;

namespace Owl.Solver.Recovery;

/// <summary>
/// A published method that must be told the number of rows. Its rows are judged as they are, with no
/// polish. Without a count, each count is tried in turn until one fits.
/// </summary>
internal abstract class BaselineMethod<T>(Problem<T> problem) : RefereedMethod<T>(problem)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Room for a second search and a few N×K and N×M matrices.</summary>
    public override long ScratchBytes => (2 * base.ScratchBytes) + Sizes.Bytes<T>(4L * Problem.Atoms.Count * Problem.Atoms.Dimension);

    protected Subset<T> Subset => Referee.Polisher.Search.Subset;

    protected int[] Required => Problem.Rules.Required;

    protected sealed override void Search()
    {
        int most = Math.Min(Problem.IndependentCount ?? Referee.Polisher.MostRows, Subset.Capacity);
        int fewest = Problem.IndependentCount is null ? Math.Min(Required.Length, most) : most;
        for (int count = fewest; count <= most; count++)
        {
            using Workspace.Scope scope = Problem.Workspace.Open();
            Choose(count, isFirst: count == fewest);
            Candidate candidate = Referee.Polisher.Judge(Problem.Options.Method, isSettled: false);
            Referee.Keep(candidate.Fits ? candidate : candidate with { Cost = candidate.SquaredResidual });
            if (Referee.Polisher.Fits || Problem.Interruption is not null)
            {
                break;
            }
        }
    }

    /// <summary>Leaves up to this many rows in <see cref="Subset"/>, the required ones first. Unless it is the first call, the subset holds the last answer.</summary>
    protected abstract void Choose(int count, bool isFirst);

    /// <summary>An orthonormal basis of these rows, in new scratch.</summary>
    protected Block<T> Orthonormal(Block<T> rows)
    {
        int order = Math.Min(rows.Rows, rows.Columns);
        Block<T> basis = Problem.Workspace.Matrix<T>(order, rows.Columns);
        using Workspace.Scope scope = Problem.Workspace.Open();
        return basis.Top(PivotedQr.Factor(Problem.Workspace.CopyOf(rows), Problem.Workspace.Matrix<T>(rows.Rows, order), basis, GrowingBasis<T>.Dependent, Problem.Workspace));
    }

    /// <summary>Each atom's squared norm inside the span of orthonormal rows, in new scratch.</summary>
    protected Span<double> Closeness(Block<T> basis)
    {
        Span<double> scores = Problem.Workspace.Span<double>(Problem.Atoms.Count);
        using Workspace.Scope scope = Problem.Workspace.Open();
        RowKernels.SumSquares(Problem.Algebra.Product(Problem.Atoms.Rows, basis, Adjoint.Right).View, scores);
        return scores;
    }

    /// <summary>The allowed rows by falling score, after the given ones, in new scratch.</summary>
    protected Span<int> Rank(ReadOnlySpan<double> scores, ReadOnlySpan<int> first)
    {
        Span<int> order = Problem.Workspace.Span<int>(scores.Length);
        Ordering.Descending(scores, order, Problem.Workspace);
        Span<int> ranked = Problem.Workspace.Span<int>(scores.Length);
        first.CopyTo(ranked);
        int count = first.Length;
        foreach (int row in order)
        {
            if (Problem.Rules.Allowed[row] && !first.Contains(row))
            {
                ranked[count++] = row;
            }
        }

        return ranked[..count];
    }
}
