namespace Owl.Solver.Model;

/// <summary>The caller's own row-major A, read where it lies.</summary>
internal sealed class BorrowedColumns<T> : IColumns<T>
    where T : unmanaged, INumberBase<T>
{
    // Neighbouring columns share cache lines, so a run of at least this many is transposed as a block.
    private const int ShortestRun = 8;

    private readonly Block<T> _a;
    private readonly double[] _lengths;
    private readonly double[] _perLength;

    private BorrowedColumns(Block<T> a, double[] lengths)
    {
        (_a, _lengths, _perLength) = (a, lengths, new double[lengths.Length]);
        for (int j = 0; j < lengths.Length; j++)
        {
            _perLength[j] = lengths[j] > 0 ? 1 / lengths[j] : 0;
        }
    }

    public int Count => _a.Columns;

    public int Dimension => _a.Rows;

    public ReadOnlySpan<double> Lengths => _lengths;

    /// <summary>Null if a column is not finite, or so long or short that products with it are safe only after scaling.</summary>
    public static BorrowedColumns<T>? TryCreate(Block<T> a)
    {
        double[] lengths = MeasureColumns(a);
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
        if (IsRun(columns))
        {
            atoms.CopyAdjointFrom(_a.ColumnRange(columns[0], columns.Length));
        }
        else
        {
            GatherScattered(columns, atoms);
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

    private static bool IsRun(ReadOnlySpan<int> columns)
    {
        int length = 0;
        while (length < columns.Length && columns[length] == columns[0] + length)
        {
            length++;
        }

        return length == columns.Length && length >= ShortestRun;
    }

    // A few rows at a time, so that memory is read in order and the sums are kept in double.
    private static double[] MeasureColumns(Block<T> a)
    {
        const int RowsAtOnce = 8;
        double[] lengths = new double[a.Columns];
        var part = new T[a.Columns];
        for (int first = 0; first < a.Rows; first += RowsAtOnce)
        {
            ColumnKernels.SumSquares(a.RowRange(first, Math.Min(RowsAtOnce, a.Rows - first)), part);
            for (int j = 0; j < part.Length; j++)
            {
                lengths[j] += Scalar.Real(part[j]);
            }
        }

        TensorPrimitives.Sqrt(lengths, lengths);
        return lengths;
    }

    private void GatherScattered(ReadOnlySpan<int> columns, Block<T> atoms)
    {
        for (int row = 0; row < _a.Rows; row++)
        {
            ReadOnlySpan<T> values = _a.Row(row);
            for (int i = 0; i < columns.Length; i++)
            {
                atoms[i, row] = Scalar.Conjugate(values[columns[i]]);
            }
        }
    }
}
