using Owl.Solver.Execution;
using Owl.Solver.Operators;
using Owl.Solver.Summaries;

namespace Owl.Solver.Selection;

/// <summary>
/// Chooses columns and rows for one another. With projections P and Q onto their spans, the squared error is ‖A‖² − ‖PAQ‖². So for given
/// columns the best rows are those that best explain PA, which is a selection with targets, and the other way round.
/// </summary>
/// <param name="a">A, near unit scale.</param>
/// <param name="algebra">Holds it.</param>
/// <param name="options">For each selection.</param>
/// <param name="clock">When to stop.</param>
internal sealed class CurSearch<T>(Block<T> a, LinearAlgebra<T> algebra, SelectionOptions options, Clock clock)
    where T : unmanaged, INumberBase<T>
{
    private const int MostTurns = 4;

    // A turn that takes less than this share off the squared error is the last.
    private const double LeastGain = 1e-4;

    private readonly Alarm _alarm = new(clock);

    /// <summary>Aᴴ, whose columns are A's rows.</summary>
    public Block<T> Transposed { get; } = algebra.Workspace.AdjointOf(a);

    /// <summary>After <see cref="Run"/>: the SVD's relative error at rank 1, 2, and so on.</summary>
    public IReadOnlyList<double> LowerBounds { get; private set; } = [];

    public (int[] Columns, int[] Rows) Run(int columnCount, int rowCount)
    {
        SelectionResult<T> first = Select(a, null, columnCount, options.Effort);
        LowerBounds = first.LowerBounds;
        Found best = Alternate([.. first.Columns], columnCount, rowCount);
        if (options.Effort != Effort.Fast && !clock.IsUp)
        {
            int[] rows = [.. Select(Transposed, null, rowCount, options.Effort).Columns];
            Found other = Alternate(Partners(a, rows, columnCount), columnCount, rowCount);
            best = other.Explained > best.Explained ? other : best;
        }

        return (best.Columns, best.Rows);
    }

    /// <summary>What PAQ gains in squared norm with each of the columns in turn.</summary>
    public double[] Gains(int[] columns, int[] rows)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> core = algebra.Product(algebra.Product(Basis(Transposed, columns), a), Basis(a, rows), Adjoint.Right);
        double[] gains = new double[core.Rows];
        RowKernels.SumSquares(core.View, gains);
        return gains;
    }

    private Found Alternate(int[] columns, int columnCount, int rowCount)
    {
        Found Measure(int[] someColumns, int[] someRows) => new(someColumns, someRows, Gains(someColumns, someRows).Sum());
        static Found Better(Found held, Found rival) => rival.Explained > held.Explained ? rival : held;
        double total = a.SquaredNorm();
        Found best = Measure(columns, Partners(Transposed, columns, rowCount));
        for (int turn = 0; turn < MostTurns && !clock.IsUp; turn++)
        {
            double before = best.Explained;
            best = Better(best, Measure(Partners(a, best.Rows, columnCount), best.Rows));
            if (best.Explained - before <= LeastGain * (total - before) || clock.IsUp)
            {
                break;
            }

            best = Better(best, Measure(best.Columns, Partners(Transposed, best.Columns, rowCount)));
        }

        return best;
    }

    // The columns of one side that best explain what the other side's chosen ones can reach. If fewer explain all that, the rest
    // are chosen for the side itself.
    private int[] Partners(Block<T> side, int[] chosenOfOther, int count)
    {
        if (chosenOfOther.Length == 0)
        {
            return [];
        }

        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> reach = algebra.Product(side, Basis(side, chosenOfOther), Adjoint.Right);
        int[] chosen = [.. Select(side, reach, count, options.Effort).Columns];
        return chosen.Length == count || clock.IsUp ? chosen : [.. chosen.Union(Select(side, null, count, Effort.Fast, chosen).Columns)];
    }

    // Orthonormal rows that span these rows, in their order and in new scratch.
    private Block<T> Basis(Block<T> matrix, int[] rows)
    {
        Block<T> atoms = algebra.Workspace.RowsOf(matrix, rows);
        StoredColumns<T>.Normalize(atoms);
        return atoms.Top(Orthonormal.InPlace(atoms, GrowingBasis<T>.DependentOnceChosen, algebra).Length);
    }

    // With no time even to summarise, the first column stands in.
    private SelectionResult<T> Select(Block<T> data, Block<T>? targets, int count, Effort effort, int[]? required = null)
    {
        SelectionOptions settings = options with { Effort = effort, RequiredColumns = [.. (required ?? []).Select(column => (Column)column)] };
        Block<T> beside = targets ?? data.Left(0);
        return clock.UnlessAbandoned(() =>
        {
            using var summary = new FoldSummaries<T>(data.Columns + beside.Columns, data.Rows, 1, settings, _alarm);
            summary.Add(data.View, beside.View, [], []);
            using var selector = new Selector<T>(summary.Folds[0], new ColumnRoles(data.Columns, beside.Columns, settings), count, settings, clock);
            return selector.Run(new Recipe(new SelectionGoal(count, null)), withBounds: LowerBounds.Count == 0);
        }) ?? new SelectionResult<T>(new Matrix<T>(0, 0), []) { Columns = [0] };
    }

    private sealed record Found(int[] Columns, int[] Rows, double Explained);
}
