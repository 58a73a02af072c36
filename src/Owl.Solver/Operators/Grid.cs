namespace Owl.Solver.Operators;

/// <summary>Where the columns lie: at the caller's positions, or else at their indices. Offsets from a column are in the grid's own units.</summary>
internal sealed class Grid
{
    public const int MostAxes = RecoveryOptions.MostAxes;

    // Positions form a lattice if the product of each axis's distinct values is at most this many times their number.
    private const double LatticeFill = 8;

    private readonly Matrix<double>? _positions;
    private readonly int _count;

    // The caller's axes along which the columns differ, with the unit and the range of each.
    private readonly (int Index, double Unit, double Low, double High)[] _axes;

    public Grid(int count, Matrix<double>? positions)
    {
        if (positions is not null && positions.Rows != count)
        {
            throw new ArgumentException($"A has {count} columns, but there are {positions.Rows} positions. Give a row of coordinates for each column.");
        }

        (_count, _positions) = (count, positions);
        _axes = positions is null ? [(0, 1, 0, count - 1)] : AxesOf(positions);
    }

    public int Axes => _axes.Length;

    /// <summary>How many coordinates the caller gave each column, or 0.</summary>
    public int GivenAxes => _positions?.Columns ?? 0;

    /// <summary>How many columns one interpolation takes: six, three or two to each side.</summary>
    public int PatchSize => Math.Min(_count, Axes switch { <= 1 => 13, 2 => 45, _ => 93 });

    public double At(int column, int axis) => _positions is null ? column : _positions[column, _axes[axis].Index] / _axes[axis].Unit;

    /// <summary>The offset, cut so that it leads no further than the slack beyond the outermost columns.</summary>
    public double Within(int column, int axis, double offset, double slack) =>
        Math.Clamp(offset, _axes[axis].Low - At(column, axis) - slack, _axes[axis].High - At(column, axis) + slack);

    /// <summary>Writes the caller's coordinates of the place at this offset, which may be empty for none.</summary>
    public void Locate(int column, ReadOnlySpan<double> offset, Span<double> position)
    {
        _positions!.Row(column).CopyTo(position);
        for (int axis = 0; axis < offset.Length; axis++)
        {
            position[_axes[axis].Index] += offset[axis] * _axes[axis].Unit;
        }
    }

    /// <summary>Writes the columns nearest to this one, from itself outward.</summary>
    public void Nearest(int column, Span<int> nearest, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        Span<double> keys = workspace.Span<double>(nearest.Length);
        var leaders = new Leaders(keys, nearest, double.NegativeInfinity);
        int first = _positions is null ? Math.Clamp(column - (nearest.Length / 2), 0, _count - nearest.Length) : 0;
        for (int other = first; other < (_positions is null ? first + nearest.Length : _count); other++)
        {
            double closeness = other == column ? 1 : -SquaredDistance(column, other);
            if (closeness > leaders.Bar)
            {
                leaders.Add(closeness, other);
            }
        }

        Ordering.Sort(keys, nearest);
        nearest.Reverse();
    }

    /// <summary>Which of these columns is nearest to a place.</summary>
    public int Nearest(ReadOnlySpan<double> place, ReadOnlySpan<int> columns)
    {
        (int nearest, double least) = (-1, double.PositiveInfinity);
        foreach (int column in columns)
        {
            double distance = 0;
            for (int axis = 0; axis < Axes; axis++)
            {
                distance += Math.Pow(At(column, axis) - place[axis], 2);
            }

            (nearest, least) = distance < least ? (column, distance) : (nearest, least);
        }

        return nearest;
    }

    private double SquaredDistance(int first, int second)
    {
        double sum = 0;
        for (int axis = 0; axis < Axes; axis++)
        {
            double apart = At(first, axis) - At(second, axis);
            sum += apart * apart;
        }

        return sum;
    }

    // The axes of a lattice may be in different units, so each gets its own step. Scattered points are measured as they are given.
    private static (int, double, double, double)[] AxesOf(Matrix<double> positions)
    {
        (int Index, double[] Values)[] axes =
        [
            .. from axis in Enumerable.Range(0, positions.Columns)
               let values = DistinctValues([.. Enumerable.Range(0, positions.Rows).Select(column => positions[column, axis]).Order()])
               where values.Length > 1
               select (axis, values),
        ];
        bool isLattice = axes.Aggregate(1.0, (points, axis) => points * axis.Values.Length) <= LatticeFill * positions.Rows;
        double extent = axes.Select(axis => axis.Values[^1] - axis.Values[0]).DefaultIfEmpty().Max();
        return Array.ConvertAll(axes, axis =>
        {
            double unit = isLattice ? (axis.Values[^1] - axis.Values[0]) / (axis.Values.Length - 1) : extent;
            return (axis.Index, unit, axis.Values[0] / unit, axis.Values[^1] / unit);
        });
    }

    private static double[] DistinctValues(double[] ascending)
    {
        double rounding = Scalar.Epsilon<float>() * (ascending[^1] - ascending[0]);
        return [.. ascending.Where((value, i) => i == 0 || value - ascending[i - 1] > rounding)];
    }
}
