using Owl.Solver.Operators;

namespace Owl.Solver.Summaries;

/// <summary>The columns of a dense table, which are centred, weighted and scaled only as they are read.</summary>
internal sealed class TableColumns<TRow, T> : IColumns<T>
    where TRow : unmanaged, INumberBase<TRow>
    where T : unmanaged, INumberBase<T>
{
    // A centre this many times a column's spread would cost too many digits, if it were taken off a product and not off each value.
    private const double FarCentre = 1e3;

    private readonly DenseRows<TRow, T> _table;
    private readonly double[] _sizes;
    private readonly double[] _perLength;
    private readonly T[] _centres;
    private readonly T[] _roots;
    private readonly bool _isWeighted;
    private readonly bool _centresEachValue;

    /// <param name="table">The rows.</param>
    /// <param name="weights">One for each.</param>
    /// <param name="centres">What is taken off each column.</param>
    /// <param name="lengths">Each column's length after that, or 0 if it is to count as zero.</param>
    /// <param name="sizes">What <see cref="Lengths"/> gives.</param>
    public TableColumns(DenseRows<TRow, T> table, double[] weights, T[] centres, double[] lengths, double[] sizes)
    {
        (_table, _centres, _sizes, _isWeighted) = (table, centres, sizes, weights.AsSpan().ContainsAnyExcept(1));
        _roots = Array.ConvertAll(weights, weight => Scalar.From<T>(Math.Sqrt(weight)));
        _perLength = Array.ConvertAll(lengths, length => length > 0 ? 1 / length : 0);
        double root = Vectors.Norm<T>(_roots);
        for (int j = 0; j < centres.Length; j++)
        {
            _centresEachValue |= Scalar.Abs(centres[j]) * root * _perLength[j] > FarCentre;
        }
    }

    public int Count => _table.Columns;

    public int Dimension => _table.Rows;

    public ReadOnlySpan<double> Lengths => _sizes;

    // Short runs of a row would be read at a fraction of the speed.
    public int Grain => 1024;

    public void Gather(ReadOnlySpan<int> columns, Block<T> atoms)
    {
        _table.Gather(columns, atoms);
        for (int i = 0; i < columns.Length; i++)
        {
            TensorPrimitives.Subtract(atoms.Row(i), Scalar.Conjugate(_centres[columns[i]]), atoms.Row(i));
            Weigh(atoms.Row(i));
            Vectors.Scale(atoms.Row(i), _perLength[columns[i]]);
        }
    }

    public void Probe(Block<T> probes, int first, Block<T> result, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> weighted = _isWeighted ? algebra.Workspace.CopyOf(probes) : probes;
        for (int i = 0; i < weighted.Rows; i++)
        {
            Weigh(weighted.Row(i));
        }

        _table.ForEachTile(first, result.Columns, _centresEachValue ? _centres : [], algebra.Workspace, (tile, row, column) =>
            algebra.Multiply(weighted.ColumnRange(row, tile.Rows), tile, result.ColumnRange(column - first, tile.Columns), Adjoint.None, 1, row == 0 ? 0 : 1));
        for (int i = 0; !_centresEachValue && i < result.Rows; i++)
        {
            Vectors.Add(result.Row(i), -Vectors.Dot<T>(probes.Row(i), _roots), _centres.AsSpan(first, result.Columns));
        }

        ColumnKernels.Scale(result, _perLength.AsSpan(first, result.Columns), result, algebra.Workspace);
    }

    private void Weigh(Span<T> row)
    {
        if (_isWeighted)
        {
            TensorPrimitives.Multiply(row, _roots, row);
        }
    }
}
