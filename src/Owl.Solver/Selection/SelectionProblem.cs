using Owl.Solver.Operators;
using Owl.Solver.Summaries;

namespace Owl.Solver.Selection;

/// <summary>A table as unit atoms, with what a search needs to know of each column.</summary>
internal sealed class SelectionProblem<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    // A sparse table with no more places than this may be filled in, where that is the simplest way.
    private const long SmallTable = 1 << 20;

    // What a search of a sparse table may set aside for its chosen columns, in elements, and the most columns in any case.
    private const long MostSetAside = 1 << 30;
    private const int MostChosen = 16_384;

    // A column whose spread grows by this much more than the targets' does would overshoot them, whatever it predicts.
    public const double MostOvershoot = 2;

    private Block<T>? _unitGram;
    private GramRows<T>? _innerProducts;
    private double? _medianVariance;

    /// <param name="sample">The rows.</param>
    /// <param name="roles">What each column is for.</param>
    /// <param name="options">Whether to centre and to scale.</param>
    /// <param name="algebra">It is borrowed.</param>
    /// <param name="wholeDeviations">If the rows are a training set, each column's deviation in the whole table.</param>
    public SelectionProblem(ISample<T> sample, ColumnRoles roles, SelectionOptions options, LinearAlgebra<T> algebra, double[]? wholeDeviations)
    {
        bool standardize = IsScaled = options.Standardize;
        (Roles, Algebra, Samples, IsCentred) = (roles, algebra, sample.Rows, options.Intercept ?? standardize);
        UnitTable<T> table = sample.Normalize(IsCentred, algebra);
        (Atoms, Weight, Means, Lengths, Sizes) = (table.Atoms, table.Weight, table.Means, table.Lengths, new double[sample.Columns]);
        Centres = IsCentred ? Means : new T[Means.Length];
        if (!TensorPrimitives.IsFiniteAll<double>(Lengths))
        {
            throw new ArgumentException("A column of the data is too large to be measured in floating point.");
        }

        // Sizes are kept near 1, so that their squares are safe in any units.
        Unit = standardize ? Math.Sqrt(Weight) : roles.Targets.Max(j => Lengths[j]) is > 0 and double longest ? longest : 1;
        for (int j = 0; j < Sizes.Length; j++)
        {
            Sizes[j] = standardize ? Math.Sign(Lengths[j]) : Lengths[j] / Unit;
        }

        Sparse = table.Sparse?.WithLengths(Sizes);
        IsBorrowed = table.Borrowed is not null;
        Columns = Sparse ?? (IsBorrowed ? new RecentColumns<T>(table.Borrowed!(Sizes), Storage).Open() : (IColumns<T>)new StoredColumns<T>(Atoms, Sizes));
        Constant = [.. Enumerable.Range(0, Lengths.Length).Where(j => Lengths[j] == 0)];
        Allowed = [.. Lengths.Select(length => length > 0)];
        Array.ForEach(roles.Barred, j => Allowed[j] = false);
        Array.ForEach(wholeDeviations is null ? [] : Overshooting(wholeDeviations), j => Allowed[j] = false);
        Groups = roles.Groups.AreSingles ? roles.Groups : roles.Groups.Only(column => Allowed[column]);
        TotalSquared = roles.Targets.Sum(j => Sizes[j] * Sizes[j]);
        Targets = new Targets<T>(this);
        bool hasManyLevels = Sparse is { } sparse && Selection.Storage.HasManyLevels(roles, sparse.Dimension, column => sparse.Lines.IndicesOf(column).Length);
        Regression = hasManyLevels ? new SparseRegression<T>(this) : null;

        // A column that can be kept in the whole table may be constant or dependent in a part of it.
        Roles = wholeDeviations is null ? roles : roles.Requiring(Useful(roles.Required));
    }

    public ColumnRoles Roles { get; }

    public LinearAlgebra<T> Algebra { get; }

    public long Samples { get; }

    /// <summary>The total weight of the samples.</summary>
    public double Weight { get; }

    /// <summary>Every column of the table, at its size. A constant one is zero.</summary>
    public IColumns<T> Columns { get; }

    /// <summary>Their unit atoms, if the table is a summary.</summary>
    public Block<T> Atoms { get; }

    /// <summary>The columns, if the table is sparse.</summary>
    public SparseColumns<T>? Sparse { get; }

    /// <summary>What fits the table, if its categories have too many levels for a basis of them.</summary>
    public SparseRegression<T>? Regression { get; }

    /// <summary>Whether the table is dense, and read where it lies.</summary>
    public bool IsBorrowed { get; }

    /// <summary>Whether it is sparse, and too large to be filled in.</summary>
    public bool StaysSparse => Sparse is not null && (long)Columns.Count * Columns.Dimension > SmallTable;

    /// <summary>Whether a trial can afford all the searches of normal effort.</summary>
    public bool IsSmall => (long)Columns.Count * Capacity <= 1 << 17;

    public Targets<T> Targets { get; }

    /// <summary>For what lives as long as the problem does.</summary>
    public Workspace Storage { get; } = new(0);

    /// <summary>ÂᴴÂ, computed on first use.</summary>
    public Block<T> UnitGram => _unitGram ??= BuildUnitGram();

    /// <summary>What searches on inner products have computed so far. They share it.</summary>
    public GramRows<T> InnerProducts => _innerProducts ??= new GramRows<T>(this);

    /// <summary>For each column, how much it says of the targets by itself. It takes a pass, unless a search has made that already.</summary>
    public double[] Strengths()
    {
        double[] strengths = Sparse is null ? new double[Columns.Count] : [.. Targets.Energies];
        if (Sparse is null && _innerProducts is null)
        {
            Columns.Score(Targets.Compact, strengths, Algebra);
        }

        for (int target = 0; Sparse is null && _innerProducts is not null && target < Roles.Targets.Length; target++)
        {
            ReadOnlySpan<T> products = _innerProducts.OfTargets.Row(target);
            double size = Sizes[Roles.Targets[target]];
            for (int column = 0; column < products.Length; column++)
            {
                strengths[column] += size * size * Scalar.AbsSquared(products[column]);
            }
        }

        Array.ForEach(Roles.Barred, column => strengths[column] = 0);
        return strengths;
    }

    /// <summary>YᴴY, if that is the Gram matrix that a search has already computed.</summary>
    public Block<T>? SizedGramIfKnown => IsScaled && !Roles.IsSupervised ? _unitGram : null;

    /// <summary>The most columns that can be independent.</summary>
    public int Capacity => Math.Min(Columns.Count, Columns.Dimension);

    /// <summary>The most columns that a search has room for.</summary>
    public int Room => Sparse is null ? Columns.Count : (int)Math.Min(MostChosen, MostSetAside / ((long)Columns.Dimension + Roles.Targets.Length));

    public double TotalSquared { get; }

    /// <summary>The median mean square of the columns that may be chosen, as the search sees them.</summary>
    public double TypicalVariance => IsScaled ? 1 : _medianVariance ??= MedianVariance();

    public bool[] Allowed { get; }

    public int[] AllowedColumns => field ??= [.. Enumerable.Range(0, Allowed.Length).Where(column => Allowed[column])];

    /// <summary>The units. Unless they are single columns, they hold only the allowed ones.</summary>
    public GroupMap Groups { get; }

    public int[] Constant { get; }

    /// <summary>The conjugate of each column's mean.</summary>
    public T[] Means { get; }

    public bool IsScaled { get; }

    /// <summary>Whether the model has an intercept.</summary>
    public bool IsCentred { get; }

    /// <summary>What was taken off each column: the <see cref="Means"/>, or zeros.</summary>
    public T[] Centres { get; }

    /// <summary>Each centred column's length, in the caller's units.</summary>
    public double[] Lengths { get; }

    /// <summary>Each column's length as the error counts it, over <see cref="Unit"/>.</summary>
    public double[] Sizes { get; }

    public double Unit { get; }

    /// <summary>Whether the goal is a tolerance, and this squared error is within it up to rounding.</summary>
    public bool Meets(SelectionGoal goal, double squaredError) =>
        goal.Tolerance is { } tolerance && Math.Sqrt(squaredError) <= Math.Max(tolerance, GrowingBasis<T>.Dependent) * Math.Sqrt(TotalSquared);

    public bool Offers(int unit) => Groups[unit] is [int first, ..] && Allowed[first];

    /// <summary>These units, numbered by their places, as groups of the places of those of their columns that are listed.</summary>
    public GroupMap GroupsWithin(IEnumerable<int> units, int[] listed)
    {
        ILookup<int, int> places = Enumerable.Range(0, listed.Length).ToLookup(place => Groups.Of(listed[place]));
        return new([.. units.Select(unit => places[unit].ToArray())], listed.Length);
    }

    /// <summary>From a figure for each number of these units' columns, from none, to one for each number of the units.</summary>
    public double[] ByUnit(double[] byColumn, int[] units)
    {
        int columns = 0;
        return [byColumn[0], .. units.Select(unit => byColumn[columns += Groups[unit].Length])];
    }

    /// <summary>From a column's size to the caller's units.</summary>
    public double FromSize(int column) => Sizes[column] > 0 ? Lengths[column] / Sizes[column] : 0;

    public double Relative(double squaredError) => squaredError > 0 ? Math.Sqrt(squaredError / TotalSquared) : 0;

    /// <summary>How a search that was not interrupted has ended.</summary>
    public SolveStatus StatusOf(SelectionGoal goal, int[] columns, double squaredError) => goal.Count is { } count
        ? columns.Union(Roles.Required).Count() < count ? SolveStatus.RankReached : SolveStatus.Converged
        : Meets(goal, squaredError) ? SolveStatus.Converged : SolveStatus.NoFit;

    /// <summary>The units that add something. A group that is constant does not, nor a single column that depends on those before it.</summary>
    public int[] Useful(int[] units)
    {
        using Workspace.Scope scope = Algebra.Workspace.Open();
        return Groups.AreSingles
            ? [.. Orthonormal.InPlace(Columns.Atoms(units, Algebra.Workspace), GrowingBasis<T>.Dependent, Algebra).Select(place => units[place])]
            : [.. units.Where(Offers)];
    }

    /// <summary>These columns as rows, at their sizes, in new scratch.</summary>
    public Block<T> SizedRows(ReadOnlySpan<int> columns, Workspace workspace)
    {
        Block<T> rows = Columns.Atoms(columns, workspace);
        RowKernels.Scale(rows.Span, Array.ConvertAll(columns.ToArray(), column => Sizes[column]));
        return rows;
    }

    public void Dispose() => Storage.Dispose();

    // With a wild value among the held-out rows, a column is not the one that a model of all rows sees, and that row would swamp the score.
    private int[] Overshooting(double[] wholeDeviations)
    {
        double Growth(int column) => Lengths[column] > 0 ? wholeDeviations[column] * Math.Sqrt(Weight) / Lengths[column] : 1;
        double most = MostOvershoot * Math.Max(1, Roles.Targets.Max(Growth));
        return [.. Enumerable.Range(0, Lengths.Length).Where(column => Growth(column) > most).Except(Roles.Groups.ColumnsOf(Roles.Required))];
    }

    private double MedianVariance()
    {
        double[] lengths = [.. AllowedColumns.Select(column => Lengths[column]).Order()];
        return lengths.Length == 0 ? 1 : Math.Clamp(Math.Pow(lengths[lengths.Length / 2], 2) / Weight, 1e-280, 1e280);
    }

    private Block<T> BuildUnitGram()
    {
        Execution.Sizes.EnsureFits(Execution.Sizes.Bytes<T>((long)Atoms.Rows * Atoms.Rows), "This selection");
        Block<T> gram = Storage.Matrix<T>(Atoms.Rows, Atoms.Rows);
        LargePages.Request(gram);
        Algebra.Gram(Atoms, gram, Adjoint.Right);
        gram.MirrorUpper();
        return gram;
    }
}
