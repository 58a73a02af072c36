namespace Owl.Solver;

/// <summary>How a solve ended. Figures are in the caller's units, and null where the method has none.</summary>
public readonly record struct SolveReport
{
    /// <summary>Whether the method met its goal, or why not.</summary>
    public SolveStatus Status { get; internal init; }

    /// <summary>The method, or for <c>auto</c> the route that gave the answer. It stays <c>auto</c> when a warm start or zero was the answer.</summary>
    public SolverMethod Method { get; internal init; }

    /// <summary>
    /// Whether the rows passed the tests that make other rows unlikely. Even then a row that is weaker
    /// than the noise can be missing. Penalised answers and those of the baselines are not tested.
    /// </summary>
    public bool IsCertified => Doubt == Doubt.None;

    /// <summary>Why the rows are not certified, or <see cref="Doubt.None"/> if they are.</summary>
    public Doubt Doubt { get; internal init; }

    /// <summary>Whether Y's own noise floor contradicts the noise level that was given. <see cref="NoiseLevel"/> is the one used.</summary>
    public bool NoiseDisagrees { get; internal init; }

    /// <summary>The noise level that Y itself shows, where that contradicts the one given.</summary>
    public double? ObservedNoiseLevel { get; internal init; }

    /// <summary>Whether what Y holds beyond the rank that was given does not look like noise. Rows may then be missing, and none are certified.</summary>
    public bool RankDisagrees { get; internal init; }

    /// <summary>The number of non-zero rows.</summary>
    public int SupportSize { get; internal init; }

    /// <summary>‖AZ − Y‖, after whitening if a noise covariance was given.</summary>
    public double Residual { get; internal init; }

    /// <summary>‖AZ − Y‖/‖Y‖, and 0 for Y = 0.</summary>
    public double RelativeError { get; internal init; }

    /// <summary>The noise level that was given or estimated.</summary>
    public double? NoiseLevel { get; internal init; }

    /// <summary>The number of directions of Y that the method worked with.</summary>
    public int SignalRank { get; internal init; }

    /// <summary>J(Z) at <see cref="Alpha"/> and <see cref="Gamma"/>.</summary>
    public double? Objective { get; internal init; }

    /// <summary>The last α.</summary>
    public double? Alpha { get; internal init; }

    /// <summary>The last γ. Unless α was given, the option applies to the scaled problem, and this is its equal in the caller's units.</summary>
    public double? Gamma { get; internal init; }

    /// <summary>The squared violation of the stationarity conditions, summed over all rows, over J. It has no units.</summary>
    public double? Optimality { get; internal init; }

    /// <summary>
    /// For ℓ2,1 at a given α: no Z has a J that is lower than <see cref="Objective"/> by more than this.
    /// It is null if some row carries no penalty.
    /// </summary>
    public double? DualityGap { get; internal init; }

    /// <summary>Whether <c>auto</c> found the noise to differ by sensor, and fitted the rows with each sensor weighed by its own.</summary>
    public bool WeighsSensors { get; internal init; }

    /// <summary>Whether <c>auto</c> found the noise to be correlated between sensors, and learned how.</summary>
    public bool WhitensSensors { get; internal init; }

    /// <summary>How many entries of Y <c>auto</c> left out of the fit as outliers.</summary>
    public int Outliers { get; internal init; }

    /// <summary>The norm of the misfit that <c>auto</c> puts down to an error in A, over that of Y. It is 0 where the plain model fits.</summary>
    public double ModelErrorShare { get; internal init; }

    /// <summary>Whether the rows fade into the misfit with no clear last one. <see cref="RecoveryOptions.Posterior"/> is then likely to give a better Z.</summary>
    public bool IsRoughlySparse { get; internal init; }

    /// <summary>The iterations of all stages.</summary>
    public int Iterations { get; internal init; }

    /// <summary>With several pairs or missing values: how many signals have fewer measurements than there are rows. Their Z is one of many that fit.</summary>
    public int UndeterminedSignals { get; internal init; }

    /// <summary>Whether a search saw a column that lies close to the span of the rows' own.</summary>
    internal bool HasNearColumns { get; init; }

    /// <summary>Whether a few rows fit, with no other column near them. More search could then change only rows at the edge of the noise.</summary>
    internal bool IsPlain { get; init; }

    /// <summary>Whether a search was told not to go as far as its effort allows, and did not.</summary>
    internal bool IsCutShort { get; init; }

    /// <summary>Whether the rows of an interrupted answer have passed the test.</summary>
    internal bool IsTested { get; init; }

    /// <summary>Whether the rows were found by their powers. They leave no residual to test them by.</summary>
    internal bool IsFromPowers { get; init; }

    /// <summary>Whether the noise that the rows leave is correlated between sensors.</summary>
    internal bool HasCorrelatedResidual { get; init; }

    /// <summary>Whether the weakest row is near the bound of the test.</summary>
    internal bool HasMarginalRow { get; init; }

    /// <summary>Whether the sources were free to lie between the columns.</summary>
    internal bool IsOffTheGrid { get; init; }

    /// <summary>The report of some of the signals, as one of all.</summary>
    internal SolveReport WithLevelsTimes(double factor) => this with { NoiseLevel = NoiseLevel * factor, ObservedNoiseLevel = ObservedNoiseLevel * factor };
}
