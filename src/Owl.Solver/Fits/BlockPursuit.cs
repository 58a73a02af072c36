using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Fits;

/// <summary>
/// Fills a working set with many columns a pass: those closest to the residual's subspace. After each pass it drops the
/// columns that least squares does not need. An easy problem fits after one to three passes.
/// </summary>
internal sealed class BlockPursuit<T>(Context<T> context, WorkingSet<T> set)
    where T : unmanaged, INumberBase<T>
{
    private const int FewestColumns = 8;
    private const int MostSparseAtFirst = 24;

    // A block has at least the columns that cost about half of a pass: one in so many of all.
    private const int ColumnsPerFreeOne = 150;

    // A pass with no more directions than this is bound by memory.
    private const int FreeDirections = 4;

    // With d blends of its r directions, a true column stands out among the others if M·d/r is at least this.
    private const int MeasurementsToStandOut = 200;

    private readonly Survey<T> _survey = new(context.Algebra);
    private int _passes;

    /// <summary>Y − AZ on the set as it was before the last <see cref="Drop"/>.</summary>
    public Block<T> Residual { get; private set; }

    /// <summary>What removing each column of the set would cost, from a pass until the next <see cref="Drop"/>.</summary>
    public ReadOnlySpan<double> Costs => CostStorage.Row(0)[..set.Count];

    /// <summary>The most columns on which least squares still says which of them matter.</summary>
    public int Limit => Math.Min(set.Capacity, 3 * set.Dimension / 4);

    private Block<T> Y { get; set; }

    private Block<double> CostStorage { get; set; }

    public static long ScratchElements(Shape shape, long capacity)
    {
        long k = Math.Min(shape.Dimension, shape.Signals);
        return BlockFit<T>.ScratchElements(capacity, k) + (4 * shape.Dimension * k) + Survey<T>.ScratchElements(shape, k) + (6 * capacity);
    }

    /// <summary>Starts on these signals, with storage that the scope owns.</summary>
    public Workspace.Scope Open(Block<T> y)
    {
        Workspace.Scope scope = context.Workspace.Open();
        (Y, _passes) = (y, 0);
        Residual = context.Workspace.CopyOf(y);
        CostStorage = context.Workspace.Matrix<double>(1, set.Capacity);
        return scope;
    }

    /// <summary>Least squares on the set as it is. False if its columns are nearly dependent.</summary>
    public bool TryFit() => BlockFit<T>.TrySolve(set.Atoms, Y, Residual, CostStorage.Row(0)[..set.Count], context.Algebra);

    /// <summary>Adds the columns that stand out and some more, and returns how many that was. A hard problem gets ever larger blocks.</summary>
    public int AddBlock(IColumns<T> a)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        int blends = _passes++ > 0 ? Y.Columns : Math.Max(FreeDirections, MeasurementsToStandOut * Y.Columns / Y.Rows);
        Block<T> directions = Mixed(Evened(Residual), blends);
        Span<double> scores = _survey.Roughly(a, directions, directions.Rows).Row(0);
        (int before, int clear) = (set.Count, Math.Max(StandingOut(scores, directions.Rows), Y.Columns - set.Count));

        // The scores of sparse columns have a heavy tail, and a pass costs little beside the columns that it adds, which are dense.
        clear = a.IsDense ? clear : Math.Min(clear, Math.Max(2 * Y.Columns, Math.Max(MostSparseAtFirst, before / 2)));
        set.Rules.PoolScores(scores);
        int more = Math.Max(Math.Max(set.Rules.RowsIn(FewestColumns), a.IsDense ? a.Count / ColumnsPerFreeOne : 0), (clear + before) / 2);
        set.AddBest(scores, Math.Min(Math.Min(clear, Limit / 2) + Math.Min(more, Limit / 4), Limit - before));
        context.CountIteration();
        return set.Count - before;
    }

    /// <summary>Drops the columns that are worth no more than this, and then the weakest until at most so many are left.</summary>
    public void Drop(double threshold, int most)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        Span<int> order = context.Workspace.Span<int>(set.Count);
        Ordering.Descending(Costs, order, context.Workspace);
        int kept = 0;
        while (kept < Math.Min(most, order.Length) && Costs[order[kept]] > threshold)
        {
            kept++;
        }

        set.KeepOnly(order[..kept]);
    }

    // How many score more than all but a few false columns would.
    private static int StandingOut(ReadOnlySpan<double> scores, int directions)
    {
        double level = Math.Log(Math.Max(Math.E, (double)scores.Length / FewestColumns));
        double bar = TensorPrimitives.Average(scores) * Tails.Limit(Scalar.Parts<T>() * directions, double.PositiveInfinity, level);
        int count = 0;
        foreach (double score in scores)
        {
            count += score > bar ? 1 : 0;
        }

        return count;
    }

    // Orthonormal rows with the span of the columns, so that a weak direction of the signal counts as much as a strong one.
    private Block<T> Evened(Block<T> directions)
    {
        Block<T> rows = context.Workspace.AdjointOf(directions);
        Block<T> overlap = context.Algebra.Gram(rows, Adjoint.Right);
        overlap.AddToDiagonal(1e3 * Scalar.Epsilon<T>() * rows.SquaredNorm());
        if (context.Algebra.Cholesky(overlap))
        {
            context.Algebra.Solve(overlap, rows, adjoint: true);
        }

        return rows;
    }

    // A few random blends of the directions. Unlike the first few, they miss no row that has a direction to itself.
    private Block<T> Mixed(Block<T> directions, int blends)
    {
        if (directions.Rows <= blends)
        {
            return directions;
        }

        var random = new Shuffler(context.Options.Seed);
        return context.Algebra.Product(random.NextMatrix<T>(blends, directions.Rows, context.Workspace), directions);
    }
}
