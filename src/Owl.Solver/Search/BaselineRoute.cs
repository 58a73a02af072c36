using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Search;

/// <summary>
/// A published method that must be told the number of rows. Its rows are judged as they are, with no
/// polish. Without a count, each count is tried in turn until one fits.
/// </summary>
internal abstract class BaselineRoute<T>(Context<T> context, SubsetSearch<T> fit) : IRoute<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Room for a second search and a few N×M matrices.</summary>
    public long ScratchElements
    {
        get
        {
            (long n, long m, _) = Context.Shape;
            return SubsetSearch<T>.ScratchElements(n, m, m, m) + (n * (m + 8)) + (8 * m * m);
        }
    }

    protected Context<T> Context { get; } = context;

    /// <summary>The incumbent's fit. These methods know only plain rows.</summary>
    protected SubsetSearch<T> Rows { get; } = fit;

    public void Run(in Frame<T> frame, Incumbent<T> incumbent)
    {
        int most = Math.Min(incumbent.Criterion.Count ?? incumbent.MostDimensions, Rows.Subset.Capacity);
        int fewest = incumbent.Criterion.Count is null ? Math.Min(frame.Rules.Required.Length, most) : most;
        for (int count = fewest; count <= most; count++)
        {
            using Workspace.Scope scope = Context.Workspace.Open();
            Choose(frame, incumbent, count, isFirst: count == fewest);
            incumbent.OfferUnpolished(Context.Options.Method);
            if (incumbent.Criterion.Fits(Rows.Fit) || !Context.MayGoOn)
            {
                break;
            }
        }
    }

    /// <summary>
    /// Leaves up to this many rows in the fit, the required ones first.
    /// Unless it is the first call, that holds the last answer.
    /// </summary>
    protected abstract void Choose(in Frame<T> frame, Incumbent<T> incumbent, int count, bool isFirst);

    /// <summary>An orthonormal basis of these rows, in new scratch.</summary>
    protected Block<T> Orthonormal(Block<T> rows)
    {
        int order = Math.Min(rows.Rows, rows.Columns);
        Block<T> basis = Context.Workspace.Matrix<T>(order, rows.Columns);
        using Workspace.Scope scope = Context.Workspace.Open();
        Block<T> coordinates = Context.Workspace.Matrix<T>(rows.Rows, order);
        return basis.Top(PivotedQr.Factor(Context.Workspace.CopyOf(rows), coordinates, basis, GrowingBasis<T>.Dependent, Context.Workspace));
    }

    /// <summary>Each atom's squared norm inside the span of orthonormal rows, in new scratch.</summary>
    protected Span<double> Closeness(IColumns<T> a, Block<T> basis)
    {
        Span<double> scores = Context.Workspace.Span<double>(a.Count);
        using Workspace.Scope scope = Context.Workspace.Open();
        a.Score(Context.Workspace.AdjointOf(basis), scores, Context.Algebra);
        return scores;
    }

    /// <summary>The allowed rows by falling score, after the given ones, in new scratch.</summary>
    protected Span<int> Rank(RowRules rules, ReadOnlySpan<double> scores, ReadOnlySpan<int> first)
    {
        Span<int> order = Context.Workspace.Span<int>(scores.Length);
        Ordering.Descending(scores, order, Context.Workspace);
        Span<int> ranked = Context.Workspace.Span<int>(scores.Length);
        first.CopyTo(ranked);
        int count = first.Length;
        foreach (int row in order)
        {
            if (rules.Allowed[row] && !first.Contains(row))
            {
                ranked[count++] = row;
            }
        }

        return ranked[..count];
    }
}
