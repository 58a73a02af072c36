using Owl.Solver.Fits;
using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>
/// The inner products that a search can run on without the data: rows of ÂᴴÂ, and YᴴÂ. Without targets the whole Gram matrix is
/// at hand, and is YᴴÂ too. With targets its rows are computed as they are wanted, a batch of likely ones in each pass.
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
    private readonly Block<T> _targets;

    // Where each column's row is kept, or −1, and which column each place holds. Null if all rows are.
    private readonly int[]? _placeOf;
    private readonly List<int> _kept = [];

    public GramRows(SelectionProblem<T> problem)
    {
        _problem = problem;
        if (!problem.Roles.IsSupervised)
        {
            _rows = _targets = problem.UnitGram;
            return;
        }

        int affordable = Math.Max(Batch, Math.Max(problem.Columns.Dimension, FreeEntries / Width));
        _rows = problem.Storage.Matrix<T>(Math.Min(Math.Min(MostKept, affordable), Width), Width);
        _targets = problem.Storage.Matrix<T>(problem.Roles.Targets.Length, Width);
        _placeOf = new int[Width];
        Array.Fill(_placeOf, -1);
        using Workspace.Scope scope = Algebra.Workspace.Open();
        Correlate(problem.Columns.Atoms(problem.Roles.Targets, Algebra.Workspace), _targets);
    }

    public int Width => _problem.Columns.Count;

    private LinearAlgebra<T> Algebra => _problem.Algebra;

    /// <summary>Row j of ÂᴴÂ, valid until the next is asked for. If it takes a pass, the table says which others to fetch with it.</summary>
    public ReadOnlySpan<T> Row(int column, GainTable<T>? table)
    {
        if (_placeOf is null)
        {
            return _rows.Row(column);
        }

        if (_placeOf[column] < 0)
        {
            Span<int> batch = stackalloc int[Batch];
            var leaders = new Leaders(stackalloc double[Batch - 1], batch[1..], floor: 0);
            for (int other = 0; table is not null && other < Width; other++)
            {
                if (other != column && _placeOf[other] < 0 && table.GainOf(other) is var gain && gain > leaders.Bar)
                {
                    leaders.Add(gain, other);
                }
            }

            batch[0] = column;
            Fetch(batch[..(1 + leaders.Count)]);
        }

        return _rows.Row(_placeOf[column]);
    }

    /// <summary>Makes sure, in one pass, of the rows of as many of these columns as can be kept.</summary>
    public void Prefetch(ReadOnlySpan<int> columns)
    {
        int[] missing = _placeOf is null ? [] : [.. columns.ToArray().Where(column => _placeOf[column] < 0).Take(_rows.Rows)];
        if (missing.Length > 0)
        {
            Fetch(missing);
        }
    }

    /// <summary>âᴴY.</summary>
    public void WriteCorrelation(int column, Span<T> values)
    {
        for (int t = 0; t < values.Length; t++)
        {
            // The Gram matrix is Hermitian, and quicker to read along a row.
            T unit = _placeOf is null ? _rows[column, t] : Scalar.Conjugate(_targets[t, column]);
            values[t] = Scalar.Times(unit, SizeOf(t));
        }
    }

    /// <summary>A band of YᴴÂ.</summary>
    public void WriteCorrelations(int first, Block<T> band)
    {
        for (int t = 0; t < band.Rows; t++)
        {
            Vectors.Scale(_targets.Row(t).Slice(first, band.Columns), SizeOf(t), band.Row(t));
        }
    }

    /// <summary>result = values · YᴴÂ.</summary>
    public void Combine(ReadOnlySpan<T> values, Block<T> result)
    {
        using Workspace.Scope scope = Algebra.Workspace.Open();
        Block<T> sized = Algebra.Workspace.Matrix<T>(1, values.Length);
        for (int t = 0; t < values.Length; t++)
        {
            sized[0, t] = Scalar.Times(values[t], SizeOf(t));
        }

        Algebra.Multiply(sized, _targets, result);
    }

    private double SizeOf(int target) => _problem.Sizes[_problem.Roles.Targets[target]];

    private void Fetch(ReadOnlySpan<int> columns)
    {
        if (_kept.Count + columns.Length > _rows.Rows)
        {
            Array.Fill(_placeOf!, -1);
            _kept.Clear();
        }

        using Workspace.Scope scope = Algebra.Workspace.Open();
        Correlate(_problem.Columns.Atoms(columns, Algebra.Workspace), _rows.RowRange(_kept.Count, columns.Length));
        foreach (int column in columns)
        {
            _placeOf![column] = _kept.Count;
            _kept.Add(column);
        }
    }

    private void Correlate(Block<T> atoms, Block<T> rows) =>
        rows.CopyAdjointFrom(_problem.Columns.Correlations(Algebra.Workspace.AdjointOf(atoms), Algebra));
}
