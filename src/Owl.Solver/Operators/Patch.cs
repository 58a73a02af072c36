namespace Owl.Solver.Operators;

/// <summary>
/// The atoms around one column as a smooth function of their place, by interpolation with Gaussians. That serves any spacing
/// in any number of axes, and near the limit of sampling it is far more exact than a polynomial.
/// </summary>
internal readonly struct Patch<T>
    where T : unmanaged, INumberBase<T>
{
    // In steps of the grid. A wider kernel is more exact, until its matrix is lost to rounding.
    private const double Width = 2.2;
    private const double Nugget = 1e-13;

    // On a smooth grid, the others predict a column to this share of its squared step. In a random walk the share is a half or more.
    private const double SmoothShare = 0.2;

    private readonly Grid _grid;
    private readonly Block<int> _columns;
    private readonly Block<T> _atoms;

    // Each column's offset from the first, a factor of the kernel's matrix, and the length of a step with the squared error of a column that is left out.
    private readonly Block<double> _offsets;
    private readonly Block<double> _factor;
    private readonly Block<double> _step;

    /// <summary>The patch at this place in storage for several.</summary>
    public Patch(in Patches<T> storage, int place)
    {
        (_grid, _columns) = (storage.Grid, storage.Columns.RowRange(place, 1));
        int size = _grid.PatchSize;
        Block<double> numbers = storage.Numbers.RowRange(place * size, size);
        (_atoms, _factor) = (storage.Atoms.RowRange(place * size, size), numbers.Left(size));
        (_offsets, _step) = (numbers.ColumnRange(size, _grid.Axes), numbers.Slice(0, 1, size + _grid.Axes, 2));
    }

    /// <summary>The distance between columns here. It is 0 where they are not smooth, and nothing lies between them.</summary>
    public double Step => _step[0, 0];

    public ReadOnlySpan<int> Columns => _columns.Row(0);

    private int Size => _atoms.Rows;

    /// <summary>Another patch, if its columns lie alike, spares it the factor.</summary>
    public void Load(IColumns<T> a, int column, Workspace workspace, Patch<T>? other = null)
    {
        _grid.Nearest(column, _columns.Row(0), workspace);
        a.Gather(Columns, _atoms);
        for (int i = 0; i < Size; i++)
        {
            for (int axis = 0; axis < _grid.Axes; axis++)
            {
                _offsets[i, axis] = _grid.At(Columns[i], axis) - _grid.At(column, axis);
            }
        }

        _step[0, 0] = Size > 2 * _grid.Axes ? Math.Sqrt(SquaredDistance(2 * _grid.Axes, _offsets.Row(0))) : 0;
        _step[0, 0] = Step > 0 && (TryCopyFactor(other) || TryFactor()) && IsSmooth(a, workspace) ? Step : 0;
    }

    /// <summary>Writes the atom at this offset, and a row for its derivative along each axis.</summary>
    public void Evaluate(ReadOnlySpan<double> offset, Span<T> atom, Block<T> tangents)
    {
        Span<double> kernel = stackalloc double[Size], weights = stackalloc double[Size];
        _atoms.Row(0).CopyTo(atom);
        if (Step == 0)
        {
            tangents.Clear();
            return;
        }

        Kernel(offset, kernel);
        for (int axis = 0; axis < tangents.Rows; axis++)
        {
            for (int i = 0; i < Size; i++)
            {
                weights[i] = kernel[i] * (_offsets[i, axis] - offset[axis]) / (Width * Width * Step * Step);
            }

            Combine(weights, tangents.Row(axis));
        }

        if (offset.ContainsAnyExcept(0))
        {
            Combine(kernel, atom);
        }
    }

    /// <summary>About the squared error of the atom at this offset. A column that is left out of a line doubles the gap, and has many times more. In a plane, others fill the gap.</summary>
    public double Error(ReadOnlySpan<double> offset) => Step > 0 ? _step[0, 1] / (_grid.Axes == 1 ? 10 : 1) * Math.Min(1, 4 * SquaredDistance(0, offset) / (Step * Step)) : 0;

    /// <summary>The place among <see cref="Columns"/> of the one nearest to this offset.</summary>
    public int Nearest(ReadOnlySpan<double> offset, int among = int.MaxValue)
    {
        (int nearest, double least) = (0, double.PositiveInfinity);
        for (int i = 0; i < Math.Min(among, Size); i++)
        {
            double distance = SquaredDistance(i, offset);
            (nearest, least) = distance < least ? (i, distance) : (nearest, least);
        }

        return nearest;
    }

    public ReadOnlySpan<double> OffsetOf(int place) => _offsets.Row(place);

    private double SquaredDistance(int place, ReadOnlySpan<double> offset)
    {
        ReadOnlySpan<double> own = _offsets.Row(place);
        double sum = 0;
        for (int axis = 0; axis < own.Length; axis++)
        {
            sum += (own[axis] - offset[axis]) * (own[axis] - offset[axis]);
        }

        return sum;
    }

    private void Kernel(ReadOnlySpan<double> offset, Span<double> values)
    {
        double factor = -0.5 / (Width * Width * Step * Step);
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = Math.Exp(factor * SquaredDistance(i, offset));
        }
    }

    private bool TryCopyFactor(Patch<T>? from)
    {
        if (from is not { Step: > 0 } other)
        {
            return false;
        }

        for (int i = 0; i < Size; i++)
        {
            if (!_offsets.Row(i).SequenceEqual(other._offsets.Row(i)))
            {
                return false;
            }
        }

        _factor.CopyFrom(other._factor);
        return true;
    }

    private bool TryFactor()
    {
        for (int i = 0; i < Size; i++)
        {
            Kernel(_offsets.Row(i), _factor.Row(i)[..i]);
            _factor[i, i] = 1 + (Size * Nugget);
        }

        return SmallCholesky.Factor(_factor);
    }

    // The kernel's values become the weights.
    private void Combine(Span<double> kernel, Span<T> result)
    {
        SmallCholesky.Solve(_factor, kernel);
        Vectors.Scale(_atoms.Row(0), kernel[0], result);
        for (int i = 1; i < Size; i++)
        {
            Vectors.Sum(result, kernel[i], _atoms.Row(i), result);
        }
    }

    // Turns each atom's phase to its inner neighbour's, and then predicts the middle one from the others.
    private bool IsSmooth(IColumns<T> a, Workspace workspace)
    {
        Span<double> middle = stackalloc double[_grid.Axes];
        double squaredStep = 0;
        for (int i = 1; i < Size; i++)
        {
            double overlap = a.Align(_atoms.Row(i), _atoms.Row(Nearest(_offsets.Row(i), among: i)));
            squaredStep += i <= 2 * middle.Length ? (1 - (overlap * overlap)) / (2 * middle.Length) : 0;
            for (int axis = 0; axis < middle.Length; axis++)
            {
                middle[axis] += _offsets[i, axis] / Size;
            }
        }

        _step[0, 1] = ErrorWithout(Nearest(middle), workspace);
        return _step[0, 1] < SmoothShare * squaredStep;
    }

    // Squared, of the atom at this place as the others predict it.
    private double ErrorWithout(int place, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        Span<T> error = workspace.Span<T>(_atoms.Columns);
        Span<double> weights = stackalloc double[Size];
        weights[place] = 1;
        Combine(weights, error);
        return Vectors.SquaredNorm<T>(error) / (weights[place] * weights[place]);
    }
}

/// <summary>Storage for so many patches, in new scratch.</summary>
internal readonly struct Patches<T>(Grid grid, int count, int dimension, Workspace workspace)
    where T : unmanaged, INumberBase<T>
{
    public Grid Grid { get; } = grid;

    public Block<int> Columns { get; } = workspace.Matrix<int>(count, grid.PatchSize);

    public Block<T> Atoms { get; } = workspace.Matrix<T>(count * grid.PatchSize, dimension);

    public Block<double> Numbers { get; } = workspace.Matrix<double>(count * grid.PatchSize, grid.PatchSize + grid.Axes + 2);

    public Patch<T> this[int place] => new(this, place);

    public static long ScratchElements(Grid grid, long count, long dimension) => ((count * grid.PatchSize) + 2) * (dimension + (2L * (grid.PatchSize + grid.Axes + 3)));
}
