using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>
/// Chooses how a selection's moves are computed. The quick ways give up digits, and a search that finds it needed those
/// is repeated in the careful way: on the data itself, in its own precision.
/// </summary>
internal static class Arithmetic<T>
    where T : unmanaged, INumberBase<T>
{
    // Below these sizes, in entries, a table is searched in the careful way at once. The second is what the last cache holds with ease.
    private const int SmallestForInnerProducts = 1 << 16;
    private const int SmallestForFloat = 1 << 20;

    private const double FloatResolution = 0.01;

    /// <summary>The fits to try in turn for so many units, or 0 if that is not known. Each is valid until the next.</summary>
    public static IEnumerable<ISelectionFit> Fits(SelectionProblem<T> problem, Ridge<T> ridge, int count, SelectionOptions options)
    {
        if (!problem.Groups.AreSingles)
        {
            yield return problem.Regression is null ? new GroupSelectionFit<T>(problem, ridge, count) : new CategoryFit<T>(problem, ridge, problem.Groups);
            yield break;
        }

        // On inner products a move costs count × N, against N × M on the data. Without targets they take N², in memory and in each move.
        // Under a ridge they always pay, since the searches for several ridges share them.
        (long n, long m, long targets) = (problem.Columns.Count, problem.Columns.Dimension, problem.Roles.Targets.Length);
        bool suitsInnerProducts = !problem.Roles.IsSupervised ? n <= 2 * m : ridge.IsZero ? 8 * (count + targets) <= m : targets <= m;
        if (problem.IsBorrowed || (n * m >= SmallestForInnerProducts && (problem.Sparse is not null || suitsInnerProducts)))
        {
            yield return problem.Sparse is null ? OnInnerProducts(problem, ridge) : new SparseSelectionFit<T>(problem, ridge, options.Effort);
        }
        else if (n * m >= SmallestForFloat && ridge.IsZero && typeof(T) == typeof(double))
        {
            long elements = (2 * n * m) + SubsetSearch<float>.ScratchElements(n, problem.Capacity, m, problem.Targets.Compact.Columns);
            using var algebra = new LinearAlgebra<float>(options.Backend, Sizes.Reservable(Sizes.Bytes<float>(elements)), (int)m, options.Threads);
            yield return InFloat(problem, algebra);
        }

        if (!problem.Targets.AreTooMany)
        {
            yield return Careful(problem, ridge);
        }
    }

    /// <summary>The fit of single columns that has the most digits. Targets that are too many to hold dense leave it half of them.</summary>
    public static ColumnSearch<T> Careful(SelectionProblem<T> problem, Ridge<T> ridge)
    {
        if (problem.Targets.AreTooMany)
        {
            return SparseSelectionFit<T>.Among(problem, ridge, null);
        }

        Subset<T> subset = ridge.IsZero ? new Subset<T>(problem.Algebra, ridge.Capacity) : new RidgedSubset<T>(problem, ridge);
        void Open(int capacity)
        {
            capacity = Math.Min(capacity, ridge.Capacity);
            IColumns<T> columns = (subset as RidgedSubset<T>)?.WithSlots(capacity) ?? problem.Columns;
            subset.Open(columns, ridge.Padded(problem.Targets.Compact, columns.Dimension - problem.Columns.Dimension), capacity);
        }

        return new(problem.Algebra, subset, Open, problem.Allowed, problem.Roles.Required.Length);
    }

    private static ColumnSearch<T> OnInnerProducts(SelectionProblem<T> problem, Ridge<T> ridge)
    {
        var fitting = new GramFitting<T>(problem, problem.InnerProducts, ridge);
        var search = new ColumnSearch<T>(problem.Algebra, fitting, fitting.Open, problem.Allowed, problem.Roles.Required.Length)
        {
            Resolution = InverseFitting<T>.Resolution,
        };
        fitting.Table = search.Table;
        return search;
    }

    // Every move is a pass that waits on memory, and a copy in float is half as long.
    private static ColumnSearch<float> InFloat(SelectionProblem<T> problem, LinearAlgebra<float> algebra)
    {
        Block<float> Narrow(Block<T> values)
        {
            Block<float> narrowed = algebra.Workspace.Matrix<float>(values.Rows, values.Columns);
            LargePages.Request(narrowed);
            for (int i = 0; i < values.Rows; i++)
            {
                TensorPrimitives.ConvertTruncating<T, float>(values.Row(i), narrowed.Row(i));
            }

            return narrowed;
        }

        algebra.Watch(problem.Algebra.Workspace.Alarm);
        var columns = new StoredColumns<float>(Narrow(problem.Atoms), problem.Sizes);
        Block<float> targets = Narrow(problem.Targets.Compact);
        var subset = new Subset<float>(algebra, problem.Capacity);
        void Open(int capacity) => subset.Open(columns, targets, Math.Min(capacity, problem.Capacity));
        return new(algebra, subset, Open, problem.Allowed, problem.Roles.Required.Length) { Resolution = FloatResolution };
    }
}
