using Owl.Solver.Execution;

namespace Owl.Solver.Operators;

/// <summary>
/// An A whose atoms are costly to gather, with those kept at hand that one solve has asked for. A search, its audit and its refit
/// all read the same few. Only runs of columns may be gathered by several threads at once.
/// </summary>
internal sealed class RecentColumns<T>(IColumns<T> source, Workspace workspace) : IColumns<T>
    where T : unmanaged, INumberBase<T>
{
    private const int MostKept = 1024;
    private const int MostEntries = 1 << 24;

    // For each column, one more than its place among the atoms, or 0.
    private Block<int> _places;
    private Block<T> _atoms;
    private int _kept;

    public int Count => source.Count;

    public int Dimension => source.Dimension;

    public ReadOnlySpan<double> Lengths => source.Lengths;

    public int Grain => source.Grain;

    public CoarseMatrix<T>? Coarse => source.Coarse;

    public static long ScratchElements(Shape shape) => (Capacity(shape.Columns, shape.Dimension) * (shape.Dimension + 1L)) + shape.Columns;

    /// <summary>Null if its atoms are quick to gather anyway.</summary>
    public static RecentColumns<T>? For(IColumns<T> a, Workspace workspace) => a is BorrowedColumns<T> ? new(a, workspace) : null;

    /// <summary>Starts with none, and with storage in the present scope.</summary>
    public RecentColumns<T> Open()
    {
        (_places, _atoms, _kept) = (workspace.Matrix<int>(1, Count), workspace.Matrix<T>(Capacity(Count, Dimension), Dimension), 0);
        _places.Clear();
        return this;
    }

    public void Gather(ReadOnlySpan<int> columns, Block<T> atoms)
    {
        Span<int> places = _places.Row(0);
        int lacking = 0;
        foreach (int column in columns)
        {
            lacking += places[column] == 0 ? 1 : 0;
        }

        if (lacking > 0 && (ColumnQueries.IsRun(columns) || _kept + lacking > _atoms.Rows))
        {
            source.Gather(columns, atoms);
            return;
        }

        Span<int> missing = stackalloc int[lacking];
        int count = 0;
        foreach (int column in columns)
        {
            if (places[column] == 0)
            {
                missing[count++] = column;
                places[column] = _kept + count;
            }
        }

        if (count > 0)
        {
            source.Gather(missing[..count], _atoms.RowRange(_kept, count));
            _kept += count;
        }

        for (int i = 0; i < columns.Length; i++)
        {
            _atoms.Row(places[columns[i]] - 1).CopyTo(atoms.Row(i));
        }
    }

    public void Probe(Block<T> probes, int first, Block<T> result, LinearAlgebra<T> algebra) => source.Probe(probes, first, result, algebra);

    private static int Capacity(int columns, int dimension) => Math.Min(Math.Min(MostKept, MostEntries / dimension), Math.Min(columns, dimension));
}
