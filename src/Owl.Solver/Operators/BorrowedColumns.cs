namespace Owl.Solver.Operators;

/// <summary>The caller's own row-major A, read where it lies.</summary>
internal sealed class BorrowedColumns<T> : IColumns<T>
    where T : unmanaged, INumberBase<T>
{
    // Neighbouring columns share cache lines, so a run of at least this many is transposed as a block.
    private const int ShortestRun = 8;

    private readonly Block<T> _a;
    private readonly double[] _lengths;
    private readonly double[] _perLength;

    private BorrowedColumns(Block<T> a, double[] lengths, CoarseMatrix<T>? coarse)
    {
        (_a, _lengths, _perLength, Coarse) = (a, lengths, new double[lengths.Length], coarse);
        for (int j = 0; j < lengths.Length; j++)
        {
            _perLength[j] = lengths[j] > 0 ? 1 / lengths[j] : 0;
        }

        if (coarse?.TryScale(_perLength) == false)
        {
            coarse.Dispose();
            Coarse = null;
        }
    }

    public int Count => _a.Columns;

    public int Dimension => _a.Rows;

    public ReadOnlySpan<double> Lengths => _lengths;

    public CoarseMatrix<T>? Coarse { get; }

    /// <summary>Null if a column is not finite, or so long or short that products with it are safe only after scaling.</summary>
    /// <param name="a">The matrix.</param>
    /// <param name="threads">How many share the pass that measures it.</param>
    /// <param name="wantsCoarse">Whether that pass is to make a coarse copy too.</param>
    public static BorrowedColumns<T>? TryCreate(Block<T> a, int threads, bool wantsCoarse = false)
    {
        CoarseMatrix<T>? coarse = wantsCoarse ? CoarseMatrix<T>.TryCreate(a.Rows, a.Columns) : null;
        double[] lengths = new double[a.Columns];
        using var team = new Team(threads);
        int parts = team.PartsFor((long)a.Rows * a.Columns / 16);
        team.ForEach(parts, int.MaxValue, part =>
        {
            (int first, int count) = Team.Share(a.Columns, part, parts, CoarseMatrix<T>.Grain);
            Measure(a.ColumnRange(first, count), lengths.AsSpan(first, count), coarse, first);
        });

        double shortest = Vectors.SmallestSafeNorm<T>();
        for (int j = 0; j < lengths.Length; j++)
        {
            bool isSafe = lengths[j] >= shortest && lengths[j] <= 1 / shortest;
            if (!isSafe && a.ColumnRange(j, 1).Largest() != 0)
            {
                coarse?.Dispose();
                return null;
            }
        }

        return new BorrowedColumns<T>(a, lengths, coarse);
    }

    public void Gather(ReadOnlySpan<int> columns, Block<T> atoms)
    {
        if (columns.Length >= ShortestRun && ColumnQueries.IsRun(columns))
        {
            atoms.CopyAdjointFrom(_a.ColumnRange(columns[0], columns.Length));
        }
        else
        {
            Transposition.Gather(_a, columns, atoms);
        }

        for (int i = 0; i < columns.Length; i++)
        {
            Vectors.Scale(atoms.Row(i), _perLength[columns[i]]);
        }
    }

    public void Probe(Block<T> probes, int first, Block<T> result, LinearAlgebra<T> algebra)
    {
        algebra.Multiply(probes, _a.ColumnRange(first, result.Columns), result);
        ColumnKernels.Scale(result, _perLength.AsSpan(first, result.Columns), result, algebra.Workspace);
    }

    // A few rows at a time, so that memory is read in order, and a long sum is kept in double.
    private static void Measure(Block<T> a, Span<double> lengths, CoarseMatrix<T>? coarse, int firstColumn)
    {
        const int RowsInASum = 256;
        var sums = new T[a.Columns];
        for (int first = 0; first < a.Rows; first += RowsInASum)
        {
            Array.Clear(sums);
            Block<T> rows = a.RowRange(first, Math.Min(RowsInASum, a.Rows - first));
            if (coarse is null)
            {
                ColumnKernels.AddSquares(rows, sums);
            }
            else
            {
                coarse.Fill(rows, first, firstColumn, sums);
            }

            for (int j = 0; j < sums.Length; j++)
            {
                lengths[j] += Scalar.Real(sums[j]) + Scalar.Imaginary(sums[j]);
            }
        }

        TensorPrimitives.Sqrt(lengths, lengths);
    }
}
