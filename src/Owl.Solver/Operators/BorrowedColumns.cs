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
    private readonly bool _fitsFloat = true;

    private BorrowedColumns(Block<T> a, double[] lengths)
    {
        (_a, _lengths, _perLength) = (a, lengths, new double[lengths.Length]);
        for (int j = 0; j < lengths.Length; j++)
        {
            _perLength[j] = lengths[j] > 0 ? 1 / lengths[j] : 0;
            _fitsFloat &= lengths[j] is 0 or (> 1e-20 and < 1e20);
        }
    }

    public int Count => _a.Columns;

    public int Dimension => _a.Rows;

    public ReadOnlySpan<double> Lengths => _lengths;

    /// <summary>Null if a column is not finite, or so long or short that products with it are safe only after scaling.</summary>
    public static BorrowedColumns<T>? TryCreate(Block<T> a, int threads)
    {
        double[] lengths = new double[a.Columns];
        using var team = new Team(threads);
        int parts = team.PartsFor((long)a.Rows * a.Columns / 16);
        team.ForEach(parts, int.MaxValue, part =>
        {
            (int first, int count) = Team.Share(a.Columns, part, parts, 16);
            Measure(a.ColumnRange(first, count), lengths.AsSpan(first, count));
        });

        double shortest = Vectors.SmallestSafeNorm<T>();
        for (int j = 0; j < lengths.Length; j++)
        {
            bool isSafe = lengths[j] >= shortest && lengths[j] <= 1 / shortest;
            if (!isSafe && a.ColumnRange(j, 1).Largest() != 0)
            {
                return null;
            }
        }

        return new BorrowedColumns<T>(a, lengths);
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

    public void ProbeRoughly(Block<T> probes, int first, Block<T> result, LinearAlgebra<T> algebra)
    {
        if (!_fitsFloat)
        {
            Probe(probes, first, result, algebra);
            return;
        }

        algebra.MultiplyRoughly(probes, _a.ColumnRange(first, result.Columns), result);
        ColumnKernels.Scale(result, _perLength.AsSpan(first, result.Columns), result, algebra.Workspace);
    }

    // A few rows at a time, so that memory is read in order, and a long sum is kept in double.
    private static void Measure(Block<T> a, Span<double> lengths)
    {
        const int RowsInASum = 256;
        var sums = new T[a.Columns];
        for (int first = 0; first < a.Rows; first += RowsInASum)
        {
            Array.Clear(sums);
            ColumnKernels.AddSquares(a.RowRange(first, Math.Min(RowsInASum, a.Rows - first)), sums);
            for (int j = 0; j < sums.Length; j++)
            {
                lengths[j] += Scalar.Real(sums[j]) + Scalar.Imaginary(sums[j]);
            }
        }

        TensorPrimitives.Sqrt(lengths, lengths);
    }
}
