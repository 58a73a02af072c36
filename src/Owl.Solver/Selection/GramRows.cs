using Owl.Solver.Fits;
using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>
/// The inner products that a search can run on without the data: rows of ÂᴴÂ, and YᴴÂ. Without targets the whole Gram matrix is
/// at hand. With targets its rows are computed as they are wanted, a batch of likely ones in each pass.
/// </summary>
internal sealed class GramRows<T>
    where T : unmanaged, INumberBase<T>
{
    // So many rows cost little more than one, since a pass is bound by memory.
    private const int Batch = 12;
    private const int MostKept = 1024;

    // Beyond this many entries, the rows kept take no more memory than the table does.
    private const int FreeEntries = 1 << 24;

    private readonly SelectionProblem<T> _problem;
    private readonly Block<T> _rows;

    // Where each column's row is kept, or −1, and how many places are taken.
    private readonly int[] _placeOf;
    private int _kept;

    public GramRows(SelectionProblem<T> problem)
    {
        _problem = problem;
        if (!problem.Roles.IsSupervised)
        {
            (_rows, OfTargets, _placeOf) = (problem.UnitGram, problem.UnitGram, [.. Enumerable.Range(0, Width)]);
            return;
        }

        int affordable = Math.Max(Batch, Math.Max(problem.Columns.Dimension, FreeEntries / Width));
        _rows = problem.Storage.Matrix<T>(Math.Min(Math.Min(MostKept, affordable), Width), Width);
        OfTargets = problem.Storage.Matrix<T>(problem.Roles.Targets.Length, Width);
        _placeOf = [.. Enumerable.Repeat(-1, Width)];
        Correlate(problem.Roles.Targets, OfTargets);
    }

    public int Width => _problem.Columns.Count;

    /// <summary>The targets' rows of ÂᴴÂ. Times their sizes, they are YᴴÂ.</summary>
    public Block<T> OfTargets { get; }

    /// <summary>Row j of ÂᴴÂ, valid until the next is asked for. If it takes a pass, the table says which others to fetch with it.</summary>
    public ReadOnlySpan<T> Row(int column, GainTable<T>? table)
    {
        if (_placeOf[column] < 0)
        {
            int[] leaders = table is null ? [] : [.. table.Leaders(4 * Batch).OrderByDescending(table.GainOf)];
            Prefetch([column, .. leaders.Where(other => other != column && _placeOf[other] < 0).Take(Batch - 1)]);
        }

        return _rows.Row(_placeOf[column]);
    }

    /// <summary>Makes sure, in one pass, of the rows of as many of these columns as can be kept.</summary>
    public void Prefetch(ReadOnlySpan<int> columns)
    {
        int[] missing = [.. columns.ToArray().Where(column => _placeOf[column] < 0).Take(_rows.Rows)];
        if (_kept + missing.Length > _rows.Rows)
        {
            Array.Fill(_placeOf, -1);
            _kept = 0;
        }

        Correlate(missing, _rows.RowRange(_kept, missing.Length));
        Array.ForEach(missing, column => _placeOf[column] = _kept++);
    }

    private void Correlate(int[] columns, Block<T> rows)
    {
        Workspace workspace = _problem.Algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        rows.CopyAdjointFrom(_problem.Columns.Correlations(workspace.AdjointOf(_problem.Columns.Atoms(columns, workspace)), _problem.Algebra));
    }
}
