using Owl.Solver.Execution;

namespace Owl.Solver.Operators;

/// <summary>WA, for another A and a W that weighs each sensor or mixes them. It holds no copy of A.</summary>
internal sealed class WeightedColumns<T>(int columns) : IColumns<T>
    where T : unmanaged, INumberBase<T>
{
    private const int Band = 64;

    private readonly double[] _lengths = GC.AllocateUninitializedArray<double>(columns);

    // What brings each of the source's atoms back to unit length, once it is weighted.
    private readonly double[] _factors = GC.AllocateUninitializedArray<double>(columns);
    private IColumns<T>? _source;

    // The diagonal as one row, or all of W.
    private Block<T> _weights;
    private bool _isDiagonal;
    private bool _isEstimated;

    public int Count => columns;

    public int Dimension => _isDiagonal ? _weights.Columns : _weights.Rows;

    public ReadOnlySpan<double> Lengths => _lengths;

    public bool IsDense => Source.IsDense;

    public int Grain => Source.Grain;

    private IColumns<T> Source => _source ?? throw new InvalidOperationException("The columns were never set.");

    public static long ScratchElements(Shape shape) => ((Band + 1L) * shape.Sensors) + ((Band + 6L) * shape.Columns);

    /// <summary>Measures the weighted columns. W must outlive it.</summary>
    /// <param name="source">A.</param>
    /// <param name="weights">W, or its diagonal as one row.</param>
    /// <param name="isDiagonal">Which of those.</param>
    /// <param name="mayEstimate">Whether a column's length may be rough until it is gathered. For an operator that spares a product for each sensor.</param>
    /// <param name="algebra">For scratch and products.</param>
    public void Set(IColumns<T> source, Block<T> weights, bool isDiagonal, bool mayEstimate, LinearAlgebra<T> algebra)
    {
        (_source, _weights, _isDiagonal, _isEstimated) = (source, weights, isDiagonal, false);
        Array.Clear(_factors);
        if (isDiagonal && source is SparseColumns<T> { Offsets: [] } sparse)
        {
            SumSquaresOfEntries(sparse.Lines);
        }
        else if (isDiagonal && source.IsDense)
        {
            SumSquaresByColumns(algebra.Workspace);
        }
        else
        {
            _isEstimated = mayEstimate && Dimension > Band;
            SumSquaresByRows(algebra);
        }

        for (int j = 0; j < columns; j++)
        {
            double length = Math.Sqrt(_factors[j]);
            (_lengths[j], _factors[j]) = (length * source.Lengths[j], length > 0 ? 1 / length : 0);
        }
    }

    public void Gather(ReadOnlySpan<int> columns, Block<T> atoms)
    {
        if (!_isDiagonal)
        {
            GatherMixed(columns, atoms);
            return;
        }

        Source.Gather(columns, atoms);
        Weigh(atoms);
        for (int i = 0; i < columns.Length; i++)
        {
            if (_isEstimated)
            {
                _lengths[columns[i]] = StoredColumns<T>.Normalize(atoms.Row(i)) * Source.Lengths[columns[i]];
            }
            else
            {
                Vectors.Scale(atoms.Row(i), _factors[columns[i]]);
            }
        }
    }

    public void Probe(Block<T> probes, int first, Block<T> result, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Source.Probe(_isDiagonal ? Weigh(algebra.Workspace.CopyOf(probes)) : algebra.Product(probes, _weights), first, result, algebra);
        ColumnKernels.Scale(result, _factors.AsSpan(first, result.Columns), result, algebra.Workspace);
    }

    private Block<T> Weigh(Block<T> rows)
    {
        for (int i = 0; i < rows.Rows; i++)
        {
            TensorPrimitives.Multiply(rows.Row(i), _weights.Row(0), rows.Row(i));
        }

        return rows;
    }

    // Threads may ask at once, so each takes its scratch from the pool.
    private void GatherMixed(ReadOnlySpan<int> wanted, Block<T> atoms)
    {
        using var workspace = new Workspace(Sizes.Bytes<T>(Source.Dimension));
        Block<T> atom = workspace.Matrix<T>(1, Source.Dimension);
        for (int i = 0; i < wanted.Length; i++)
        {
            Source.Gather(wanted.Slice(i, 1), atom);
            for (int row = 0; row < Dimension; row++)
            {
                atoms[i, row] = Scalar.Times(Vectors.Dot<T>(atom.Row(0), _weights.Row(row)), _factors[wanted[i]]);
            }
        }
    }

    private void SumSquaresOfEntries(SparseLines<T> lines)
    {
        for (int j = 0; j < columns; j++)
        {
            ReadOnlySpan<int> rows = lines.IndicesOf(j);
            ReadOnlySpan<T> values = lines.ValuesOf(j);
            for (int entry = 0; entry < rows.Length; entry++)
            {
                _factors[j] += Scalar.AbsSquared(values[entry] * _weights[0, rows[entry]]);
            }
        }
    }

    private void SumSquaresByColumns(Workspace workspace)
    {
        for (int first = 0; first < columns; first += Band)
        {
            workspace.Alarm?.Check();
            using Workspace.Scope scope = workspace.Open();
            Block<T> atoms = workspace.Matrix<T>(Math.Min(Band, columns - first), Dimension);
            Source.GatherRun(first, atoms, workspace);
            RowKernels.SumSquares(Weigh(atoms).View, _factors.AsSpan(first, atoms.Rows));
        }
    }

    // By W's rows, or by one band of random mixes of them, which leaves a length about a tenth off.
    private void SumSquaresByRows(LinearAlgebra<T> algebra)
    {
        var random = new Shuffler(0);
        for (int first = 0; first < (_isEstimated ? Band : Dimension); first += Band)
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            Block<T> rows = algebra.Workspace.Matrix<T>(Math.Min(Band, Dimension - first), Dimension), products = algebra.Workspace.Matrix<T>(rows.Rows, columns);
            rows.Clear();
            for (int sensor = first; sensor < (_isEstimated ? Dimension : first + rows.Rows); sensor++)
            {
                rows[sensor % Band, sensor] = _isEstimated && random.Next(2) == 0 ? -T.One : T.One;
            }

            Source.Probe(_isDiagonal ? Weigh(rows) : _weights.RowRange(first, rows.Rows), 0, products, algebra);
            Span<T> squares = algebra.Workspace.Span<T>(columns);
            ColumnKernels.SumSquares(products, squares);
            for (int j = 0; j < columns; j++)
            {
                _factors[j] += Scalar.Real(squares[j]);
            }
        }
    }
}
