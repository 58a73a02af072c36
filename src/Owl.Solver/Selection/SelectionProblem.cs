using Owl.Solver.Model;
using Owl.Solver.Summaries;

namespace Owl.Solver.Selection;

/// <summary>A summary turned, in place, into unit atoms and a compact Y that has the same errors as the targets.</summary>
internal sealed class SelectionProblem<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Block<T> _atoms;
    private readonly double[] _spectrum;

    public SelectionProblem(Moments<T> moments, ColumnRoles roles, bool standardize, LinearAlgebra<T> algebra)
    {
        (Roles, Algebra, Samples) = (roles, algebra, moments.Samples);
        if (!standardize)
        {
            moments.Uncentre();
        }

        moments.Compact();
        _atoms = moments.Factor;
        (Means, Lengths, Sizes) = (new T[_atoms.Rows], new double[_atoms.Rows], new double[_atoms.Rows]);
        double root = Math.Sqrt(moments.Weight);
        algebra.Team.ForEach(_atoms.Rows, _atoms.Columns, j => Normalize(j, moments.Origin[j] + moments.Offset[j], root));
        if (!TensorPrimitives.IsFiniteAll<double>(Lengths))
        {
            throw new ArgumentException("A column of the data is too large to be measured in floating point.");
        }

        // Sizes are kept near 1, so that their squares are safe in any units.
        Unit = standardize ? root : Math.Max(roles.Targets.Max(j => Lengths[j]), double.Epsilon);
        for (int j = 0; j < Sizes.Length; j++)
        {
            Sizes[j] = standardize ? Math.Sign(Lengths[j]) : Lengths[j] / Unit;
        }

        Columns = new StoredColumns<T>(_atoms, Sizes);
        Constant = [.. Enumerable.Range(0, Lengths.Length).Where(j => Lengths[j] == 0)];
        Allowed = [.. Lengths.Select(length => length > 0)];
        Array.ForEach(roles.Barred, j => Allowed[j] = false);
        TotalSquared = roles.Targets.Sum(j => Sizes[j] * Sizes[j]);
        (Y, _spectrum) = Compact(isUnit: standardize && !roles.IsSupervised);
    }

    public ColumnRoles Roles { get; }

    public LinearAlgebra<T> Algebra { get; }

    public long Samples { get; }

    /// <summary>Every column of the table, at its size. A constant one is zero.</summary>
    public IColumns<T> Columns { get; }

    /// <summary>Has the same YYᴴ as the targets, and no more columns than rows. The strongest come first.</summary>
    public Block<T> Y { get; }

    /// <summary>The most columns that can be independent.</summary>
    public int Capacity => Math.Min(_atoms.Rows, _atoms.Columns);

    public double TotalSquared { get; }

    public bool[] Allowed { get; }

    public int[] Constant { get; }

    /// <summary>The conjugate of each column's mean.</summary>
    public T[] Means { get; }

    /// <summary>Each centred column's length, in the caller's units.</summary>
    public double[] Lengths { get; }

    /// <summary>Each column's length as the error counts it, over <see cref="Unit"/>.</summary>
    public double[] Sizes { get; }

    public double Unit { get; }

    /// <summary>The squared error of the best approximation of this rank.</summary>
    public double BoundSquared(int rank) => _spectrum.Skip(rank).Sum();

    /// <summary>Whether the goal is a tolerance, and this squared error is within it up to rounding.</summary>
    public bool Meets(SelectionGoal goal, double squaredError) =>
        goal.Tolerance is { } tolerance && Math.Sqrt(squaredError) <= Math.Max(tolerance, GrowingBasis<T>.Dependent) * Math.Sqrt(TotalSquared);

    public double Relative(double squaredError) => squaredError > 0 ? Math.Sqrt(squaredError / TotalSquared) : 0;

    /// <summary>How a search that was not interrupted has ended.</summary>
    public SolveStatus StatusOf(SelectionGoal goal, int[] columns, double squaredError) => goal.Count is { } count
        ? columns.Union(Roles.Required).Count() < count ? SolveStatus.RankReached : SolveStatus.Converged
        : Meets(goal, squaredError) ? SolveStatus.Converged : SolveStatus.NoFit;

    /// <summary>An empty basis with room for this many columns, in new scratch.</summary>
    public GrowingBasis<T> NewBasis(int room) => new(Algebra.Workspace.Matrix<T>(Math.Min(room, Columns.Dimension), Columns.Dimension));

    /// <summary>These columns, at their sizes, as the A of a recovery.</summary>
    public Design<T> DesignOf(ReadOnlySpan<int> columns)
    {
        using Workspace.Scope scope = Algebra.Workspace.Open();
        return Design<T>.Prepare(Algebra.Workspace.AdjointOf(SizedRows(columns, Algebra.Workspace)).View, default, Algebra);
    }

    /// <summary>These columns as rows, at their sizes, in new scratch.</summary>
    public Block<T> SizedRows(ReadOnlySpan<int> columns, Workspace workspace)
    {
        Block<T> rows = workspace.Matrix<T>(columns.Length, _atoms.Columns);
        for (int i = 0; i < columns.Length; i++)
        {
            Vectors.Scale(_atoms.Row(columns[i]), Sizes[columns[i]], rows.Row(i));
        }

        return rows;
    }

    private void Normalize(int j, T mean, double rootWeight)
    {
        // A spread of a few units in the last place is rounding, as in 0.1 + 0.2 against 0.3.
        double length = Vectors.Norm<T>(_atoms.Row(j));
        bool isConstant = length <= Math.Max(Scalar.Epsilon<T>() * Scalar.Abs(mean) * rootWeight, Scalar.ShortestLength<T>());
        (Means[j], Lengths[j]) = (mean, isConstant ? 0 : length);
        Vectors.Scale(_atoms.Row(j), isConstant ? 0 : 1 / length);
    }

    private (Block<T> Y, double[] Spectrum) Compact(bool isUnit)
    {
        const int Band = 2048;
        Workspace workspace = Algebra.Workspace;
        int dimension = _atoms.Columns, targets = Roles.Targets.Length, order = Math.Min(dimension, targets);
        Block<T> y = workspace.Matrix<T>(dimension, order);
        double[] spectrum = new double[order];
        using Workspace.Scope scope = workspace.Open();
        Block<T> vectors = workspace.Matrix<T>(order, order);
        if (targets <= dimension)
        {
            Block<T> rows = SizedRows(Roles.Targets, workspace);
            Algebra.Gram(rows, vectors, Adjoint.Right);
            Algebra.Eigen(vectors, spectrum);
            y.CopyAdjointFrom(Algebra.Product(vectors, rows));
        }
        else
        {
            for (int first = 0; first < targets; first += Band)
            {
                using Workspace.Scope band = workspace.Open();
                int count = Math.Min(Band, targets - first);
                Block<T> rows = isUnit ? _atoms.RowRange(first, count) : SizedRows(Roles.Targets.AsSpan(first, count), workspace);
                Algebra.Gram(rows, vectors, Adjoint.Left, 1, first == 0 ? 0 : 1);
            }

            Algebra.Eigen(vectors, spectrum);
            RowKernels.Scale(vectors.Span, [.. spectrum.Select(value => value > Scalar.Epsilon<T>() * spectrum[0] ? Math.Sqrt(value) : 0)]);
            y.CopyAdjointFrom(vectors);
        }

        // A bound must not pass the truth through rounding.
        return (y, [.. spectrum.Select(value => Math.Max(0, value - (4 * Scalar.Epsilon<T>() * spectrum[0])))]);
    }
}
