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

    // Least squares on the first block may cost this share of a pass.
    private const double FitShare = 0.1;

    // A pass with no more directions than this is bound by memory. They suffice at first if there are many measurements for each.
    private const int FreeDirections = 6;
    private const int RoomyMeasurements = 50;

    private readonly Survey<T> _survey = new(context.Algebra);
    private int _block;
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
        return BlockFit<T>.ScratchElements(capacity, k) + (4 * shape.Dimension * k) + Survey<T>.ScratchElements(shape.Columns, k) + (6 * capacity);
    }

    /// <summary>Starts on these signals, with storage that the scope owns.</summary>
    public Workspace.Scope Open(IColumns<T> a, Block<T> y)
    {
        Workspace.Scope scope = context.Workspace.Open();
        (Y, _passes) = (y, 0);
        Residual = context.Workspace.CopyOf(y);
        CostStorage = context.Workspace.Matrix<double>(1, set.Capacity);
        int affordable = (int)Math.Sqrt(FitShare * a.Count * Math.Max(y.Columns, FreeDirections));
        _block = Math.Max(Math.Max(FewestColumns, 2 * y.Columns), Math.Min(affordable, Limit / 4));
        return scope;
    }

    /// <summary>Least squares on the set as it is. False if its columns are nearly dependent.</summary>
    public bool TryFit() => BlockFit<T>.TrySolve(set.Atoms, Y, Residual, CostStorage.Row(0)[..set.Count], context.Algebra);

    /// <summary>Adds a block, which grows with the set, and returns how many columns that was.</summary>
    public int AddBlock(IColumns<T> a)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        bool fewWillDo = _passes++ == 0 && Y.Rows >= RoomyMeasurements * Y.Columns;
        Block<T> directions = Evened(Residual);
        directions = fewWillDo ? Mixed(directions) : directions;
        Span<double> scores = _survey.Of(a, directions, directions.Rows).Row(0);
        set.Rules.PoolScores(scores);
        int before = set.Count;
        set.AddBest(scores, Math.Min(_block, Limit - before));

        // A pass over an A that is not dense costs little beside the columns that it adds, which are.
        _block = Math.Min(a.IsDense || !set.IsHeavy ? 2 * _block : Math.Max(2 * Y.Columns, Math.Max(FewestColumns, set.Count / 2)), Limit);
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
    private Block<T> Mixed(Block<T> directions)
    {
        if (directions.Rows <= FreeDirections)
        {
            return directions;
        }

        var random = new Shuffler(context.Options.Seed);
        return context.Algebra.Product(random.NextMatrix<T>(FreeDirections, directions.Rows, context.Workspace), directions);
    }
}
