using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Fits;

/// <summary>The signals that a run of each atom's entries is to fit, and what their squared residual counts for.</summary>
/// <param name="First">Where the run begins.</param>
/// <param name="Y">It has a row for each entry.</param>
/// <param name="Signals">How many it stands for, however few it has been reduced to.</param>
/// <param name="Weight">Above 0.</param>
internal readonly record struct Band<T>(int First, Block<T> Y, int Signals, double Weight)
    where T : unmanaged, INumberBase<T>;

/// <summary>
/// Moves sources between the columns of a smooth grid, to where least squares leaves least. It is Gauss–Newton on their places alone, with Z
/// projected out, in Kaufman's form. A source belongs to the nearest column that is allowed and free. All of it lies in new scratch.
/// </summary>
internal readonly ref struct Slider<T>
    where T : unmanaged, INumberBase<T>
{
    private const int MostSteps = 25;

    // It ends once a step promises less than this share of what one degree of freedom holds of the residual.
    private const double Settled = 0.02;

    // In steps of the grid: the longest move, and the furthest that a source may lie from its column.
    private const double LongestMove = 2;
    private const double Reach = 1;

    private readonly LinearAlgebra<T> _algebra;
    private readonly IColumns<T> _a;
    private readonly RowRules _rules;
    private readonly ReadOnlySpan<Band<T>> _bands;
    private readonly Span<int> _columns;
    private readonly Block<double> _offsets;
    private readonly Patches<T> _patches;
    private readonly Block<double> _curvature;
    private readonly Span<double> _slope;

    /// <summary>It changes the columns and the offsets in place. A required row keeps its column, and stays nearest to it.</summary>
    public Slider(in Instance<T> instance, Block<T> y, Span<int> columns, Block<double> offsets, LinearAlgebra<T> algebra)
        : this(instance.A, instance.Rules, Whole(y, algebra.Workspace), columns, offsets, algebra)
    {
    }

    /// <summary>The same for several A, which are stacked.</summary>
    public Slider(IColumns<T> a, RowRules rules, ReadOnlySpan<Band<T>> bands, Span<int> columns, Block<double> offsets, LinearAlgebra<T> algebra)
    {
        Workspace workspace = algebra.Workspace;
        (_algebra, _a, _rules, _offsets) = (algebra, a, rules, offsets);
        _bands = bands;
        _columns = columns;
        _patches = new Patches<T>(_rules.Grid, columns.Length, a.Dimension, workspace);
        Atoms = workspace.Matrix<T>(columns.Length, a.Dimension);
        _curvature = workspace.Matrix<double>(columns.Length * Axes, columns.Length * Axes);
        _slope = workspace.Span<double>(_curvature.Rows);
        for (int i = 0; i < columns.Length; i++)
        {
            _patches[i].Load(_a, columns[i], workspace, i > 0 ? _patches[i - 1] : null);
        }
    }

    /// <summary>Those at the present places, after <see cref="Slide"/>.</summary>
    public Block<T> Atoms { get; }

    /// <summary>The worst of their squared errors.</summary>
    public double Error
    {
        get
        {
            double error = 0;
            for (int i = 0; i < _columns.Length; i++)
            {
                error = Math.Max(error, _patches[i].Error(_offsets.Row(i)));
            }

            return error;
        }
    }

    private int Axes => _offsets.Columns;

    public static long ScratchElements(Grid grid, long sources, long dimension, long signals) =>
        Patches<T>.ScratchElements(grid, sources, dimension) + (dimension * signals)
        + (sources * (grid.Axes + 1) * ((2 * dimension) + (2 * signals) + (4 * sources * (grid.Axes + 1)) + 8));

    /// <summary>Returns the squared residual, which is infinite if the sources are dependent.</summary>
    public double Slide(double exactSquared)
    {
        using Workspace.Scope scope = _algebra.Workspace.Open();
        Span<double> move = _algebra.Workspace.Span<double>(_slope.Length);
        Span<int> lastColumns = _algebra.Workspace.Span<int>(_columns.Length);
        Block<double> lastOffsets = _algebra.Workspace.CopyOf(_offsets);
        double residual = Linearize(), length = 1, entries = 0;
        foreach (Band<T> band in _bands)
        {
            entries += (double)Scalar.Parts<T>() * Math.Max(1, band.Y.Rows - _columns.Length) * band.Signals;
        }

        for (int step = 0; step < MostSteps && double.IsFinite(residual) && TrySolve(move); step++)
        {
            if (length * TensorPrimitives.Dot<double>(move, _slope) <= Settled * Math.Max(residual, exactSquared) / entries)
            {
                break;
            }

            _columns.CopyTo(lastColumns);
            lastOffsets.CopyFrom(_offsets);
            Move(move, length);
            double next = Linearize();
            if (next < residual)
            {
                (residual, length) = (next, 1);
                continue;
            }

            GoBack(lastColumns, lastOffsets);
            (residual, length) = (Linearize(), length / 4);
        }

        return residual;
    }

    /// <summary>After <see cref="Slide"/>: the least that the squared residual rises if any source moves on to another column, and the others follow.</summary>
    public double LeastCostOfANeighbour()
    {
        using Workspace.Scope scope = _algebra.Workspace.Open();
        Block<double> factor = Damped();
        Span<double> direction = _algebra.Workspace.Span<double>(factor.Rows), solved = _algebra.Workspace.Span<double>(factor.Rows);
        double least = SmallCholesky.Factor(factor) ? double.PositiveInfinity : 0;
        for (int i = 0; i < _columns.Length && least > 0; i++)
        {
            for (int place = 1; place <= 2 * Axes && IsFree(i) && !IsRequired(i); place++)
            {
                direction.Clear();
                TensorPrimitives.Subtract(_patches[i].OffsetOf(place), _offsets.Row(i), direction.Slice(i * Axes, Axes));
                direction.CopyTo(solved);
                SmallCholesky.Solve(factor, solved);
                double cost = Math.Pow(TensorPrimitives.SumOfSquares<double>(direction), 2) / TensorPrimitives.Dot<double>(direction, solved);
                least = _rules.Allowed[_patches[i].Columns[place]] ? Math.Min(least, cost) : least;
            }
        }

        return least;
    }

    private static Span<Band<T>> Whole(Block<T> y, Workspace workspace)
    {
        Span<Band<T>> bands = workspace.Span<Band<T>>(1);
        bands[0] = new(0, y, y.Columns, 1);
        return bands;
    }

    private bool IsFree(int source) => _patches[source].Step > 0;

    private bool IsRequired(int source) => _rules.Required.Contains(_columns[source]);

    // Writes the atoms, and the slope and the curvature of the squared residual in the places. Returns that residual.
    private double Linearize()
    {
        Workspace workspace = _algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        Block<T> tangents = workspace.Matrix<T>(_slope.Length, Atoms.Columns);
        for (int i = 0; i < _columns.Length; i++)
        {
            _patches[i].Evaluate(_offsets.Row(i), Atoms.Row(i), tangents.RowRange(i * Axes, Axes));
            tangents.RowRange(i * Axes, IsFree(i) ? 0 : Axes).Clear();
        }

        double residual = 0;
        _slope.Clear();
        _curvature.Clear();
        foreach (Band<T> band in _bands)
        {
            residual += Linearize(band, Atoms.ColumnRange(band.First, band.Y.Rows), tangents.ColumnRange(band.First, band.Y.Rows));
        }

        return residual;
    }

    // Adds one band's share of those.
    private double Linearize(in Band<T> band, Block<T> atoms, Block<T> tangents)
    {
        Workspace workspace = _algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        Block<T> factor = _algebra.Gram(atoms, Adjoint.Right), basis = workspace.CopyOf(atoms), residual = workspace.CopyOf(band.Y);
        if (!_algebra.Cholesky(factor))
        {
            return double.PositiveInfinity;
        }

        _algebra.Solve(factor, basis, adjoint: true);
        Block<T> z = _algebra.Product(basis, band.Y);
        _algebra.Multiply(basis, z, residual, Adjoint.Left, -1, 1);
        _algebra.Solve(factor, z, adjoint: false);
        _algebra.Multiply(_algebra.Product(tangents, basis, Adjoint.Right), basis, tangents, Adjoint.None, -1, 1);
        Block<T> pulls = _algebra.Product(tangents, residual), overlaps = _algebra.Gram(tangents, Adjoint.Right), waves = _algebra.Gram(z, Adjoint.Right);
        for (int p = 0; p < _slope.Length; p++)
        {
            _slope[p] += band.Weight * Vectors.RealDot<T>(pulls.Row(p), z.Row(p / Axes));
            for (int q = 0; q <= p; q++)
            {
                _curvature[p, q] += band.Weight * Scalar.Real(overlaps[q, p] * Scalar.Conjugate(waves[q / Axes, p / Axes]));
            }
        }

        return band.Weight * residual.SquaredNorm();
    }

    // An axis may change nothing, as across a surface, and a source that is fixed has no curvature at all. In new scratch.
    private Block<double> Damped()
    {
        Block<double> damped = _algebra.Workspace.CopyOf(_curvature);
        for (int p = 0; p < damped.Rows; p++)
        {
            double sum = 0;
            for (int q = p / Axes * Axes; q < ((p / Axes) + 1) * Axes; q++)
            {
                sum += _curvature[q, q];
            }

            damped[p, p] += sum > 0 ? Math.Sqrt(Scalar.Epsilon<T>()) * sum : 1;
        }

        return damped;
    }

    private bool TrySolve(Span<double> move)
    {
        using Workspace.Scope scope = _algebra.Workspace.Open();
        Block<double> factor = Damped();
        if (!SmallCholesky.Factor(factor))
        {
            return false;
        }

        _slope.CopyTo(move);
        SmallCholesky.Solve(factor, move);
        return true;
    }

    private void Move(ReadOnlySpan<double> move, double length)
    {
        for (int i = 0; i < _columns.Length; i++)
        {
            if (IsFree(i))
            {
                ReadOnlySpan<double> own = move.Slice(i * Axes, Axes);
                double factor = length * Math.Min(1, LongestMove * _patches[i].Step / TensorPrimitives.Norm(own));
                for (int axis = 0; axis < Axes; axis++)
                {
                    _offsets[i, axis] = _rules.Grid.Within(_columns[i], axis, _offsets[i, axis] + (factor * own[axis]), _patches[i].Step / 2);
                }

                Recentre(i);
            }
        }
    }

    private void Recentre(int source)
    {
        Patch<T> patch = _patches[source];
        Span<double> offset = _offsets.Row(source);
        int place = patch.Nearest(offset), column = patch.Columns[place];
        if (_rules.Allowed[column] && !_columns.Contains(column) && !IsRequired(source))
        {
            TensorPrimitives.Subtract(offset, patch.OffsetOf(place), offset);
            patch.Load(_a, _columns[source] = column, _algebra.Workspace);
        }

        // Half a step along each axis.
        double distance = TensorPrimitives.Norm<double>(offset), reach = patch.Step * (IsRequired(source) ? Math.Sqrt(Axes) / 2 : Reach);
        TensorPrimitives.Multiply(offset, distance > reach ? reach / distance : 1, offset);
    }

    private void GoBack(ReadOnlySpan<int> columns, Block<double> offsets)
    {
        _offsets.CopyFrom(offsets);
        for (int i = 0; i < columns.Length; i++)
        {
            if (_columns[i] != columns[i])
            {
                _patches[i].Load(_a, _columns[i] = columns[i], _algebra.Workspace);
            }
        }
    }
}
