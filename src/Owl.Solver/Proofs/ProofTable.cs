using Owl.Solver.Operators;

namespace Owl.Solver.Proofs;

/// <summary>
/// What a proof is about: real columns that have unit length once the ridge gives each a coordinate of its own, and targets of unit norm.
/// All threads share it, with the rows of its Gram matrix that any has computed.
/// </summary>
/// <param name="atoms">The columns.</param>
/// <param name="scales">What the ridge leaves of each atom.</param>
/// <param name="ridges">The square of each one's own coordinate.</param>
/// <param name="targets">As rows.</param>
/// <param name="units">The columns that are chosen together.</param>
/// <param name="mostColumns">The most in any subset.</param>
internal sealed class ProofTable(IColumns<double> atoms, double[] scales, double[] ridges, Block<double> targets, GroupMap units, int mostColumns)
{
    private const long MostKeptEntries = 1 << 25;

    private double[]?[]? _rows;
    private double[]? _along;
    private long _keptEntries;

    public GroupMap Units => units;

    public double[] Ridges => ridges;

    /// <summary>The number of columns.</summary>
    public int Width { get; } = atoms.Count;

    public int Dimension { get; } = atoms.Dimension;

    public int TargetCount { get; } = targets.Rows;

    /// <summary>
    /// What rounding can add to an eigenvalue of the Gram matrix of a subset and the targets. It is taken off that matrix's diagonal,
    /// so an objective that comes from inner products is never too high, however near to dependent the columns are.
    /// </summary>
    public double Rounding { get; } = 4 * (mostColumns + 1) * (Math.Sqrt(atoms.Dimension) + mostColumns + 32) * Scalar.Epsilon<double>();

    /// <summary>The targets' products with each other.</summary>
    public double[] TargetGram => field ??=
        [.. from first in Enumerable.Range(0, TargetCount) from second in Enumerable.Range(0, TargetCount) select Vectors.Dot<double>(targets.Row(first), targets.Row(second))];

    /// <summary>As rows, in new scratch.</summary>
    public Block<double> Targets(Workspace workspace) => workspace.CopyOf(targets);

    /// <summary>These, without their own coordinates, as rows in new scratch.</summary>
    public Block<double> Columns(ReadOnlySpan<int> columns, Workspace workspace)
    {
        Block<double> rows = atoms.Atoms(columns, workspace);
        for (int place = 0; place < columns.Length; place++)
        {
            Vectors.Scale(rows.Row(place), scales[columns[place]]);
        }

        return rows;
    }

    /// <summary>The table of these units alone, numbered by their places. It lives in new scratch.</summary>
    public ProofTable Only(int[] kept, LinearAlgebra<double> algebra)
    {
        (int[] columns, int place) = (units.ColumnsOf(kept), 0);
        GroupMap groups = units.AreSingles ? GroupMap.Singles(kept.Length) : new([.. kept.Select(unit => units[unit].ToArray().Select(_ => place++).ToArray())], columns.Length);
        var stored = new StoredColumns<double>(atoms.Atoms(columns, algebra.Workspace), []);
        return new(stored, Array.ConvertAll(columns, column => scales[column]), Array.ConvertAll(columns, column => ridges[column]), targets, groups, mostColumns);
    }

    /// <summary>A target's products with all the columns.</summary>
    public ReadOnlySpan<double> Along(int target, LinearAlgebra<double> algebra) => (_along ??= Products(targets, algebra)).AsSpan(target * Width, Width);

    /// <summary>A column's products with all the columns.</summary>
    public double[] Row(int column, LinearAlgebra<double> algebra)
    {
        double[]?[] rows = _rows ??= new double[Width][];
        if (Volatile.Read(ref rows[column]) is { } known)
        {
            return known;
        }

        using Workspace.Scope scope = algebra.Workspace.Open();
        double[] row = Products(Columns([column], algebra.Workspace), algebra);
        row[column] = 1 - Rounding;
        Volatile.Write(ref rows[column], Interlocked.Add(ref _keptEntries, Width) <= MostKeptEntries ? row : null);
        return row;
    }

    /// <summary>For each column, the sum of its squared products with these rows, in new scratch.</summary>
    public Span<double> SquaredProducts(Block<double> rows, LinearAlgebra<double> algebra)
    {
        Span<double> squares = algebra.Workspace.Span<double>(Width);
        ColumnKernels.SumSquares(Probe(rows, algebra), squares);
        return squares;
    }

    /// <summary>The objective of these units, from the columns themselves.</summary>
    public double Objective(ReadOnlySpan<int> chosen, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        return ProjectOut(chosen, Targets(workspace), workspace);
    }

    /// <summary>Leaves of some rows what these units do not fit under the ridge, and returns its squared norm with the penalty.</summary>
    public double ProjectOut(ReadOnlySpan<int> chosen, Block<double> rows, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        Block<double> basis = Basis(chosen, workspace), left = workspace.Matrix<double>(rows.Rows, basis.Columns);
        left.Clear();
        left.Left(Dimension).CopyFrom(rows);
        for (int row = 0; row < rows.Rows; row++)
        {
            PivotedQr.Orthogonalize(left.Row(row), basis);
        }

        rows.CopyFrom(left.Left(Dimension));
        return left.SquaredNorm();
    }

    /// <summary>The coordinates of all the columns, and of the targets, in a basis of these units. Each has a row for each vector of it, in new scratch.</summary>
    public (Block<double> Columns, Block<double> Targets) Coordinates(ReadOnlySpan<int> chosen, LinearAlgebra<double> algebra)
    {
        Block<double> basis = Basis(chosen, algebra.Workspace).Left(Dimension);
        return (Probe(basis, algebra), algebra.Product(basis, targets, Adjoint.Right));
    }

    private Block<double> Probe(Block<double> rows, LinearAlgebra<double> algebra)
    {
        algebra.Workspace.Alarm?.Check();
        Block<double> products = algebra.Workspace.Matrix<double>(rows.Rows, Width);
        atoms.Probe(rows, 0, products, algebra);
        ColumnKernels.Scale(products, scales, products, algebra.Workspace);
        return products;
    }

    private double[] Products(Block<double> rows, LinearAlgebra<double> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        return Probe(rows, algebra).Flat.ToArray();
    }

    // A column that depends on those before it adds nothing, as in every search.
    private Block<double> Basis(ReadOnlySpan<int> chosen, Workspace workspace)
    {
        Span<int> columns = units.ColumnsOf(chosen, workspace);
        Block<double> rows = workspace.Matrix<double>(columns.Length, Dimension + columns.Length);
        (var stored, var basis) = (new StoredColumns<double>(rows, []), new GrowingBasis<double>(rows));
        rows.Clear();
        rows.Left(Dimension).CopyFrom(Columns(columns, workspace));
        for (int place = 0; place < columns.Length; place++)
        {
            workspace.Alarm?.Check();
            rows[place, Dimension + place] = Math.Sqrt(ridges[columns[place]]);
            basis.TryAdd(stored, place);
        }

        return basis.Rows;
    }
}
