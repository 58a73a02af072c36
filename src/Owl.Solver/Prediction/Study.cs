using Owl.Solver.Execution;
using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>When a selection gets a held-out score.</summary>
internal enum Scoring
{
    IfTuned,
    Always,
    Never,

    /// <summary>The score is all that is wanted, so nothing is selected from the whole table.</summary>
    Only,
}

/// <summary>One request from its folds to its result: what is left open is chosen, and the whole procedure is then scored.</summary>
internal sealed class Study
{
    private readonly SelectionGoal _goal;
    private readonly SelectionOptions _options;

    public Study(ColumnRoles roles, SelectionGoal goal, SelectionOptions options, Clock clock)
    {
        (Roles, _goal, Clock, Alarm) = (roles, goal, clock, new Alarm(clock));

        // Chance is the mean, so a count that is chosen against chance needs the mean in its model.
        _options = options with { Intercept = options.Intercept ?? (options.Standardize || (roles.IsSupervised && goal.IsOpen)) };
        options.Validate(goal.Count, goal.Tolerance);
        Checks.Count(goal.Count, roles.Features, roles.UnitName);
        if (goal.Count < roles.Required.Length)
        {
            throw new ArgumentException($"The count is {goal.Count}, but {roles.Required.Length} {roles.UnitName} must be kept.");
        }

        if (options.ChooseRidge && !roles.IsSupervised)
        {
            throw new ArgumentException("A ridge is chosen by how well it predicts, so that needs targets.");
        }

        if (MustTune && !options.TakesRidge)
        {
            throw new ArgumentException("With targets, only the methods auto and greedy can choose the count. Give one.");
        }
    }

    public Scoring Scoring { get; init; }

    public ColumnRoles Roles { get; }

    public Clock Clock { get; }

    /// <summary>For the summarising, which comes before any search.</summary>
    public Alarm Alarm { get; }

    private bool MustScore => Scoring is Scoring.Always or Scoring.Only;

    private bool MustTune => _goal.MustTune(Roles.IsSupervised, _options);

    /// <summary>Whether the rows must be dealt to folds.</summary>
    /// <param name="rows">How many have a weight, or null if that is not known yet.</param>
    /// <param name="effectiveShare">See <see cref="FoldPlan.EffectiveShare"/>.</param>
    public bool NeedsFolds(long? rows, double effectiveShare = 1) =>
        MustScore || MustTune || (rows is { } known ? RidgeMatters(known, effectiveShare) : _goal.MayTune(Roles.IsSupervised, _options));

    /// <summary>Deals the rows to folds if it needs any, and selects from those.</summary>
    public SelectionResult<T> Select<T>(ITable<T> table)
        where T : unmanaged, INumberBase<T> => Clock.UnlessAbandoned(() =>
        {
            using var dealt = new DealtTable<T>(table, Roles, _options, Alarm);
            FoldPlan? plan = NeedsFolds(table.Rows.Count, table.Rows.EffectiveShare) ? dealt.Plan(_options.Folds) : null;

            // Only the plan's pass counts the rows of a stream.
            Folds<T> folds = dealt.Split(plan is not null && NeedsFolds(dealt.Rows, plan.EffectiveShare) ? plan : new FoldPlan(1, 0), _goal.Count);
            SelectionResult<T> result = Select(folds);
            result.Validation?.Confusion = Clock.UnlessAbandoned(() => dealt.Confusion(folds));
            return result;
        }) ?? Unstarted<T>();

    /// <summary>Selects from a lone summary, which is used up.</summary>
    public SelectionResult<T> Select<T>(DataSummary<T> summary)
        where T : unmanaged, INumberBase<T> => Select(new SummaryFolds<T>([summary], [], new FoldPlan(1, 0), _options));

    /// <summary>Selects from all the folds and, if asked, scores the procedure on each in turn.</summary>
    public SelectionResult<T> Select<T>(Folds<T> folds)
        where T : unmanaged, INumberBase<T> => Clock.UnlessAbandoned(() =>
        {
            if (MustTune && folds.Count == 1)
            {
                throw new ArgumentException(
                    "One summary cannot be cut into folds, so with targets it needs a count, and a ridge that is a number. Or give several summaries.");
            }

            if (Scoring == Scoring.Only)
            {
                return !MustTune || folds.Count > 2
                    ? new(new Matrix<T>(0, 0), []) { Validation = Validate(folds, NewTuner(folds), null) }
                    : throw new ArgumentException("To score a count or a ridge that is itself chosen on folds takes at least 3 of them.", nameof(folds));
            }

            // The whole comes first, so that there is an answer however long the trials take.
            using ISample<T> sample = folds.Train(folds.All);
            using var whole = new Selector<T>(sample, Roles, _goal.Count, _options, Clock);
            return Select(folds, whole);
        }) ?? Unstarted<T>();

    /// <summary>The answer if the <see cref="Alarm"/> rang before a search could start: no columns, and a model that predicts zero.</summary>
    public SelectionResult<T> Unstarted<T>()
        where T : unmanaged, INumberBase<T> => new(new Matrix<T>(0, Roles.Targets.Length), new T[Roles.Targets.Length])
        {
            Status = Clock.Interruption!.Value,
            Method = _options.Method,
            RelativeError = 1,
            Residual = double.NaN,
            Targets = Roles.Targets,
            NameOf = Roles.Name,
            IsSupervised = Roles.IsSupervised,
            Notices = ["The job was stopped before the table had been summarised, so there are no columns and no model."],
        };

    private bool RidgeMatters(long rows, double effectiveShare) => _goal.MayTune(Roles.IsSupervised, _options)
        && rows >= Math.Max(FoldPlan.DefaultFolds, _options.Folds ?? 0)
        && Overfitting.CanMatter(_goal.Count!.Value, Roles.Offered, Roles.Groups.Largest, rows * effectiveShare);

    // A score that was asked for comes before a ridge that was not, and two folds cannot give both.
    private Tuner<T>? NewTuner<T>(Folds<T> folds)
        where T : unmanaged, INumberBase<T> =>
        MustTune || (RidgeMatters(folds.Rows(folds.All), folds.Plan.EffectiveShare) && folds.Count > (MustScore ? 2 : 1))
            ? new Tuner<T>(folds, Roles, _goal.Count, _options with { CurveLimit = 0 }, Clock)
            : null;

    private SelectionResult<T> Select<T>(Folds<T> folds, Selector<T> whole)
        where T : unmanaged, INumberBase<T>
    {
        Tuner<T>? tuner = NewTuner(folds);

        // One greedy path costs little beside the trials, and is the answer if a time limit ends them before the first is done.
        int[] fallback = tuner is not null && _goal.Count is not null ? whole.Find(tuner.Untuned).Columns : [];
        Tuning? tuning = tuner?.Choose(withheld: null);
        Recipe recipe = tuning?.Recipe ?? Recipe.AsGiven(_goal, _options);
        SelectionResult<T> result = whole.Run(recipe.Fallback.Length < fallback.Length ? recipe with { Fallback = fallback } : recipe);
        bool scores = MustScore || (Scoring == Scoring.IfTuned && tuner is not null);
        bool confirms = _goal.IsOpen && tuning is { IsDoubtful: true };
        bool canScore = tuner is null || folds.Count > 2;
        CrossValidation? validation = (scores || confirms) && canScore ? Validate(folds, tuner, _goal.IsOpen ? tuning?.Curve : null) : null;
        bool scoresAsChance = validation?.FoldErrors.Count == folds.Count && tuning?.IsChance(validation.AgainstNoColumns) == true;
        if (confirms && scoresAsChance)
        {
            result = whole.Run(recipe with { Goal = new SelectionGoal(Roles.Required.Length, null), IsGreedy = true, PrunedTo = null, Fallback = [] });
        }

        result.Validation = scores ? validation : null;
        result.NothingPredicts = _goal.IsOpen && (tuning?.FoundNothing == true || (confirms && scoresAsChance));
        List<string> notices = [.. result.Notices, .. scores || tuner is not null ? folds.Plan.Notices() : []];
        if (_goal.IsOpen && tuning?.Curve.Length == Tuner<T>.MostColumns && result.Units.Count > Tuner<T>.MostColumns / 2)
        {
            notices.Add($"No more than {Tuner<T>.MostColumns} {Roles.UnitName} were tried, and more might predict better.");
        }

        if (MustTune && scores && !canScore)
        {
            notices.Add("Both folds were needed to choose, so none is left for an honest held-out score. That takes three.");
        }

        if (result.NothingPredicts)
        {
            notices.Add("Nothing predicts the targets: on held-out rows, no columns do clearly better than chance.");
        }
        else if (scoresAsChance || (tuning?.FoundNothing == true && result.Ridge > 0))
        {
            notices.Add("On held-out rows, a selection like this one does not predict the targets clearly better than chance.");
        }

        result.Notices = notices;
        return result;
    }

    private CrossValidation Validate<T>(Folds<T> folds, Tuner<T>? tuner, HeldOutPoint[]? curve)
        where T : unmanaged, INumberBase<T> =>
        new Validator<T>(folds, Roles, _options, Clock).Run(fold => tuner?.Choose(fold).Recipe ?? Recipe.AsGiven(_goal, _options), curve);
}
