namespace Owl.Solver;

/// <summary>What stays the same from one solve to the next. The defaults need no tuning.</summary>
public sealed record RecoveryOptions
{
    internal const double DefaultFalseAlarm = 0.01;
    internal const double MostFalseAlarm = 0.5;
    internal const int MostAxes = 3;

    private const int FewestCellsForThreads = 1 << 18;

    /// <summary>The algorithm.</summary>
    public SolverMethod Method { get; init; }

    /// <summary>How long <see cref="SolverMethod.Auto"/> tries when it finds no certified answer.</summary>
    public Effort Effort { get; init; }

    /// <summary>The seed of random restarts.</summary>
    public int Seed { get; init; }

    /// <summary>Who does the linear algebra.</summary>
    public Backend Backend { get; init; } = Backend.Auto;

    /// <summary>How many threads share one solve.</summary>
    public int Threads { get; init; } = 1;

    /// <summary>The last γ, from 0 (owl itself) to 1 (ℓ2,1). The default is 1e-6, or 1e-4 for <see cref="float"/>.</summary>
    public double? Gamma { get; init; }

    /// <summary>Whether γ is lowered in stages from 1. If not, the solve starts at the last γ from a ridge solution.</summary>
    public bool Continuation { get; init; } = true;

    /// <summary>Whether the penalty methods first reduce Y to its directions above the noise.</summary>
    public bool ReduceSignals { get; init; } = true;

    /// <summary>The bound on <see cref="SolveReport.Optimality"/>. The default is 1e-6 (1e-7 for ℓ2,1), or 1e-3 for <see cref="float"/>.</summary>
    public double? Tolerance { get; init; }

    /// <summary>The most iterations in one solve, over all of its stages.</summary>
    public int MaxIterations { get; init; } = 200_000;

    /// <summary>Whether <see cref="SolverMethod.Auto"/> takes the noise to be white and A to be exact, whatever the data suggest.</summary>
    public bool PlainModel { get; init; }

    /// <summary>The chance that noise alone earns a row, up to 0.5. A higher one finds fainter rows. The penalty methods and the posterior mean test no rows.</summary>
    public double FalseAlarm { get; init; } = DefaultFalseAlarm;

    /// <summary>No row is kept that alone explains less than this share of ‖Y‖, however clear of the noise it is.</summary>
    public double Smallest { get; init; }

    /// <summary>If set, a row of one to three coordinates for each column of A. The result then has each source's place, between the columns if they are smooth.</summary>
    public Matrix<double>? Positions { get; init => field = value is null ? null : Matrix.Copy<double>(value); }

    /// <summary>
    /// Whether Z is the posterior mean of sparse Bayesian learning, with no row pruned. It suits signals that are only roughly
    /// sparse. The method must be <see cref="SolverMethod.Auto"/> or <see cref="SolverMethod.Sbl"/>, with no α, count or row weights.
    /// </summary>
    public bool Posterior { get; init; }

    /// <summary>
    /// If set, rows enter and leave in these groups, and a count counts groups. To require or exclude a row is to do so for its group,
    /// whose rows must share one weight. The methods are auto, greedy, sbl, l21 and owl.
    /// </summary>
    public ColumnGroups? Groups { get; init; }

    /// <summary>Whether no entry of Z may be negative. The data must be real. The methods are auto, greedy, l21 and owl.</summary>
    public bool NonNegative { get; init; }

    /// <summary>With <see cref="NonNegative"/>: whether each column of Z must add up to 1.</summary>
    public bool SumToOne { get; init; }

    /// <summary>Whether a NaN in Y is a missing value, which counts for nothing. Such a Y is solved as several pairs, and its solve allocates.</summary>
    public bool SkipMissing { get; init; }

    /// <summary>Rows that are known to be non-zero. They are always in the support and carry no penalty.</summary>
    public IReadOnlyList<int> RequiredRows { get; init => field = Checks.Frozen(value); } = [];

    /// <summary>Rows that must be zero.</summary>
    public IReadOnlyList<int> ExcludedRows { get; init => field = Checks.Frozen(value); } = [];

    /// <summary>Empty, or a non-negative factor on each row's penalty. With weights, <see cref="SolverMethod.Auto"/> is owl.</summary>
    public IReadOnlyList<double> RowWeights { get; init => field = Checks.Frozen(value); } = [];

    /// <summary>How the penalty's weight is held.</summary>
    internal WeightForm WeightForm { get; init; }

    internal bool SetsTheTest => FalseAlarm != DefaultFalseAlarm || Smallest > 0;

    /// <summary>For a solver that is used once. To start threads takes about 0.1 ms, which is more than they save on a small A.</summary>
    internal RecoveryOptions ForOneCall(int rows, int columns) => Threads > 1 && (long)rows * columns < FewestCellsForThreads ? this with { Threads = 1 } : this;

    internal void Validate()
    {
        Checks.Common(Method, Backend, Threads);
        Checks.Defined(Effort, nameof(Effort));
        Checks.InRange(Gamma, 0, 1, nameof(Gamma));
        Checks.Positive(Tolerance, nameof(Tolerance));
        Checks.Positive(MaxIterations, nameof(MaxIterations));
        if (RowWeights.Count > 0 && Method is not (SolverMethod.Auto or SolverMethod.Owl or SolverMethod.OwlPaper or SolverMethod.L21))
        {
            throw new ArgumentException($"The method {Method} has no penalty, so it takes no row weights.");
        }

        if (Posterior && (RowWeights.Count > 0 || Method is not (SolverMethod.Auto or SolverMethod.Sbl)))
        {
            throw new ArgumentException("The posterior mean comes from sparse Bayesian learning, so it takes no other method and no row weights.");
        }

        ValidateTest();
        ValidateStructure();
    }

    /// <summary>For several pairs of A and Y, and so for a Y with missing values.</summary>
    internal void ValidateForPairs()
    {
        string? fault =
            Method is not (SolverMethod.Auto or SolverMethod.Greedy or SolverMethod.Sbl or SolverMethod.L21) ? $"the methods are auto, greedy, sbl and l21, and not {Method}"
            : Posterior ? "there is no posterior mean"
            : RowWeights.Count > 0 && Method != SolverMethod.L21 ? "row weights need the method l21"
            : null;
        if (fault is not null)
        {
            throw new ArgumentException($"With several pairs or missing values, {fault}.");
        }
    }

    private void ValidateTest()
    {
        Checks.Positive(FalseAlarm, nameof(FalseAlarm));
        Checks.InRange(FalseAlarm, 0, MostFalseAlarm, nameof(FalseAlarm));
        Checks.InRange(Smallest, 0, 1, nameof(Smallest));
        if (SetsTheTest && (Posterior || RowWeights.Count > 0 || Method is SolverMethod.Owl or SolverMethod.OwlPaper or SolverMethod.L21))
        {
            throw new ArgumentException("A penalty and the posterior mean test no rows, so they take no false alarm and no smallest share.");
        }

        if (Positions is { Columns: < 1 or > MostAxes })
        {
            throw new ArgumentException($"The positions have {Positions.Columns} coordinates each, but must have 1, 2 or 3.");
        }

        Checks.Finite<double>(Positions, "positions");
    }

    private void ValidateStructure()
    {
        if (Groups is not null)
        {
            Checks.HonoursGroups(Method);
        }

        if (SumToOne && !NonNegative)
        {
            throw new ArgumentException("Sum-to-one is offered only for a non-negative answer. Ask for both.");
        }

        if (NonNegative && Method is not (SolverMethod.Auto or SolverMethod.Greedy or SolverMethod.L21 or SolverMethod.Owl))
        {
            throw new ArgumentException($"The method {Method} cannot keep Z non-negative. Use auto, greedy, l21 or owl.");
        }

        if (Posterior && NonNegative)
        {
            throw new ArgumentException("The posterior mean cannot be kept non-negative.");
        }
    }
}
