using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>
/// The penalty λ‖B‖², as least squares sees it: each column gains a coordinate of its own that holds √λ, and is then
/// brought back to unit length. Only the few columns in play are ever given that coordinate.
/// </summary>
internal sealed class Ridge<T>
    where T : unmanaged, INumberBase<T>
{
    // Fewer entries than this take no time to speak of.
    private const long FewestEntries = 1 << 15;

    private readonly SelectionProblem<T> _problem;

    // √λ, in the units of the problem's sizes.
    private readonly double _root;

    /// <param name="problem">The table.</param>
    /// <param name="share">λ over the samples' total weight. It may be 0.</param>
    public Ridge(SelectionProblem<T> problem, double share) =>
        (_problem, Share, _root) = (problem, share, Math.Sqrt(share) * Math.Sqrt(problem.Weight) / problem.Unit);

    /// <summary>A ridge that, if it is relative, is in units of a typical column's variance.</summary>
    public Ridge(SelectionProblem<T> problem, double share, bool isRelative)
        : this(problem, isRelative && share > 0 ? share * problem.TypicalVariance : share)
    {
    }

    public double Share { get; }

    public bool IsZero => Share == 0;

    /// <summary>The most columns that can be independent. With a ridge, they may outnumber the samples.</summary>
    public int Capacity => Math.Min(_problem.Room, IsZero ? _problem.Capacity : _problem.Columns.Count);

    /// <summary>The column's length with its own coordinate.</summary>
    public double Size(int column) => double.Hypot(_problem.Sizes[column], _root);

    /// <summary>What a unit atom is multiplied by.</summary>
    public double Scale(int column) => IsZero ? 1 : _problem.Sizes[column] / Size(column);

    /// <summary>What its own coordinate then holds.</summary>
    public double Own(int column) => IsZero ? 0 : _root / Size(column);

    /// <summary><see cref="Scale"/> for every column.</summary>
    public T[] Scales() => [.. Enumerable.Range(0, _problem.Columns.Count).Select(column => Scalar.From<T>(Scale(column)))];

    /// <summary>The same as real numbers, or empty if there is no ridge.</summary>
    public double[] RealScales() => IsZero ? [] : [.. Enumerable.Range(0, _problem.Columns.Count).Select(Scale)];

    /// <summary>The unit atoms of these columns, each with its own coordinate after the data's, in new scratch.</summary>
    public Block<T> Atoms(ReadOnlySpan<int> columns)
    {
        int dimension = _problem.Columns.Dimension;
        Block<T> atoms = _problem.Algebra.Workspace.Matrix<T>(columns.Length, dimension + (IsZero ? 0 : columns.Length));
        _problem.Columns.Gather(columns, atoms.Left(dimension));
        for (int i = 0; !IsZero && i < columns.Length; i++)
        {
            Vectors.Scale(atoms.Row(i)[..dimension], Scale(columns[i]));
            atoms.Row(i)[dimension..].Clear();
            atoms[i, dimension + i] = Scalar.From<T>(Own(columns[i]));
        }

        return atoms;
    }

    /// <summary>An orthonormal basis for such atoms, in new scratch, and the places of those that are independent of the ones before.</summary>
    public (Block<T> Rows, int[] Independent) Basis(Block<T> atoms)
    {
        Block<T> storage = _problem.Algebra.Workspace.Matrix<T>(Math.Min(atoms.Rows, atoms.Columns), atoms.Columns);
        if (TryByCholesky(atoms, storage))
        {
            return (storage, [.. Enumerable.Range(0, atoms.Rows)]);
        }

        var basis = new GrowingBasis<T>(storage);
        var stored = new StoredColumns<T>(atoms, []);

        // The columns of a group were not chosen for being independent, and a category's never are.
        double leastDistance = _problem.Groups is null ? GrowingBasis<T>.DependentOnceChosen : GrowingBasis<T>.Dependent;
        List<int> independent = [];
        for (int i = 0; i < atoms.Rows; i++)
        {
            if ((long)i * atoms.Columns > FewestEntries)
            {
                _problem.Algebra.Workspace.Alarm?.Check();
            }

            if (basis.TryAdd(stored, i, leastDistance))
            {
                independent.Add(i);
            }
        }

        return (basis.Rows, [.. independent]);
    }

    /// <summary>These columns, at their sizes, as the A of a recovery. Its Y is <see cref="Padded"/>.</summary>
    public Design<T> DesignOf(ReadOnlySpan<int> columns)
    {
        Workspace workspace = _problem.Algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        Block<T> atoms = Atoms(columns);
        for (int i = 0; i < columns.Length; i++)
        {
            Vectors.Scale(atoms.Row(i), Size(columns[i]));
        }

        return Design<T>.Prepare(workspace.AdjointOf(atoms).View, default, _problem.Algebra);
    }

    /// <summary>Y over zeros for so many coordinates of the columns' own. With a ridge it is in new scratch.</summary>
    public Block<T> Padded(Block<T> y, int coordinates)
    {
        if (IsZero)
        {
            return y;
        }

        Block<T> padded = _problem.Algebra.Workspace.Matrix<T>(y.Rows + coordinates, y.Columns);
        padded.Top(y.Rows).CopyFrom(y);
        padded.RowRange(y.Rows, coordinates).Clear();
        return padded;
    }

    // On long atoms that are far from dependent, this is several times quicker than taking them one by one.
    private bool TryByCholesky(Block<T> atoms, Block<T> basis)
    {
        // Below this, one round leaves the rows short of orthonormal by more than rounding.
        const double ApartEnough = 0.5;
        if (basis.Rows < atoms.Rows || (long)atoms.Rows * atoms.Columns < FewestEntries)
        {
            return false;
        }

        LinearAlgebra<T> algebra = _problem.Algebra;
        basis.CopyFrom(atoms);
        for (int round = 0; round < 2; round++)
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            Block<T> factor = algebra.Gram(basis, Adjoint.Right);
            if (!algebra.Cholesky(factor) || !LeastSquares<T>.IsWellConditioned(factor))
            {
                return false;
            }

            algebra.Solve(factor, basis, adjoint: true);
            if (Enumerable.Range(0, factor.Rows).All(i => Scalar.Abs(factor[i, i]) > ApartEnough))
            {
                return true;
            }
        }

        return false;
    }
}
