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
    private const int FreeRows = 4;
    private const int MostAtOnce = 24;
    private const int MostKept = 1024;

    // Beyond this many entries, the rows kept take no more memory than the table does.
    private const int FreeEntries = 1 << 24;

    private readonly SelectionProblem<T> _problem;
    private readonly Block<T> _rows;

    // Where each column's row is kept, or −1, and how many places are taken.
    private readonly int[] _placeOf;
    private int _kept;

    // The last batch, and those of its columns that have not been asked for.
    private int[] _guessed = [];
    private HashSet<int> _unused = [];

    public GramRows(SelectionProblem<T> problem)
    {
        _problem = problem;
        if (!problem.Roles.IsSupervised)
        {
            (_rows, OfTargets, _placeOf) = (problem.UnitGram, problem.UnitGram, [.. Enumerable.Range(0, Width)]);
            return;
        }

        int affordable = Math.Max(MostAtOnce, Math.Max(problem.Columns.Dimension, FreeEntries / Width));
        _rows = problem.Storage.Matrix<T>(Math.Min(Math.Min(MostKept, affordable), Width), Width);
        OfTargets = problem.Storage.Matrix<T>(problem.Roles.Targets.Length, Width);
        _placeOf = [.. Enumerable.Repeat(-1, Width)];
        Correlate(problem.Roles.Targets, OfTargets);
    }

    /// <summary>The multiply-adds of its passes so far, with the waiting on memory.</summary>
    public double Work { get; private set; }

    public int Width => _problem.Columns.Count;

    /// <summary>The targets' rows of ÂᴴÂ. Times their sizes, they are YᴴÂ.</summary>
    public Block<T> OfTargets { get; }

    /// <summary>Row j of ÂᴴÂ, valid until the next is asked for. If it takes a pass, the table says which others to fetch with it, for a set with so much room left.</summary>
    public ReadOnlySpan<T> Row(int column, GainTable<T>? table, int room)
    {
        if (_placeOf[column] < 0)
        {
            // The batch follows how many of the last were wanted.
            int wanted = _guessed.Length == 0 ? MostAtOnce / 2 : 2 * (_guessed.Length - _unused.Count);
            int batch = Math.Max(FreeRows, Math.Min(Math.Min(wanted, room + 1), MostAtOnce));
            int[] leaders = table is null ? [] : [.. table.Leaders(4 * batch).OrderByDescending(table.GainOf)];
            _guessed = [column, .. leaders.Where(other => other != column && _placeOf[other] < 0).Take(batch - 1)];
            _unused = [.. _guessed];
            Prefetch(_guessed);
        }

        _unused.Remove(column);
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
        Block<T> atoms = _problem.Columns.Atoms(columns, workspace);
        Work += columns.Length == 0 ? 0 : (double)Width * atoms.Columns * (FreeRows + columns.Length);
        if (!_problem.IsBorrowed)
        {
            rows.CopyAdjointFrom(_problem.Columns.Correlations(workspace.AdjointOf(atoms), _problem.Algebra));
        }
        else if (columns.Length > 0)
        {
            _problem.Columns.Probe(atoms, 0, rows, _problem.Algebra);
        }
    }
}
