using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>What the searches and the lower bound need of the targets. Each part is computed when first asked for, from the smaller Gram matrix.</summary>
internal sealed class Targets<T>(SelectionProblem<T> problem)
    where T : unmanaged, INumberBase<T>
{
    // Up to this order a full eigendecomposition costs next to nothing, and up to the second all the eigenvalues do.
    private const int SmallOrder = 128;
    private const int MediumOrder = 600;
    private const int Band = 2048;

    // Beside a sparse table, no larger Gram matrix is made unless a method that was asked for needs it.
    private const int LargestSparseOrder = 1024;

    private Block<T>? _gram;
    private Block<T>? _compact;
    private Block<T>? _strongestFirst;

    // The sum of the squared eigenvalues, where that is all that is known of them.
    private double? _valuesSquared;

    // All the eigenvalues, or upper bounds on the first few.
    private double[] _values = [];

    /// <summary>Has the same YYᴴ as the targets, and no more columns than rows.</summary>
    public Block<T> Compact => _compact ??= (Order > SmallOrder ? TryWithoutEigenvectors() : null) ?? StrongestFirst;

    /// <summary>Null if the table is dense.</summary>
    public SparseTargets<T>? Sparse { get; } =
        problem.Sparse is { } table ? new(problem.Roles.IsSupervised ? table.Only(problem.Roles.Targets) : table, problem.Algebra) : null;

    /// <summary>Whether they are the whole of a large sparse table, so that <see cref="Compact"/> would be about its dense size.</summary>
    public bool AreTooMany => problem.StaysSparse && !problem.Roles.IsSupervised;

    public bool HaveGram => Sparse is null || Order <= LargestSparseOrder;

    /// <summary>‖Yᴴâ‖² for each column of a sparse table.</summary>
    public double[] Energies => field ??= FindEnergies(problem.Sparse!);

    // As Compact, with orthogonal columns of falling length.
    private Block<T> StrongestFirst => _strongestFirst ??= Decompose(Order);

    // Their unit atoms, with their sizes as lengths.
    private IColumns<T> Atoms => field ??= Sparse?.Columns
        ?? (IColumns<T>)new StoredColumns<T>(problem.Columns.AtomsToRead(Columns, problem.Storage), Array.ConvertAll(Columns, target => problem.Sizes[target]));

    private LinearAlgebra<T> Algebra => problem.Algebra;

    private int[] Columns => problem.Roles.Targets;

    private int Dimension => problem.Columns.Dimension;

    private int Order => Math.Min(Dimension, Columns.Length);

    private bool IsTall => Columns.Length <= Dimension;

    private Block<T> Gram => _gram ??= BuildGram();

    /// <summary>Up to so many of their principal directions, as columns at their strengths.</summary>
    public Block<T> Strongest(int most) => AreTooMany ? Decompose(Math.Min(most, Order)) : StrongestFirst.Left(Math.Min(most, Order));

    /// <summary>No approximation of this rank has a smaller squared error. For a large table it is a little below the best one's.</summary>
    public double BoundSquared(int rank)
    {
        if (_values.Length == Order)
        {
            // A bound must not pass the truth through rounding.
            double rounding = 4 * Scalar.Epsilon<T>() * (Order > 0 ? _values[0] : 0);
            double rest = _values.Skip(rank).Sum(value => Math.Max(0, value - rounding));
            return rest > 100 * Scalar.Epsilon<T>() * problem.TotalSquared ? rest : 0;
        }

        if (_valuesSquared is { } squared)
        {
            return Math.Max(0, problem.TotalSquared - MostExplained(rank, squared));
        }

        double explained = _values.Take(rank).Sum() + (100 * Scalar.Epsilon<T>() * problem.TotalSquared);
        return rank > _values.Length ? 0 : Math.Max(0, problem.TotalSquared - explained);
    }

    /// <summary>Makes <see cref="BoundSquared"/> tight up to this rank. Without that it may be 0.</summary>
    public void PrepareBounds(int rank)
    {
        if (_values.Length >= Math.Min(rank, Order))
        {
            return;
        }

        if (!HaveGram)
        {
            _valuesSquared ??= Sparse!.GramSquared;
        }
        else if (Order <= SmallOrder && Sparse is null)
        {
            _ = StrongestFirst;
        }
        else if (Order > MediumOrder && 6 * rank < Order)
        {
            _values = LargestEigenvalues<T>.Bound(problem.SizedGramIfKnown ?? Gram, rank, Algebra);
        }
        else
        {
            using Workspace.Scope scope = Algebra.Workspace.Open();
            double[] values = new double[Order];
            Algebra.Eigenvalues(Algebra.Workspace.CopyOf(Gram), values);
            _values = values;
        }
    }

    /// <summary>How many independent targets of one size would average noise out as these do.</summary>
    public double EffectiveCount() =>
        Order > MediumOrder || problem.TotalSquared == 0 ? Order : Math.Max(1, problem.TotalSquared * problem.TotalSquared / Gram.SquaredNorm());

    /// <summary>Whether the bounds cost so little that they are worth having even when time is up.</summary>
    public bool AreBoundsCheap() => Order <= SmallOrder;

    /// <summary>The targets' coordinates in these orthonormal rows, in new scratch. They have none past the data's.</summary>
    public Block<T> Along(Block<T> basis)
    {
        basis = basis.Left(Dimension);
        return _compact is { } compact ? Algebra.Product(basis, compact) : EachAlong(basis);
    }

    /// <summary>These rows times the targets themselves, in new scratch.</summary>
    public Block<T> EachAlong(Block<T> basis)
    {
        Block<T> along = Algebra.Workspace.Matrix<T>(basis.Rows, Columns.Length);
        Atoms.Probe(basis, 0, along, Algebra);
        ColumnKernels.Scale(along, Atoms.Lengths, along, Algebra.Workspace);
        return along;
    }

    /// <summary>Each target's coordinates in orthonormal rows, as a column in new scratch, and the squared norm of the rest of each.</summary>
    public (Block<T> Along, double[] Outside) Project(Block<T> basis)
    {
        Block<T> along = Algebra.Workspace.Matrix<T>(basis.Rows, Columns.Length);
        using Workspace.Scope scope = Algebra.Workspace.Open();
        Block<T> across = Algebra.Workspace.Matrix<T>(Columns.Length, basis.Rows);
        double[] distances = Atoms.Project(basis, across, Algebra);
        RowKernels.Scale(across.Span, Atoms.Lengths);
        along.CopyAdjointFrom(across);
        return (along, [.. distances.Select((distance, t) => distance * Math.Pow(Atoms.Lengths[t], 2))]);
    }

    // A run of them at their sizes, only to be read.
    private Block<T> Rows(int first, int count) =>
        problem.IsScaled && Atoms.InPlace is { } atoms ? atoms.RowRange(first, count) : problem.SizedRows(Columns.AsSpan(first, count), Algebra.Workspace);

    // Where the rows are few and long, a factor of YYᴴ is far smaller than the pairs of entries that share a row.
    private double[] FindEnergies(SparseColumns<T> table)
    {
        if (problem.Roles.IsSupervised || IsTall || !HaveGram || table.Lines.Entries < (long)Dimension * Dimension)
        {
            return Sparse!.Energies(table);
        }

        double[] energies = new double[table.Count];
        table.Score(Compact, energies, Algebra);
        return energies;
    }

    // The first so many eigenvalues add up to the most when they are equal, and so are all the others.
    private double MostExplained(int rank, double valuesSquared)
    {
        double mean = problem.TotalSquared / Order, count = Math.Min(rank, Order);
        double scatter = Math.Max(0, valuesSquared - (Order * mean * mean)) + (1000 * Scalar.Epsilon<T>() * valuesSquared);
        return (count * mean) + Math.Sqrt(count * (Order - count) / Order * scatter);
    }

    private Block<T> BuildGram()
    {
        if (IsTall && problem.SizedGramIfKnown is { } known)
        {
            return known;
        }

        Execution.Sizes.EnsureFits(Execution.Sizes.Bytes<T>(3L * Order * Order), "This selection");
        Block<T> gram = problem.Storage.Matrix<T>(Order, Order);
        if (Sparse is { } sparse)
        {
            sparse.WriteGram(gram);
            return gram;
        }

        int step = IsTall ? Columns.Length : Band;
        for (int first = 0; first < Columns.Length; first += step)
        {
            using Workspace.Scope scope = Algebra.Workspace.Open();
            Block<T> rows = Rows(first, Math.Min(step, Columns.Length - first));
            Algebra.Gram(rows, gram, IsTall ? Adjoint.Right : Adjoint.Left, 1, first == 0 ? 0 : 1);
        }

        gram.MirrorUpper();
        return gram;
    }

    // A Cholesky factor of YYᴴ serves unless the targets are of low rank, when only eigenvalues can tell what is rounding.
    private Block<T>? TryWithoutEigenvectors()
    {
        using Workspace.Scope scope = Algebra.Workspace.Open();
        if (IsTall)
        {
            return problem.Storage.AdjointOf(Rows(0, Columns.Length));
        }

        // Centring takes one dimension away, and the step between two means can add one that is empty.
        const int MostMissing = 2;
        double rounding = Scalar.Epsilon<T>() * problem.TotalSquared;
        Block<T> factor = Algebra.Workspace.CopyOf(Gram);
        factor.AddToDiagonal(rounding);
        if (!Algebra.Cholesky(factor))
        {
            return null;
        }

        int missing = Enumerable.Range(0, Order).Count(i => Scalar.AbsSquared(factor[i, i]) < 100 * rounding);
        return missing <= MostMissing ? problem.Storage.AdjointOf(factor) : null;
    }

    private Block<T> Decompose(int count)
    {
        using Workspace.Scope scope = Algebra.Workspace.Open();
        Block<T> vectors = Algebra.Workspace.CopyOf(Gram);
        double[] values = new double[Order];
        Algebra.Eigen(vectors, values);
        _values = values;
        vectors = vectors.Top(count);
        if (IsTall && Sparse is { } sparse)
        {
            Block<T> directions = problem.Storage.Matrix<T>(Dimension, count);
            sparse.Apply(Algebra.Workspace.AdjointOf(vectors), directions);
            return directions;
        }

        if (IsTall)
        {
            return problem.Storage.AdjointOf(Algebra.Product(vectors, Rows(0, Columns.Length)));
        }

        RowKernels.Scale(vectors.Span, [.. values.Take(count).Select(value => value > Scalar.Epsilon<T>() * values[0] ? Math.Sqrt(value) : 0)]);
        return problem.Storage.AdjointOf(vectors);
    }
}
