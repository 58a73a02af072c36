using Owl.Solver.Operators;

namespace Owl.Solver.Fits;

/// <summary>
/// Least squares on a changing list of groups, with the gain of every other group. A chosen group brings a *vector* for each of
/// its columns, or one for its best single direction. The vectors may be dependent.
/// </summary>
/// <remarks>
/// Each row of the storage is one direction q of an orthonormal basis, as qᴴ times four things side by side: the identity, Y, all
/// the columns, and the chosen vectors. So a removal turns all four at once, and needs no pass over A.
/// </remarks>
internal sealed class GroupFit<T>(LinearAlgebra<T> algebra, IColumns<T> a, GroupMap groups)
    where T : unmanaged, INumberBase<T>
{
    private readonly GroupGains<T> _gains = new(algebra);
    private readonly int[] _chosen = new int[groups.Count];
    private readonly int[] _vectorCounts = new int[groups.Count];
    private readonly bool[] _isChosen = new bool[groups.Count];
    private IColumns<T> _a = a;
    private Block<T> _storage;
    private Block<T> _y;
    private Block<T> _residual;
    private Block<int> _slots;
    private int _vectors;

    // What the last removal freed, until the next change. It lies just past the chosen ones.
    private (int Group, int Vectors, int Directions) _removed;

    public GroupMap Groups => groups;

    /// <summary>Empty, or for each column what a ridge leaves of it in the data's coordinates. The rest lies in a coordinate of its own.</summary>
    public double[] Scales { get; init; } = [];

    /// <summary>Whether each group brings only its best direction. It may change only while none is chosen.</summary>
    public bool TakesSingleDirections { get; set; }

    public ReadOnlySpan<int> Chosen => _chosen.AsSpan(0, Count);

    public int Count { get; private set; }

    /// <summary>The dimension of the chosen vectors' span.</summary>
    public int Rank { get; private set; }

    public double SquaredResidual { get; private set; }

    /// <summary>The additions since it was opened.</summary>
    public int Steps { get; private set; }

    private int Dimension => _residual.Rows;

    private Block<T> Basis => _storage.Left(Dimension);

    private Block<T> Along => _storage.ColumnRange(Dimension, _y.Columns);

    private Block<T> Probes => _storage.ColumnRange(Dimension + _y.Columns, _a.Count);

    private Block<T> Coordinates => _storage.ColumnRange(Dimension + _y.Columns + _a.Count, _slots.Columns);

    public static long ScratchElements(GroupMap groups, long columns, long dimension, long signals, long vectors) =>
        GroupGains<T>.ScratchElements(groups, columns, dimension, signals)
        + ((vectors + 2) * (dimension + signals + columns + (2 * vectors) + 4)) + (2 * dimension * signals);

    /// <summary>Starts empty, with room for so many vectors and with storage that the scope owns.</summary>
    public Workspace.Scope Open(IColumns<T> columns, Block<T> y, int vectors)
    {
        Workspace workspace = algebra.Workspace;
        Workspace.Scope scope = workspace.Open();
        int dimension = y.Rows + (Scales.Length > 0 ? vectors : 0);
        (_a, _y, Steps) = (columns, y, 0);
        _residual = workspace.Matrix<T>(dimension, y.Columns);
        _slots = workspace.Matrix<int>(1, vectors);
        _storage = workspace.Matrix<T>(Math.Min(vectors, dimension), dimension + y.Columns + columns.Count + vectors);
        _gains.Open(columns, groups, Scales, y.Columns);
        Clear();
        return scope;
    }

    public void Clear()
    {
        (Count, Rank, _vectors) = (0, 0, 0);
        Array.Clear(_isChosen);
        for (int slot = 0; slot < _slots.Columns; slot++)
        {
            _slots[0, slot] = slot;
        }

        Refresh();
    }

    /// <summary>Computes the residual and the gains afresh, which rids them of the rounding of many moves.</summary>
    public void Refresh()
    {
        _residual.Clear();
        _residual.Top(_y.Rows).CopyFrom(_y);
        MoveResidual(0, Rank, -1);
        _gains.Reset(_a, Scales, _residual.Top(_y.Rows));
        _gains.MoveSpan(groups, Probes.Top(Rank), -1);
    }

    public bool Holds(int group) => _isChosen[group];

    public bool HasRoomFor(int group) => _vectors + (TakesSingleDirections ? 1 : groups[group].Length) <= _slots.Columns;

    /// <summary>The best group to add, at these prices for each number of directions. One that is not chosen may be barred.</summary>
    public GroupOffer Best(ReadOnlySpan<double> prices, int barred = -1)
    {
        if (barred >= 0)
        {
            _isChosen[barred] = true;
        }

        GroupOffer offer = _gains.Best(groups, _isChosen, prices, TakesSingleDirections);
        if (barred >= 0)
        {
            _isChosen[barred] = false;
        }

        return offer;
    }

    /// <summary>Adds a group as the last.</summary>
    public void Add(int group)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        ReadOnlySpan<int> members = groups[group];
        Block<T> atoms = _a.Atoms(members, algebra.Workspace);
        (int firstVector, int firstDirection) = (_vectors, Rank);
        if (TakesSingleDirections)
        {
            Span<T> mix = _gains.BestMix(groups, group), mixed = algebra.Workspace.Span<T>(atoms.Columns);
            mixed.Clear();
            for (int i = 0; i < members.Length; i++)
            {
                Vectors.Add(mixed, Scalar.Conjugate(mix[i]), atoms.Row(i));
            }

            AddVector(mixed, Vectors.Norm<T>(mixed) is > 0 and double length ? 1 / length : 0, own: 0);
        }

        for (int i = 0; !TakesSingleDirections && i < members.Length; i++)
        {
            double scale = Scales.Length > 0 ? Scales[members[i]] : 1;
            AddVector(atoms.Row(i), scale, own: Math.Sqrt((1 - scale) * (1 + scale)));
        }

        Block<T> directions = Basis.Slice(firstDirection, Rank - firstDirection, 0, _y.Rows), probes = Probes.RowRange(firstDirection, directions.Rows);
        if (directions.Rows > 0)
        {
            algebra.Multiply(directions, _y, Along.RowRange(firstDirection, directions.Rows));
            _a.Probe(directions, 0, probes, algebra);
        }

        // The products leave out a column's own coordinate, which matters only while that column is chosen.
        if (Scales.Length > 0)
        {
            ColumnKernels.Scale(probes, Scales, probes, algebra.Workspace);
        }

        Steps++;
        Enter(group, _vectors - firstVector, firstDirection);
    }

    /// <summary>Removes a group, and keeps the order of the others. Returns how many directions that frees.</summary>
    public int RemoveAt(int index)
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
        (Count, Rank, _vectors, _isChosen[group]) = (Count - 1, kept, _vectors - count, false);
        return _removed.Directions;
    }

    /// <summary>Undoes a removal that was the last change. The group becomes the last.</summary>
    public void PutBack()
    {
        int first = Rank;
        (Rank, _vectors) = (Rank + _removed.Directions, _vectors + _removed.Vectors);
        Enter(_removed.Group, _removed.Vectors, first);
    }

    private static void MoveToEnd<TItem>(Span<TItem> items, int count)
    {
        items[..count].Reverse();
        items[count..].Reverse();
        items.Reverse();
    }

    private void Enter(int group, int vectors, int firstDirection)
    {
        (_chosen[Count], _vectorCounts[Count], _isChosen[group]) = (group, vectors, true);
        Count++;
        Move(firstDirection, Rank - firstDirection, -1);
    }

    private void Move(int first, int count, int sign)
    {
        MoveResidual(first, count, sign);
        _gains.MoveSpan(groups, Probes.RowRange(first, count), sign);
        _gains.MoveResidual(Probes.RowRange(first, count), Along.RowRange(first, count), sign);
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
        Block<T> coordinates = Coordinates, rows = _storage.Slice(first, count, 0, _storage.Columns - _slots.Columns + _vectors);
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
