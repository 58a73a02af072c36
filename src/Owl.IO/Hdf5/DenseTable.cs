using Owl.IO.Arrays;
using Owl.IO.SparseFiles;

namespace Owl.IO.Hdf5;

/// <summary>A dense matrix with margins.</summary>
internal sealed class DenseTable : AnnotatedTable
{
    private readonly ArrayTable _matrix;
    private double[] _cells = [];

    public DenseTable(ArrayTable matrix, Margins margins, ReadOptions options)
        : base(matrix.Source, matrix.RowCount!.Value, matrix.Width, margins, options) => (_matrix, IsComplex) = (matrix, matrix.IsComplex);

    public override void Dispose()
    {
        _matrix.Dispose();
        base.Dispose();
    }

    protected override Table Transposed(Margins margins) => new DenseTable(_matrix.Transposed(), margins, Options);

    protected override void ReadMatrix(long firstRow, int rows, ReadOnlySpan<int> columns, Span<double> values, int parts)
    {
        int[] asked = columns.ToArray();
        int[] places = [.. Enumerable.Range(0, asked.Length).Where(j => IsInMatrix(asked[j]))];
        int[] wanted = Array.ConvertAll(places, j => asked[j] - FirstMatrixColumn);
        int step = Math.Min(rows, ChunkRows(wanted.Length));
        _cells = _cells.Length < step * wanted.Length * parts ? new double[step * wanted.Length * parts] : _cells;
        for (int row = 0; row < rows;)
        {
            int end = row + _matrix.ReadFrom(firstRow + row, wanted, _cells, Math.Min(step, rows - row), parts);
            for (int from = 0; row < end; row++)
            {
                foreach (int place in places)
                {
                    for (int part = 0; part < parts; part++)
                    {
                        values[(((row * asked.Length) + place) * parts) + part] = _cells[from++];
                    }
                }
            }
        }
    }
}
