using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Fits;

/// <summary>
/// Least squares on a changing list of groups, with the gain of every other group. A chosen group brings a *vector* for each of
/// its columns, or one for its best single direction. The vectors may be dependent.
/// </summary>
/// <remarks>
/// Each row of the storage is one direction q of an orthonormal basis, as qᴴ times four things side by side: the identity, Y, the
/// chosen vectors, and all the columns. So a removal turns all four at once, and needs no pass over A. The last are kept, with the gains
/// that follow from them, only once an addition has been asked about.
/// </remarks>
internal sealed class GroupFit<T>(LinearAlgebra<T> algebra, IColumns<T> a, GroupMap whole) : TrialFit(whole.Largest), IPairFit<T>
    where T : unmanaged, INumberBase<T>
{
    private const long MostProducts = 1 << 29;

    private readonly GroupGains<T> _gains = new(algebra);
    private readonly int[] _chosen = new int[whole.Count];
    private readonly int[] _vectorCounts = new int[whole.Count];
    private readonly bool[] _isChosen = new bool[whole.Count];
    private readonly Removal[] _removals = new Removal[whole.Count];
    private IColumns<T> _a = a;
    private GroupMap? _groups;
    private bool _hasRemovals;
    private bool _hasGains;
    private double _squaredSignal;
    private Block<T> _storage;
    private Block<T> _y;
    private Block<T> _residual;
    private Block<int> _slots;
    private int _vectors;

    // What the last removal freed, until the next change. It lies just past the chosen ones.
    private (int Group, int Vectors, int Directions) _removed;

    /// <summary>Empty, or for each column what a ridge leaves of it in the data's coordinates. The rest lies in a coordinate of its own.</summary>
    public double[] Scales { get; init; } = [];

    /// <summary>Whether each group brings only its best direction. Set the groups again after changing it.</summary>
    public bool TakesSingleDirections { get; set; }

    /// <summary>The most groups that it takes.</summary>
    public int Capacity { get; set; } = int.MaxValue;

    public override ReadOnlySpan<int> Chosen => _chosen.AsSpan(0, Count);

    public override Fit Fit => new(Count, Locked, Rank, SquaredResidual);

    protected override GroupMap Groups => _groups ?? whole;

    protected override double Negligible => (100 * Scalar.RankTolerance<T>() * SquaredResidual) + (Scalar.Epsilon<T>() * _squaredSignal);

    private int Count { get; set; }

    // The dimension of the chosen vectors' span.
    private int Rank { get; set; }

    private double SquaredResidual { get; set; }

    private int Dimension => _residual.Rows;

    private Block<T> Basis => _storage.Left(Dimension);

    private Block<T> Along => _storage.ColumnRange(Dimension, _y.Columns);

    private Block<T> Probes => _storage.ColumnRange(Dimension + _y.Columns + _slots.Columns, _a.Count);

    private Block<T> Coordinates => _storage.ColumnRange(Dimension + _y.Columns, _slots.Columns);

    public static long ScratchElements(GroupMap groups, long columns, long dimension, long signals, long vectors) =>
        GroupGains<T>.ScratchElements(groups, columns, dimension, signals)
        + ((vectors + 2) * (dimension + signals + columns + (4 * vectors) + signals + 4)) + (2 * dimension * signals);

    public long ScratchElements(Shape shape) =>
        ScratchElements(whole, shape.Columns, shape.Dimension, Math.Min(shape.Dimension, shape.Signals), Room(shape.Columns, shape.Dimension));

    public Workspace.Scope Open(in Instance<T> instance, Block<T> y) =>
        Open(instance.A, instance.Rules.Groups, y, Math.Min(instance.A.Count, Room(instance.A.Count, y.Rows) + instance.Rules.Required.Length));

    /// <summary>Starts empty, with room for so many vectors and with storage that the scope owns.</summary>
    public Workspace.Scope Open(IColumns<T> columns, GroupMap groups, Block<T> y, int vectors)
    {
        Workspace workspace = algebra.Workspace;
        Workspace.Scope scope = workspace.Open();
        int dimension = y.Rows + (Scales.Length > 0 ? vectors : 0);
        (_a, _groups, _y, _squaredSignal) = (columns, groups, y, y.SquaredNorm());
        (Steps, TakesSingleDirections) = (0, false);
        _residual = workspace.Matrix<T>(dimension, y.Columns);
        _slots = workspace.Matrix<int>(1, vectors);
        _storage = workspace.Matrix<T>(Math.Min(vectors, dimension), dimension + y.Columns + columns.Count + vectors);
        _gains.Open(columns, groups, Scales, y.Columns);
        Set([], 0);
        return scope;
    }

    public override void Refresh()
    {
        ResetResidual();
        Probe(0, _hasGains ? 0 : Rank + _removed.Directions);
        _gains.Reset(_a, Scales, _residual.Top(_y.Rows));
        _gains.MoveSpan(Groups, Probes.Top(Rank), -1);
        _hasGains = true;
    }

    public override GroupOffer Best(int barred) => Gains().Best(Groups, _isChosen, barred, Prices, TakesSingleDirections);

    public void WriteGains(Span<double> gains, Span<double> dimensions) => Gains().Write(Groups, gains, dimensions);

    public override Removal RemovalOf(int index)
    {
        if (!_hasRemovals)
        {
            MeasureRemovals();
        }

        return _removals[index];
    }

    public (double Nearest, double Farthest) Distances() => Gains().Distances(Groups, _isChosen);

    protected override void Replace(ReadOnlySpan<int> groups, int locked, int limit)
    {
        (Count, Rank, _vectors, _removed, _hasRemovals, _hasGains) = (0, 0, 0, default, false, false);
        Array.Clear(_isChosen);
        for (int slot = 0; slot < _slots.Columns; slot++)
        {
            _slots[0, slot] = slot;
        }

        ResetResidual();
        for (int i = 0; i < groups.Length; i++)
        {
            _ = (i < locked || Rank + Groups[groups[i]].Length <= limit) && TryAppend(groups[i]);
        }
    }

    protected override bool TryAppend(int group)
    {
        if (!CanTake(group))
        {
            return false;
        }

        int first = Rank;
        Enter(group, AddVectors(group));
        if (Rank > first)
        {
            algebra.Multiply(Basis.Slice(first, Rank - first, 0, _y.Rows), _y, Along.RowRange(first, Rank - first));
            Probe(first, _hasGains ? Rank - first : 0);
            Move(first, Rank - first, -1);
        }

        return true;
    }

    public override int TakeOut(int index)
    {
        int first = 0;
        for (int i = 0; i < index; i++)
        {
            first += _vectorCounts[i];
        }

        (int group, int count) = (_chosen[index], _vectorCounts[index]);
        MoveToEnd(_chosen.AsSpan(index..Count), 1);
        MoveToEnd(_vectorCounts.AsSpan(index..Count), 1);
        MoveToEnd(_slots.Row(0)[first.._vectors], count);
        for (int direction = 0; direction < Rank; direction++)
        {
            MoveToEnd(Coordinates.Row(direction)[first.._vectors], count);
        }

        int kept = Triangulate(_vectors - count);
        _removed = (group, count, Rank - kept);
        Move(kept, Rank - kept, +1);
        (Count, Rank, _vectors, _isChosen[group], _hasRemovals) = (Count - 1, kept, _vectors - count, false, false);

        // Rounding may show other vectors to be dependent too.
        return Math.Min(count, _removed.Directions);
    }

    public override void PutBack()
    {
        int first = Rank;
        (Rank, _vectors) = (Rank + _removed.Directions, _vectors + _removed.Vectors);
        Enter(_removed.Group, _removed.Vectors);
        Move(first, Rank - first, -1);
    }

    private static void MoveToEnd<TItem>(Span<TItem> items, int count)
    {
        items[..count].Reverse();
        items[count..].Reverse();
        items.Reverse();
    }

    // Dependent vectors take room too, but past twice the equations they add nothing. Each keeps its products with all the columns.
    private int Room(long columns, long dimension) =>
        (int)Math.Min(columns, Math.Min((2 * dimension) + whole.Largest, Math.Max(whole.Largest, MostProducts / (columns + (3 * dimension)))));

    private bool CanTake(int group) =>
        !_isChosen[group] && Groups[group].Length > 0 && Count < Capacity && _vectors + (TakesSingleDirections ? 1 : Groups[group].Length) <= _slots.Columns;

    private void Enter(int group, int vectors)
    {
        (_chosen[Count], _vectorCounts[Count], _isChosen[group], _hasRemovals) = (group, vectors, true, false);
        (Count, _removed) = (Count + 1, default);
    }

    // Returns how many.
    private int AddVectors(int group)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        ReadOnlySpan<int> members = Groups[group];
        Block<T> atoms = _a.Atoms(members, algebra.Workspace);
        if (TakesSingleDirections)
        {
            Span<T> mix = Gains().BestMix(Groups, group), mixed = algebra.Workspace.Span<T>(atoms.Columns);
            mixed.Clear();
            for (int i = 0; i < members.Length; i++)
            {
                Vectors.Add(mixed, Scalar.Conjugate(mix[i]), atoms.Row(i));
            }

            AddVector(mixed, Vectors.Norm<T>(mixed) is > 0 and double length ? 1 / length : 0, own: 0);
            return 1;
        }

        for (int i = 0; i < members.Length; i++)
        {
            double scale = Scales.Length > 0 ? Scales[members[i]] : 1;
            AddVector(atoms.Row(i), scale, own: Math.Sqrt((1 - scale) * (1 + scale)));
        }

        return members.Length;
    }

    private GroupGains<T> Gains()
    {
        if (!_hasGains)
        {
            Refresh();
        }

        return _gains;
    }

    private void ResetResidual()
    {
        _residual.Clear();
        _residual.Top(_y.Rows).CopyFrom(_y);
        MoveResidual(0, Rank, -1);
    }

    private void Probe(int first, int count)
    {
        Block<T> probes = Probes.RowRange(first, count);
        if (count > 0)
        {
            _a.Probe(Basis.Slice(first, count, 0, _y.Rows), 0, probes, algebra);
        }

        // The products leave out a column's own coordinate, which matters only while that column is chosen.
        if (Scales.Length > 0)
        {
            ColumnKernels.Scale(probes, Scales, probes, algebra.Workspace);
        }
    }

    private void MeasureRemovals()
    {
        if (Rank == _vectors && Triangulate(_vectors) == Rank)
        {
            MeasureByDuals();
        }
        else
        {
            MeasureByTrial();
        }

        _hasRemovals = true;
    }

    // A group's rows of the inverse of the coordinates span the directions that only it has.
    private void MeasureByDuals()
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> duals = algebra.Workspace.Matrix<T>(Rank, Rank);
        Block<T> upper = algebra.Workspace.CopyOf(Coordinates.Slice(0, Rank, 0, Rank));

        // The inverse is of a factor whose diagonal is real. A vector's phase changes no span.
        for (int vector = 0; vector < Rank; vector++)
        {
            T turn = Scalar.Conjugate(Scalar.Phase(upper[vector, vector]));
            for (int i = 0; i <= vector; i++)
            {
                upper[i, vector] *= turn;
            }
        }

        algebra.Invert(upper, duals);
        for (int index = 0, first = 0; index < Count; first += _vectorCounts[index++])
        {
            algebra.Workspace.Alarm?.Check();
            for (int i = 0; i < _vectorCounts[index]; i++)
            {
                PivotedQr.Orthogonalize(duals.Row(first + i), duals.RowRange(first, i));
                Vectors.Scale(duals.Row(first + i), 1 / Vectors.Norm<T>(duals.Row(first + i)));
            }
        }

        Block<T> lost = algebra.Product(duals, Along.Top(Rank));
        for (int index = 0, first = 0; index < Count; first += _vectorCounts[index++])
        {
            _removals[index] = new Removal(index, lost.RowRange(first, _vectorCounts[index]).SquaredNorm(), _vectorCounts[index]);
        }
    }

    // After a full turn, the groups are in their old order.
    private void MeasureByTrial()
    {
        for (int index = Locked; index < Count; index++)
        {
            double before = SquaredResidual;
            int freed = TakeOut(Locked);
            _removals[index] = new Removal(index, SquaredResidual - before, freed);
            PutBack();
        }
    }

    private void Move(int first, int count, int sign)
    {
        MoveResidual(first, count, sign);
        if (_hasGains)
        {
            _gains.MoveSpan(Groups, Probes.RowRange(first, count), sign);
            _gains.MoveResidual(Probes.RowRange(first, count), Along.RowRange(first, count), sign);
        }
    }

    private void MoveResidual(int first, int count, int sign)
    {
        algebra.Multiply(Basis.RowRange(first, count), Along.RowRange(first, count), _residual, Adjoint.Left, sign, 1);
        SquaredResidual = _residual.SquaredNorm();
    }

    // Gram–Schmidt, twice over. A dependent vector gets coordinates, and no direction.
    private void AddVector(ReadOnlySpan<T> atom, double scale, double own)
    {
        algebra.Workspace.Alarm?.Check();
        using Workspace.Scope scope = algebra.Workspace.Open();
        Span<T> rest = algebra.Workspace.Span<T>(Dimension);
        rest.Clear();
        Vectors.Scale(atom, scale, rest[..atom.Length]);
        if (Scales.Length > 0)
        {
            rest[atom.Length + _slots[0, _vectors]] = Scalar.From<T>(own);
        }

        (Block<T> basis, Block<T> coordinates) = (Basis, Coordinates);
        for (int pass = 0; pass < 2; pass++)
        {
            for (int i = 0; i < Rank; i++)
            {
                T overlap = Vectors.Dot<T>(rest, basis.Row(i));
                Vectors.Add(rest, -overlap, basis.Row(i));
                coordinates[i, _vectors] = Scalar.Conjugate(overlap) + (pass == 0 ? T.Zero : coordinates[i, _vectors]);
            }
        }

        double length = Vectors.Norm<T>(rest);
        if (length > GrowingBasis<T>.Dependent && Rank < _storage.Rows)
        {
            Vectors.Scale(rest, 1 / length, basis.Row(Rank));
            coordinates.Row(Rank).Clear();
            coordinates[Rank++, _vectors] = Scalar.From<T>(length);
        }

        _vectors++;
    }

    // Reflects the directions until the first so many vectors lie in as few of them as they can, and returns how many that is.
    private int Triangulate(int vectors)
    {
        Block<T> coordinates = Coordinates;
        int used = 0;
        for (int vector = 0; vector < vectors && used < Rank; vector++)
        {
            algebra.Workspace.Alarm?.Check();
            int last = Rank - 1;
            while (last >= used && T.IsZero(coordinates[last, vector]))
            {
                last--;
            }

            used += last >= used && Reflect(vector, used, last - used + 1) ? 1 : 0;
        }

        return used;
    }

    // Gathers the vector's part in a run of directions into the first of them. False if it has next to none there.
    private bool Reflect(int vector, int first, int count)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> coordinates = Coordinates, rows = _storage.Slice(first, count, 0, _storage.Columns - (_hasGains ? 0 : _a.Count));
        Span<T> normal = algebra.Workspace.Span<T>(count);
        for (int i = 0; i < count; i++)
        {
            normal[i] = coordinates[first + i, vector];
        }

        double length = Vectors.Norm<T>(normal);
        bool isIndependent = length > GrowingBasis<T>.Dependent / 2;
        if (isIndependent && count > 1)
        {
            normal[0] += Scalar.Times(Scalar.Phase(normal[0]), length);
            Vectors.Scale(normal, Math.Sqrt(2) / Vectors.Norm<T>(normal));
            Span<T> shared = algebra.Workspace.Span<T>(rows.Columns);
            shared.Clear();
            for (int i = 0; i < count; i++)
            {
                Vectors.Add(shared, Scalar.Conjugate(normal[i]), rows.Row(i));
            }

            for (int i = 0; i < count; i++)
            {
                Vectors.Add(rows.Row(i), -normal[i], shared);
            }
        }

        for (int i = isIndependent ? 1 : 0; i < count; i++)
        {
            coordinates[first + i, vector] = T.Zero;
        }

        return isIndependent;
    }
}
