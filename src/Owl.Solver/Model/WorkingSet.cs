using Owl.Solver.Execution;
using Owl.Solver.Operators;

namespace Owl.Solver.Model;

/// <summary>
/// The columns in play, copied side by side. They are an A of their own, in which a column has its place here as its index.
/// A group comes and goes whole, and its columns are adjacent.
/// </summary>
internal sealed class WorkingSet<T> : StoredColumns<T>
    where T : unmanaged, INumberBase<T>
{
    // An entry of a sparse column takes as long as so many cells of a dense one.
    private const int CellsPerEntry = 12;

    private readonly Workspace _workspace;
    private readonly int[] _columns;
    private readonly double[] _lengths;
    private readonly bool[] _holds;
    private readonly RowRules _rules;
    private Frame<T> _whole;
    private Block<T> _storage;

    // The first so many places have their atoms written.
    private int _written;

    public WorkingSet(Context<T> context, int capacity)
        : this(context, new double[capacity])
    {
    }

    private WorkingSet(Context<T> context, double[] lengths)
        : base(default, lengths)
    {
        (_workspace, _lengths, _rules) = (context.Workspace, lengths, new RowRules(lengths.Length, context.Options.Groups is not null));
        (_columns, _holds) = (new int[lengths.Length], new bool[context.Shape.Columns]);
    }

    public int Capacity => _columns.Length;

    public int Room => Capacity - Count;

    /// <summary>Whether any group would still fit.</summary>
    public bool HasRoom => Room >= Rules.Groups.Largest;

    /// <summary>Whether its atoms take so much, over 8 MB of doubles, that beside an A that is not dense each further one counts.</summary>
    public bool IsHeavy => (long)Count * Dimension > 1 << 20;

    /// <summary>The column of the whole A at each place. The required ones come first.</summary>
    public ReadOnlySpan<int> Columns => _columns.AsSpan(0, Count);

    public Block<T> Atoms
    {
        get
        {
            WriteAtoms();
            return Stored;
        }
    }

    /// <summary>The whole A, if the set works on its entries. It is then no A of its own until its <see cref="Atoms"/> are asked for.</summary>
    public SparseColumns<T>? Sparse { get; private set; }

    /// <summary>How many entries its columns have there.</summary>
    public long Entries
    {
        get
        {
            long entries = 0;
            foreach (int column in Columns)
            {
                entries += Sparse!.Lines.IndicesOf(column).Length;
            }

            return entries;
        }
    }

    /// <summary>Those of the whole A.</summary>
    public RowRules Rules => _whole.Rules;

    /// <summary>Starts with the required columns, and with storage that the scope owns.</summary>
    public Workspace.Scope Open(in Frame<T> whole, bool mayStaySparse = false)
    {
        if (whole.Rules.Required.Length > Capacity)
        {
            throw new InsufficientMemoryException("The required columns are too many to hold in memory side by side.");
        }

        Workspace.Scope scope = _workspace.Open();
        (_whole, _written) = (whole, 0);
        Sparse = mayStaySparse && whole.A is SparseColumns<T> { Offsets: [] } sparse && CellsPerEntry * (long)sparse.Lines.Entries < (long)sparse.Count * sparse.Dimension ? sparse : null;
        _storage = _workspace.Matrix<T>(Capacity, whole.A.Dimension);
        Stored = _storage.Top(0);
        Array.Clear(_holds);
        Add(whole.Rules.Required);
        return scope;
    }

    /// <summary>The problem on these columns alone, until they change.</summary>
    public Frame<T> ToFrame()
    {
        _rules.Restrict(_whole.Rules, Columns);
        return _whole.Restricted(this, _rules);
    }

    public bool Holds(int column) => _holds[column];

    /// <summary>Where these columns stand, in new scratch. It must hold them.</summary>
    public Span<int> PlacesOf(ReadOnlySpan<int> columns)
    {
        Span<int> places = _workspace.Span<int>(columns.Length);
        for (int i = 0; i < places.Length; i++)
        {
            places[i] = Columns.IndexOf(columns[i]);
        }

        return places;
    }

    /// <summary>Appends the groups of these columns that it lacks, while there is room.</summary>
    public void Add(ReadOnlySpan<int> columns)
    {
        using Workspace.Scope scope = _workspace.Open();
        GroupMap groups = _whole.Rules.Groups;
        Span<int> entering = _workspace.Span<int>(columns.Length);
        (int count, int taken) = (Count, 0);
        foreach (int column in columns)
        {
            if (!_holds[column] && groups.Of(column) is int group && count + groups[group].Length <= Capacity)
            {
                (entering[taken++], count) = (group, count + groups[group].Length);
                foreach (int member in groups[group])
                {
                    _holds[member] = true;
                }
            }
        }

        // In ascending order, a row-major A is read along its rows.
        Ordering.Sort(entering[..taken]);
        Span<int> added = _columns.AsSpan(Count..count);
        groups.ColumnsOf(entering[..taken], _workspace).CopyTo(added);
        for (int place = Count; place < count; place++)
        {
            _lengths[place] = _whole.A.Lengths[_columns[place]];
        }

        Stored = _storage.Top(count);
        if (Sparse is null)
        {
            WriteAtoms();
        }
    }

    /// <summary>Appends about this many of the allowed columns that it lacks: the groups of those that score highest, and above the floor.</summary>
    public void AddBest(ReadOnlySpan<double> scores, int most, double floor = 0)
    {
        using Workspace.Scope scope = _workspace.Open();
        Span<int> best = _workspace.Span<int>(Math.Clamp(most, 0, Room));
        var leaders = new Leaders(_workspace.Span<double>(best.Length), best, floor);
        ReadOnlySpan<bool> allowed = _whole.Rules.Allowed;
        for (int column = 0; column < scores.Length; column++)
        {
            if (scores[column] > leaders.Bar && allowed[column] && !_holds[column])
            {
                leaders.Add(scores[column], column);
            }
        }

        best = best[..leaders.Count];
        if (_whole.Rules.HasGroups)
        {
            best = WithinSize(best, scores, most);
        }

        Add(best);
    }

    /// <summary>Keeps the required columns and those at the marked places, in their order. The places of a group must be marked alike.</summary>
    public void Keep(ReadOnlySpan<bool> marks)
    {
        (int kept, int written) = (_whole.Rules.Required.Length, _written);
        _written = Math.Min(kept, written);
        for (int place = kept; place < Count; place++)
        {
            if (!marks[place])
            {
                _holds[_columns[place]] = false;
                continue;
            }

            (_columns[kept], _lengths[kept]) = (_columns[place], _lengths[place]);
            if (place < written && _written++ < place)
            {
                _storage.Row(place).CopyTo(_storage.Row(kept));
            }

            kept++;
        }

        Stored = _storage.Top(kept);
    }

    /// <summary>Keeps the required columns and the groups at these places, in their order.</summary>
    public void KeepOnly(ReadOnlySpan<int> places)
    {
        using Workspace.Scope scope = _workspace.Open();
        Span<bool> marks = _workspace.Span<bool>(Count);
        marks.Clear();
        foreach (int place in places)
        {
            // A group's columns are adjacent, and in the order of its members.
            ReadOnlySpan<int> members = _whole.Rules.Groups[_whole.Rules.Groups.Of(_columns[place])];
            marks.Slice(place - members.IndexOf(_columns[place]), members.Length).Fill(true);
        }

        Keep(marks);
    }

    /// <summary>Takes the set's part, Zᴴ times its atoms, off Rᴴ.</summary>
    public void Subtract(Block<T> zAdjoint, Block<T> residual, LinearAlgebra<T> algebra)
    {
        if (Sparse is null)
        {
            algebra.Multiply(zAdjoint, Stored, residual, Adjoint.None, -1, 1);
            return;
        }

        for (int k = 0; k < zAdjoint.Rows; k++)
        {
            Span<T> z = zAdjoint.Row(k), row = residual.Row(k);
            for (int place = 0; place < z.Length; place++)
            {
                if (!T.IsZero(z[place]))
                {
                    Sparse.AddAtom(_columns[place], -z[place], row);
                }
            }
        }
    }

    /// <summary>Writes Rᴴ times its columns.</summary>
    public void WriteSlopes(Block<T> residual, Block<T> slopes, LinearAlgebra<T> algebra)
    {
        if (Sparse is null)
        {
            Probe(residual, 0, slopes, algebra);
            return;
        }

        for (int k = 0; k < residual.Rows; k++)
        {
            for (int place = 0; place < Count; place++)
            {
                slopes[k, place] = Sparse.Along(_columns[place], residual.Row(k));
            }
        }
    }

    private void WriteAtoms()
    {
        if (_written < Count)
        {
            _whole.A.Gather(Columns[_written..], _storage.RowRange(_written, Count - _written));
            _written = Count;
        }
    }

    // One column for each of the best groups, until those have so many columns.
    private Span<int> WithinSize(ReadOnlySpan<int> columns, ReadOnlySpan<double> scores, int most)
    {
        Span<double> losses = _workspace.Span<double>(columns.Length);
        Span<int> ranked = _workspace.Span<int>(columns.Length);
        for (int i = 0; i < columns.Length; i++)
        {
            (losses[i], ranked[i]) = (-scores[columns[i]], columns[i]);
        }

        Ordering.Sort(losses, ranked);
        GroupMap groups = _whole.Rules.Groups;
        Span<int> best = groups.GroupsOf(ranked, _workspace);
        int taken = 0;
        for (int size = 0; taken < best.Length && size < most; taken++)
        {
            (size, best[taken]) = (size + groups[best[taken]].Length, groups[best[taken]][0]);
        }

        return best[..taken];
    }
}
