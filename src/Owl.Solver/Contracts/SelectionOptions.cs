namespace Owl.Solver;

/// <summary>How to select columns. The defaults need no tuning.</summary>
public sealed record SelectionOptions
{
    /// <summary>The algorithm.</summary>
    public SolverMethod Method { get; init; }

    /// <summary>
    /// For <see cref="SolverMethod.Auto"/>: fast is greedy with exchanges, normal also starts from owl, and thorough then
    /// perturbs and retries.
    /// </summary>
    public Effort Effort { get; init; }

    /// <summary>The seed of random retries and of folds.</summary>
    public int Seed { get; init; }

    /// <summary>
    /// λ in ‖Y − A_S B‖² + λ‖B‖², as a share of the number of samples, for both the search and the refit. 0 is least squares.
    /// If it is null and there are targets, cross-validation chooses it, but not for a tolerance, a lone summary, a method that takes
    /// none, or a count with so many samples that it cannot matter.
    /// </summary>
    public double? Ridge { get; init; }

    /// <summary>Whether cross-validation must choose the ridge, however many samples there are. It needs targets.</summary>
    public bool ChooseRidge { get; init; }

    /// <summary>How many folds choose the count or the ridge. By default 5, or the number of <see cref="FoldGroups"/> if that is less.</summary>
    public int? Folds { get; init; }

    /// <summary>Empty, or a number for each row. Rows that share one stay in one fold, as repeats from one patient must.</summary>
    public IReadOnlyList<int> FoldGroups { get; init => field = Checks.Frozen(value); } = [];

    /// <summary>If above 0, <see cref="SelectionResult.Curve"/> has a selection for every count up to this.</summary>
    public int CurveLimit { get; init; }

    /// <summary>Is told how the search is going, on the thread that called.</summary>
    public IProgress<SelectionProgress>? Progress { get; init; }

    /// <summary>Whether every column, targets too, is first scaled to unit variance. By default it is then centred too.</summary>
    public bool Standardize { get; init; } = true;

    /// <summary>
    /// Whether the model has an intercept, for which every column is centred. By default it has one if the columns are standardised,
    /// or if cross-validation chooses the count.
    /// </summary>
    public bool? Intercept { get; init; }

    /// <summary>Empty, or a name for each column of the data.</summary>
    public IReadOnlyList<string> Names { get; init => field = Checks.Frozen(value); } = [];

    /// <summary>Columns of the data that are to be predicted. They are never chosen.</summary>
    public IReadOnlyList<Column> TargetColumns { get; init => field = Checks.Frozen(value); } = [];

    /// <summary>
    /// If set, columns are chosen in these groups, and a count counts groups. To require or exclude a column is to do so for its group.
    /// The methods are auto, greedy, sbl, l21 and owl.
    /// </summary>
    public ColumnGroups? Groups { get; init; }

    /// <summary>Columns that must be chosen. They count toward the count.</summary>
    public IReadOnlyList<Column> RequiredColumns { get; init => field = Checks.Frozen(value); } = [];

    /// <summary>Columns that must not be chosen. Without targets they are still rebuilt, and count in the error.</summary>
    public IReadOnlyList<Column> ExcludedColumns { get; init => field = Checks.Frozen(value); } = [];

    /// <summary>Empty, or a non-negative weight for each row. A weight of 2 counts the row twice.</summary>
    public IReadOnlyList<double> SampleWeights { get; init => field = Checks.Frozen(value); } = [];

    /// <summary>Who does the linear algebra.</summary>
    public Backend Backend { get; init; } = Backend.Auto;

    /// <summary>How many threads share a large job. The default is all cores.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>After this long the search stops with its best selection so far. A negative budget is one that has run out.</summary>
    public TimeSpan? Budget { get; init; }

    internal bool TakesRidge => Method is SolverMethod.Auto or SolverMethod.Greedy;

    internal void Validate(int? count, double? tolerance)
    {
        Checks.Common(Method, Backend, Threads);
        Checks.Defined(Effort, nameof(Effort));
        Checks.InRange(CurveLimit, 0, double.MaxValue, nameof(CurveLimit));
        Checks.Positive(count, nameof(count));
        Checks.InRange(tolerance, 0, 1, nameof(tolerance));
        Checks.InRange(Ridge, 0, double.MaxValue, nameof(Ridge));
        Checks.InRange(Folds, 2, double.MaxValue, nameof(Folds));
        if (count is not null && tolerance is not null)
        {
            throw new ArgumentException("Give either a count or a tolerance.");
        }

        if (Ridge is not null && ChooseRidge)
        {
            throw new ArgumentException("Either give the ridge or have it chosen, but not both.");
        }

        if (Groups is not null)
        {
            Checks.HonoursGroups(Method);
        }

        bool hasRidge = Ridge > 0 || ChooseRidge;
        if (hasRidge && tolerance is not null)
        {
            throw new ArgumentException("A ridge gives up fit on purpose, so it cannot be used with a tolerance. Give a count, or neither.");
        }

        if (hasRidge && !TakesRidge)
        {
            throw new ArgumentException("Only the methods auto and greedy take a ridge.");
        }
    }
}
