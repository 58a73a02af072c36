using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Noise;
using Owl.Solver.Operators;
using Owl.Solver.Penalties;
using Owl.Solver.Search;

namespace Owl.Solver.Recovery;

/// <summary>Reads the options, and puts a solver together from a fit, routes, noise models and a penalty.</summary>
internal sealed class Planner<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Context<T> _context;
    private readonly IColumns<T> _a;
    private readonly RowRules _rules;
    private readonly RecoveryOptions _options;

    // On a smooth grid, how many independent choices a source has.
    private readonly double? _places;

    // With any signs. Only one search is open at a time, so all share it.
    private readonly Incumbent<T> _incumbent;

    private Planner(Context<T> context, IColumns<T> a, RowRules rules)
    {
        (_context, _a, _rules, _options) = (context, a, rules, context.Options);
        _places = _options is { Method: SolverMethod.Auto, PlainModel: false } && !rules.HasGroups ? Manifold<T>.Choices(a, rules.Grid) : null;
        IRecoveryFit<T> fit = rules.HasGroups ? new GroupFit<T>(context.Algebra, a, rules.Groups) : new SubsetSearch<T>(context.Algebra, context.Shape.Rank);
        _incumbent = new Incumbent<T>(context, fit);
    }

    private bool IsSigned => _rules.Signs != Signs.Free;

    public static IMethod<T> Plan(Context<T> context, IColumns<T> a, RowRules rules)
    {
        CheckSigns(rules);
        return context.Options.Posterior ? new PosteriorMethod<T>(context) : new Planner<T>(context, a, rules).Plan();
    }

    /// <summary>The pipeline for these A. One is plain recovery.</summary>
    public static IPipeline<T> Plan(Design<T>[] designs, int maxSignals, RecoveryOptions options)
    {
        if (designs.Length > 1)
        {
            options.ValidateForPairs();
        }

        IPipeline<T> whole = designs is [var only] ? new Pipeline<T>(only, maxSignals, options, Plan) : new PairsPipeline<T>(designs, maxSignals, options);
        return options.SkipMissing ? new MaskedPipeline<T>(designs, whole) : whole;
    }

    public static void CheckSigns(RowRules rules)
    {
        if (rules.Signs != Signs.Free && Scalar.IsComplex<T>())
        {
            throw new ArgumentException("Complex numbers have no sign, so a non-negative answer needs real A and Y.");
        }

        if (rules.Signs == Signs.Simplex && rules.AllowedRows.IsEmpty)
        {
            throw new ArgumentException("Every row is excluded or has a zero column, so no Z can sum to one.");
        }
    }

    private IMethod<T> Plan()
    {
        SolverMethod method = _options.Method;
        if (method is SolverMethod.Owl or SolverMethod.OwlPaper or SolverMethod.L21 || _rules.HasWeights)
        {
            return new PenalizedRecovery<T>(_context, Penalty(method == SolverMethod.Auto ? SolverMethod.Owl : method), NoiseFinder());
        }

        if (method != SolverMethod.Auto)
        {
            return new Either(method, Robust(NamedSearch(method), adapts: false), null);
        }

        var owl = new OwlMethod<T>(_context, _incumbent);
        IMethod<T> search = Robust(UnderSigns(AutoSearch(owl.Minimizer)), adapts: !_options.PlainModel);
        search = _incumbent.Fit is SubsetSearch<T> rows && !IsSigned && _places is null ? new Tracker<T>(_context, rows, search) : search;

        // Each block has waveforms of its own, which the models of a misfit would cut to one rank. So a count asks for the closest fit.
        bool isBlockDiagonal = _rules.HasGroups && _rules.AllowedRows is [int row, ..] && BlockDiagonal.Ties(_a, _rules.Groups[_rules.Groups.Of(row)]);
        return new Either(method, search, _options.SetsTheTest ? null : IsSigned ? Penalty(SolverMethod.Owl) : owl)
        {
            ToACount = isBlockDiagonal ? Robust(UnderSigns(AutoSearch(owl.Minimizer)), adapts: false) : null,
        };
    }

    private INoiseModel<T>[] NoiseModels() =>
    [
        new SensorNoiseModel<T>(_context.Algebra),
        new OutlierModel<T>(_context.Workspace),
    ];

    private DistinctSignals<T> Robust(IMethod<T> search, bool adapts)
    {
        search = _rules.Smallest > 0 ? new SlightRows<T>(_context, search, _incumbent.Fit) : search;
        search = new RobustSearch<T>(_context, _rules.Grid, _places, search, _incumbent.Fit, NoiseModels(), adapts);
        return new(_context, adapts ? new CorrelatedSensors<T>(_context, search, isOnAGrid: _places is not null) : search);
    }

    private SupportSearch<T> AutoSearch(Minimizer<T> owl)
    {
        var learner = new BayesianLearner<T>(_context);
        bool isFast = _options.Effort == Effort.Fast;
        (IRoute<T> quick, IRoute<T> greedy) = (learner.Route(BayesianPlan.Quick), new GreedyRoute<T>(_context));

        // A group's gain is far above chance, so greedy is seldom wrong about it.
        (IRoute<T>[] cheap, IRoute<T>[] next) = _rules.HasGroups ? ([greedy], [quick]) : ((IRoute<T>[])[quick, greedy], (IRoute<T>[])[]);
        IRoute<T>[] costly = isFast ? next : [.. next, learner.Route(BayesianPlan.Careful), new OwlRoute<T>(_context, owl, GammaSchedule.Quick, polishes: true)];
        return new(_context, _incumbent, cheap, costly)
        {
            Restarts = isFast ? null : new RestartRoute<T>(_context, learner),
            Powers = IsSigned ? null : new PowerSearch<T>(_context, isOnAGrid: _places is not null),
            DoubtsLevel = true,
            AllowsRoughSparsity = !_options.PlainModel,
        };
    }

    private IMethod<T> NamedSearch(SolverMethod method)
    {
        IRoute<T> route = (method, _incumbent.Fit) switch
        {
            (SolverMethod.Greedy, _) => new GreedyRoute<T>(_context),
            (SolverMethod.Sbl, _) => new BayesianLearner<T>(_context).Route(BayesianPlan.Careful),
            (SolverMethod.RaOrmp, SubsetSearch<T> rows) => new RaOrmpRoute<T>(_context, rows),
            (SolverMethod.SaMusic, SubsetSearch<T> rows) => new SaMusicRoute<T>(_context, rows),
            (SolverMethod.Sniht, SubsetSearch<T> rows) => new SnihtRoute<T>(_context, rows),
            _ => throw new ArgumentException($"The method {method} selects columns, and does not recover rows."),
        };
        return IsSigned ? UnderSigns(null) : new SupportSearch<T>(_context, _incumbent, [route], []);
    }

    // A penalty that is told nothing takes its noise level from this.
    private DistinctSignals<T> NoiseFinder()
    {
        IRoute<T>[] routes = [new BayesianLearner<T>(_context).Route(BayesianPlan.Careful), new GreedyRoute<T>(_context)];
        return new(_context, UnderSigns(new SupportSearch<T>(_context, _incumbent, routes, [])));
    }

    private IMethod<T> UnderSigns(IMethod<T>? free)
    {
        if (!IsSigned)
        {
            return free!;
        }

        var incumbent = new Incumbent<T>(_context, new NonNegativeFit<T>(_context, _rules.Groups, _incumbent.Fit));
        IRoute<T>[] costly = free is null || _options.Effort == Effort.Fast ? [] : [new LassoRoute<T>(_context, Penalty(SolverMethod.L21))];
        var signed = new SupportSearch<T>(_context, incumbent, [new GreedyRoute<T>(_context)], costly) { DoubtsLevel = free is not null };
        return new NonNegativeSearch<T>(_context, _rules, signed, free);
    }

    private IMethod<T> Penalty(SolverMethod method) =>
        method == SolverMethod.Owl && !IsSigned ? new OwlMethod<T>(_context, _incumbent) : new PenaltyMethod<T>(_context, method, _rules.Signs);

    /// <summary>Only a penalty gives α a meaning.</summary>
    private sealed class Either(SolverMethod method, IMethod<T> search, IMethod<T>? penalty) : IMethod<T>
    {
        /// <summary>If set, it takes the search's place where a count is given.</summary>
        public IMethod<T>? ToACount { get; init; }

        public long ScratchElements => Math.Max(search.ScratchElements, penalty?.ScratchElements ?? 0);

        private string WhyNoAlpha => method == SolverMethod.Auto
            ? "With alpha the answer is a penalty's, which tests no rows, so it takes no false alarm and no smallest share."
            : $"The method {method} has no penalty, so it takes no alpha.";

        public bool TestsRows(in Goal goal) => method is SolverMethod.Auto or SolverMethod.Sbl or SolverMethod.Greedy && goal is { Alpha: null, IsSelection: false };

        public SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer) =>
            (goal.Alpha is null ? (goal.Count is null ? null : ToACount) ?? search : penalty ?? throw new ArgumentException(WhyNoAlpha))
            .Solve(instance, goal, start, answer);
    }
}
