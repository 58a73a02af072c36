using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>
/// The penalty λ‖B‖², as least squares sees it: each column gains a coordinate of its own that holds √λ, and is then
/// brought back to unit length. Only the few columns in play are ever given that coordinate.
/// </summary>
internal sealed class Ridge<T>
    where T : unmanaged, INumberBase<T>
{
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

    /// <summary><see cref="Scale"/> for every column, or empty if there is no ridge.</summary>
    public double[] Scales => field ??= IsZero ? [] : [.. Enumerable.Range(0, _problem.Columns.Count).Select(Scale)];

    /// <summary>Turns products with a run of unit atoms into products with what a ridge of these <see cref="Scales"/> leaves of them.</summary>
    public static void Shrink(Block<T> products, double[] scales, int first, Workspace workspace)
    {
        if (scales.Length > 0)
        {
            ColumnKernels.Scale(products, scales.AsSpan(first, products.Columns), products, workspace);
        }
    }

    /// <summary>The column's length with its own coordinate.</summary>
    public double Size(int column) => double.Hypot(_problem.Sizes[column], _root);

    /// <summary>What a unit atom is multiplied by.</summary>
    public double Scale(int column) => IsZero ? 1 : _problem.Sizes[column] / Size(column);

    /// <summary>What its own coordinate then holds.</summary>
    public double Own(int column) => IsZero ? 0 : _root / Size(column);

    /// <summary>The unit atoms of these columns, each with its own coordinate after the data's, in new scratch.</summary>
    public Block<T> Atoms(ReadOnlySpan<int> columns)
    {
        Block<T> atoms = _problem.Algebra.Workspace.Matrix<T>(columns.Length, _problem.Columns.Dimension + (IsZero ? 0 : columns.Length));
        Gather(columns, atoms, (_, place) => place);
        return atoms;
    }

    /// <summary>Writes such atoms, given which coordinate after the data's is the own one of a column at a place.</summary>
    public void Gather(ReadOnlySpan<int> columns, Block<T> atoms, Func<int, int, int> slotOf)
    {
        int dimension = _problem.Columns.Dimension;
        _problem.Columns.Gather(columns, atoms.Left(dimension));
        for (int i = 0; !IsZero && i < columns.Length; i++)
        {
            Vectors.Scale(atoms.Row(i)[..dimension], Scale(columns[i]));
            atoms.Row(i)[dimension..].Clear();
            atoms[i, dimension + slotOf(columns[i], i)] = Scalar.From<T>(Own(columns[i]));
        }
    }

    /// <summary>The QR factorisation of the <see cref="Atoms"/>, in new scratch, with the places of those that are independent of the ones before.</summary>
    public (Block<T> Basis, Block<T> Coordinates, int[] Independent) Factor(int[] columns)
    {
        Block<T> atoms = Atoms(columns), basis = _problem.Algebra.Workspace.CopyOf(atoms);
        if (Orthonormal.TryByCholesky(basis, _problem.Algebra) is { } upper)
        {
            return (basis, _problem.Algebra.Workspace.AdjointOf(upper), [.. Enumerable.Range(0, columns.Length)]);
        }

        // The columns of a group were not chosen for being independent, and a category's never are.
        double leastDistance = _problem.Groups.AreSingles ? GrowingBasis<T>.DependentOnceChosen : GrowingBasis<T>.Dependent;
        int[] independent = Orthonormal.InPlace(basis, leastDistance, _problem.Algebra);
        basis = basis.Top(independent.Length);
        return (basis, _problem.Algebra.Product(atoms, basis, Adjoint.Right), independent);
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
}
