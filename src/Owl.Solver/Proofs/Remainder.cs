using System.Runtime.InteropServices;

namespace Owl.Solver.Proofs;

/// <summary>
/// What is left of the free columns and of the targets once the chosen units are projected out, as inner products. A row of those is made
/// from its parent's when it is first asked for. A <em>slot</em> is the place of a unit here, and a <em>place</em> that of a column.
/// </summary>
internal sealed class Remainder(ProofTable table, LinearAlgebra<double> algebra)
{
    // Inner products have too few digits for a column nearer than this to the chosen ones, squared.
    public const double LeastPivot = 1e-8;

    private const int MostKeptEntries = 1 << 19;

    private readonly List<int> _chosen = [];
    private Remainder? _parent;
    private int[] _units = [];
    private int[] _starts = [0];
    private int[] _free = [];
    private int[] _columns = [];
    private int[] _origins = [];
    private int[] _rowOf = [];
    private double[] _diagonal = [];
    private double[] _along = [];
    private double[] _projections = [];
    private double[] _coordinates = [];
    private double[] _rows = [];
    private double[] _targetGram = [];
    private bool _hasTargetGram;
    private int _freeCount;
    private int _laid;
    private int _projected;
    private int _keptRows;

    public ProofTable Table => table;

    public IAlarm? Alarm => algebra.Workspace.Alarm;

    public ReadOnlySpan<int> Chosen => CollectionsMarshal.AsSpan(_chosen);

    /// <summary>The slots of the units that may still be chosen.</summary>
    public ReadOnlySpan<int> Free => _free.AsSpan(0, _freeCount);

    /// <summary>How many units were free at first.</summary>
    public int Slots { get; private set; }

    /// <summary>How many columns those have.</summary>
    public int Width { get; private set; }

    /// <summary>How many columns are free now.</summary>
    public int FreeWidth { get; private set; }

    /// <summary>The objective of the chosen units, or a little less.</summary>
    public double Left { get; private set; }

    /// <summary>The first place of each slot, and then the width.</summary>
    public ReadOnlySpan<int> Starts => _starts.AsSpan(0, Slots + 1);

    /// <summary>The table's column at each place.</summary>
    public ReadOnlySpan<int> Columns => _columns.AsSpan(0, Width);

    /// <summary>Where each place lay in the remainder that this one was made from.</summary>
    public ReadOnlySpan<int> Origins => _origins.AsSpan(0, Width);

    public ReadOnlySpan<double> Diagonal => _diagonal.AsSpan(0, Width);

    /// <summary>A target's products with the columns.</summary>
    public ReadOnlySpan<double> Along(int target) => _along.AsSpan(target * _laid, Width);

    public int Unit(int slot) => _units[slot];

    /// <summary>Starts from the table, with units by their numbers there.</summary>
    public void Open(ReadOnlySpan<int> chosen, ReadOnlySpan<int> free)
    {
        Reserve(free.Length + chosen.Length, table.Units.SizeOf(free) + table.Units.SizeOf(chosen), free.Length);
        for (int slot = 0; slot < free.Length + chosen.Length; slot++)
        {
            _units[slot] = slot < free.Length ? free[slot] : chosen[slot - free.Length];
            table.Units[_units[slot]].CopyTo(_columns.AsSpan(_starts[slot]));
            _starts[slot + 1] = _starts[slot] + table.Units[_units[slot]].Length;
        }

        _columns.AsSpan(0, _laid).CopyTo(_origins);
        _chosen.Clear();
        _chosen.AddRange(chosen);
        ReadTable();
        ProjectOut();
    }

    /// <summary>Starts from another remainder, with some of its slots chosen too, and some free.</summary>
    public void Open(Remainder parent, ReadOnlySpan<int> chosen, ReadOnlySpan<int> free)
    {
        Reserve(free.Length + chosen.Length, parent.WidthOf(free) + parent.WidthOf(chosen), free.Length);
        (int[] starts, int place) = (parent._starts, 0);
        for (int slot = 0; slot < free.Length + chosen.Length; slot++)
        {
            int origin = slot < free.Length ? free[slot] : chosen[slot - free.Length];
            for (int from = starts[origin]; from < starts[origin + 1]; from++, place++)
            {
                (_origins[place], _columns[place], _diagonal[place]) = (from, parent._columns[from], parent._diagonal[from]);
            }

            (_units[slot], _starts[slot + 1]) = (parent._units[origin], place);
        }

        for (int target = 0; target < table.TargetCount; target++)
        {
            Buffers.Gather(parent.Along(target), _origins, _along.AsSpan(target * _laid, _laid));
        }

        _chosen.Clear();
        _chosen.AddRange(parent.Chosen);
        _chosen.AddRange(_units.AsSpan(free.Length, chosen.Length));
        (_parent, Left) = (parent, parent.Left);
        ProjectOut();
    }

    public void Remove(int slot)
    {
        int index = Free.IndexOf(slot);
        _free.AsSpan((index + 1).._freeCount).CopyTo(_free.AsSpan(index));
        (_freeCount, FreeWidth) = (_freeCount - 1, FreeWidth - (_starts[slot + 1] - _starts[slot]));
    }

    /// <summary>Removes the slots whose score is at most the bar.</summary>
    public void RemoveUpTo(ReadOnlySpan<double> scores, double bar)
    {
        int kept = 0;
        foreach (int slot in Free)
        {
            _free[kept] = slot;
            kept += scores[slot] <= bar ? 0 : 1;
        }

        _freeCount = kept;
        FreeWidth = WidthOf(Free);
    }

    /// <summary>A column's products with all the columns here. It is valid until the next call.</summary>
    public ReadOnlySpan<double> Row(int place)
    {
        if (_rowOf[place] < 0)
        {
            if ((_keptRows + 1) * Width > _rows.Length)
            {
                MakeRoom();
            }

            WriteRow(place, _rows.AsSpan(_keptRows * Width, Width));
            _rowOf[place] = _keptRows++;
        }

        return _rows.AsSpan(_rowOf[place] * Width, Width);
    }

    /// <summary>The targets' products with each other.</summary>
    public ReadOnlySpan<double> TargetGram()
    {
        int targets = table.TargetCount;
        Span<double> gram = Buffers.Ensure(ref _targetGram, targets * targets);
        if (!_hasTargetGram)
        {
            (_parent is null ? table.TargetGram : _parent.TargetGram()).CopyTo(gram);
            for (int at = 0; at < _projected * targets; at++)
            {
                Vectors.Add(gram.Slice(at % targets * targets, targets), -_coordinates[at], _coordinates.AsSpan(at - (at % targets), targets));
            }
        }

        _hasTargetGram = true;
        return gram;
    }

    private int WidthOf(ReadOnlySpan<int> slots)
    {
        int width = 0;
        foreach (int slot in table.Units.AreSingles ? [] : slots)
        {
            width += _starts[slot + 1] - _starts[slot];
        }

        return table.Units.AreSingles ? slots.Length : width;
    }

    // The columns that are being chosen lie after the free ones.
    private void Reserve(int units, int columns, int free)
    {
        (_laid, Slots, _freeCount, _projected, _keptRows, _hasTargetGram) = (columns, free, free, 0, 0, false);
        Buffers.Ensure(ref _units, units);
        Buffers.Ensure(ref _starts, units + 1);
        Buffers.Ensure(ref _free, free);
        Buffers.Ensure(ref _columns, columns);
        Buffers.Ensure(ref _origins, columns);
        Buffers.Ensure(ref _rowOf, columns);
        Buffers.Ensure(ref _diagonal, columns);
        Buffers.Ensure(ref _along, columns * table.TargetCount);
        _rowOf.AsSpan(0, columns).Fill(-1);
        _starts[0] = 0;
        for (int slot = 0; slot < free; slot++)
        {
            _free[slot] = slot;
        }
    }

    private void ReadTable()
    {
        (_parent, _projected, Left) = (null, 0, 1 - table.Rounding);
        _diagonal.AsSpan(0, _laid).Fill(1 - table.Rounding);
        for (int target = 0; target < table.TargetCount; target++)
        {
            Buffers.Gather(table.Along(target, algebra), _columns, _along.AsSpan(target * _laid, _laid));
        }
    }

    // By Cholesky's steps on the inner products or, if a pivot is too small for those, from the columns themselves.
    private void ProjectOut()
    {
        FreeWidth = Width = _starts[Slots];
        Buffers.Ensure(ref _projections, (_laid - Width) * _laid);
        Buffers.Ensure(ref _coordinates, (_laid - Width) * table.TargetCount);
        for (int place = Width; place < _laid; place++)
        {
            if (!(_diagonal[place] > LeastPivot))
            {
                ProjectFromColumns();
                return;
            }

            Span<double> projection = _projections.AsSpan(_projected * _laid, _laid);
            double factor = 1 / Math.Sqrt(_diagonal[place]);
            WriteRow(place, projection);
            Vectors.Scale(projection, factor);
            for (int target = 0; target < table.TargetCount; target++)
            {
                Subtract(target, _along[(target * _laid) + place] * factor, projection);
            }

            Keep(projection);
        }
    }

    private void ProjectFromColumns()
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        (Block<double> columns, Block<double> targets) = table.Coordinates(Chosen, algebra);
        ReadTable();
        Buffers.Ensure(ref _projections, columns.Rows * _laid);
        Buffers.Ensure(ref _coordinates, columns.Rows * table.TargetCount);
        for (int row = 0; row < columns.Rows; row++)
        {
            Span<double> projection = _projections.AsSpan(row * _laid, _laid);
            Buffers.Gather(columns.Row(row), _columns, projection);
            for (int target = 0; target < table.TargetCount; target++)
            {
                Subtract(target, targets[row, target], projection);
            }

            Keep(projection);
        }
    }

    private void Subtract(int target, double coordinate, ReadOnlySpan<double> projection)
    {
        Vectors.Add(_along.AsSpan(target * _laid, _laid), -coordinate, projection);
        (_coordinates[(_projected * table.TargetCount) + target], Left) = (coordinate, Left - (coordinate * coordinate));
    }

    private void Keep(ReadOnlySpan<double> projection)
    {
        Span<double> diagonal = _diagonal.AsSpan(0, projection.Length);
        for (int place = 0; place < diagonal.Length; place++)
        {
            diagonal[place] -= projection[place] * projection[place];
        }

        _projected++;
    }

    private void WriteRow(int place, Span<double> row)
    {
        if (_parent is null)
        {
            Buffers.Gather(table.Row(_columns[place], algebra), _columns, row);
        }
        else
        {
            Buffers.Gather(_parent.Row(_origins[place]), _origins, row);
        }

        for (int step = 0; step < _projected; step++)
        {
            Vectors.Add(row, -_projections[(step * _laid) + place], _projections.AsSpan(step * _laid, row.Length));
        }
    }

    // Past the cap, all the rows are forgotten.
    private void MakeRoom()
    {
        if (_rows.Length < Math.Max(MostKeptEntries, Width))
        {
            Array.Resize(ref _rows, Math.Max(2 * _rows.Length, (_keptRows + 1) * Width));
            return;
        }

        _rowOf.AsSpan(0, Width).Fill(-1);
        _keptRows = 0;
    }
}
