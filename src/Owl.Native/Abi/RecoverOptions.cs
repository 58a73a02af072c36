namespace Owl.Native.Abi;

/// <summary>owl_recover_options.</summary>
internal readonly unsafe struct RecoverOptions
{
    public readonly nuint Size;
    private readonly Search _search;
    private readonly Optional _gamma;
    private readonly Optional _optimality;
    private readonly Items<double> _rowWeights;
    public readonly CallersMatrix* NoiseCovariance;
    private readonly Whole _maxIterations;
    private readonly Flag _noReduce;
    private readonly Flag _plain;
    private readonly Flag _posterior;
    private readonly Flag _nonNegative;
    private readonly Flag _sumToOne;
    public readonly Flag Borrow;

    public RecoveryOptions Read(int columns, int defaultThreads)
    {
        Choices.Needs(("sum_to_one", _sumToOne.IsSet), ("nonnegative", _nonNegative.IsSet));
        var options = new RecoveryOptions
        {
            Method = _search.Method(Spelling.RecoveryMethods),
            Effort = _search.Effort,
            Backend = _search.Backend,
            Threads = _search.Threads ?? defaultThreads,
            Seed = _search.Seed,
            RequiredRows = _search.Keep(columns),
            ExcludedRows = _search.Exclude(columns),
            Groups = _search.Groups(),
            Gamma = _gamma.InRange("gamma", 0, 1),
            Tolerance = _optimality.Positive("optimality"),
            RowWeights = _rowWeights.ToArray("row_weights"),
            ReduceSignals = !_noReduce.IsSet,
            PlainModel = _plain.IsSet,
            Posterior = _posterior.IsSet,
            NonNegative = _nonNegative.IsSet,
            SumToOne = _sumToOne.IsSet,
        };
        options = options with { MaxIterations = _maxIterations.InRange("max_iterations", 1) ?? options.MaxIterations };
        options.Validate();
        return options;
    }
}
