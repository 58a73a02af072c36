using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>
/// One way to compute a selection's moves, with what it holds for that. The quick ways give up digits,
/// and a search that finds it needed those is repeated in the careful way.
/// </summary>
internal sealed class Arithmetic<T>(ISelectionFit moves, IDisposable? held) : IDisposable
    where T : unmanaged, INumberBase<T>
{
    // Below these sizes, in entries, a table is searched in the careful way at once. The second is what the last cache holds with ease.
    private const int SmallestForInnerProducts = 1 << 16;
    private const int SmallestForFloat = 1 << 20;

    private const double FloatResolution = 0.01;

    public ISelectionFit Moves => moves;

    /// <summary>On the data itself, in its own precision, if the targets can be held dense.</summary>
    public static Arithmetic<T> Careful(SelectionProblem<T> problem, Ridge<T> ridge, int count, SelectionOptions options)
    {
        if (problem.Groups is { } groups)
        {
            return new(new GroupSelectionFit<T>(problem, ridge, groups, count), null);
        }

        if (problem.Targets.AreTooMany)
        {
            return new(new SparseSelectionFit<T>(problem, ridge, options.Effort), null);
        }

        if (!ridge.IsZero)
        {
            return CarefulUnder(ridge, problem);
        }

        var search = new SubsetSearch<T>(problem.Algebra, problem.Capacity);
        Workspace.Scope Open(int capacity, bool exchanges) =>
            search.Open(problem.Columns, problem.Targets.Compact, problem.Allowed, Math.Min(capacity, ridge.Capacity), exchanges);
        return new(new ColumnSelectionFit<T>(search, Open, problem.Roles.Required.Length, resolution: 0), null);
    }

    /// <summary>The cheapest way for this many columns of this table, or null if that is the careful one.</summary>
    public static Arithmetic<T>? Quick(SelectionProblem<T> problem, Ridge<T> ridge, int count, SelectionOptions options)
    {
        if (problem.Groups is not null)
        {
            return null;
        }

        (long n, long m) = (problem.Columns.Count, problem.Columns.Dimension);
        if (problem.Sparse is not null)
        {
            return n * m >= SmallestForInnerProducts ? new(new SparseSelectionFit<T>(problem, ridge, options.Effort), null) : null;
        }

        // On inner products a move costs count × N, against N × M on the data. Without targets they take N², in memory and in each move.
        // Under a ridge they always pay, since the searches for several ridges share them.
        long targets = problem.Roles.Targets.Length;
        bool suitsInnerProducts = !problem.Roles.IsSupervised ? n <= 2 * m : ridge.IsZero ? 8 * (count + targets) <= m : targets <= m;
        if (suitsInnerProducts && n * m >= SmallestForInnerProducts)
        {
            return OnInnerProducts(problem, ridge);
        }

        return ridge.IsZero && typeof(T) == typeof(double) && n * m >= SmallestForFloat ? InFloat(problem, options) : null;
    }

    public void Dispose() => held?.Dispose();

    private static Arithmetic<T> CarefulUnder(Ridge<T> ridge, SelectionProblem<T> problem)
    {
        var subset = new RidgedSubset<T>(problem, ridge);
        var search = new SubsetSearch<T>(problem.Algebra, subset);
        Workspace.Scope Open(int capacity, bool exchanges)
        {
            // This scope ends the search's own too.
            Workspace.Scope scope = problem.Algebra.Workspace.Open();
            capacity = Math.Min(capacity, ridge.Capacity);
            (IColumns<T> columns, Block<T> y) = subset.Prepare(capacity);
            search.Open(columns, y, problem.Allowed, capacity, exchanges);
            return scope;
        }

        return new(new ColumnSelectionFit<T>(search, Open, problem.Roles.Required.Length, resolution: 0), null);
    }

    private static Arithmetic<T> OnInnerProducts(SelectionProblem<T> problem, Ridge<T> ridge)
    {
        var fitting = new GramFitting<T>(problem.Algebra, problem.InnerProducts, ridge);
        var search = new InverseSearch<T>(problem.Algebra, fitting);
        fitting.Table = search.Table;
        Workspace.Scope Open(int capacity, bool exchanges) => search.Open(problem.Allowed, Math.Min(capacity, ridge.Capacity), exchanges);
        return new(new ColumnSelectionFit<T>(search, Open, problem.Roles.Required.Length, InverseSearch<T>.Resolution), null);
    }

    // Every move is a pass that waits on memory, and a copy in float is half as long.
    private static Arithmetic<T> InFloat(SelectionProblem<T> problem, SelectionOptions options)
    {
        const int Band = 64;
        Block<T> y = problem.Targets.Compact;
        (int n, int m) = (problem.Columns.Count, problem.Columns.Dimension);
        long scratch = Sizes.Bytes<float>((2L * n * m) + SubsetSearch<float>.ScratchElements(n, problem.Capacity, m, y.Columns));
        var algebra = new LinearAlgebra<float>(options.Backend, Sizes.Reservable(scratch), m, options.Threads);
        algebra.Watch(problem.Algebra.Workspace.Alarm);
        Block<float> atoms = algebra.Workspace.Matrix<float>(n, m), targets = algebra.Workspace.Matrix<float>(y.Rows, y.Columns);
        LargePages.Request(atoms);
        Narrow(y, targets);
        for (int first = 0; first < n; first += Band)
        {
            using Workspace.Scope scope = problem.Algebra.Workspace.Open();
            Block<T> band = problem.Algebra.Workspace.Matrix<T>(Math.Min(Band, n - first), m);
            problem.Columns.GatherRun(first, band, problem.Algebra.Workspace);
            Narrow(band, atoms.RowRange(first, band.Rows));
        }

        var columns = new StoredColumns<float>(atoms, problem.Sizes);
        var search = new SubsetSearch<float>(algebra, problem.Capacity);
        Workspace.Scope Open(int capacity, bool exchanges) => search.Open(columns, targets, problem.Allowed, Math.Min(capacity, problem.Capacity), exchanges);
        return new(new ColumnSelectionFit<float>(search, Open, problem.Roles.Required.Length, FloatResolution), algebra);
    }

    private static void Narrow(Block<T> values, Block<float> narrowed)
    {
        for (int i = 0; i < values.Rows; i++)
        {
            TensorPrimitives.ConvertTruncating<T, float>(values.Row(i), narrowed.Row(i));
        }
    }
}
