using Owl.Solver.Execution;
using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>One request from its folds to its result: what is left open is chosen, and the whole procedure is then scored.</summary>
internal sealed class Study<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly ColumnRoles _roles;
    private readonly SelectionGoal _goal;
    private readonly SelectionOptions _options;
    private readonly Lazy<Clock> _started;

    public Study(ColumnRoles roles, SelectionGoal goal, SelectionOptions options, Clock clock)
        : this(roles, goal, options, new Lazy<Clock>(clock))
    {
    }

    /// <summary>For rows that are still to be read: the budget starts with the selection.</summary>
    public Study(ColumnRoles roles, SelectionGoal goal, SelectionOptions options, CancellationToken token)
        : this(roles, goal, options, new Lazy<Clock>(() => Clock.Start(options.Budget, token)))
    {
    }

    private Study(ColumnRoles roles, SelectionGoal goal, SelectionOptions options, Lazy<Clock> started)
    {
        (_roles, _goal, _started) = (roles, goal, started);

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

        if (Tunes && options.Method is not (SolverMethod.Auto or SolverMethod.Greedy))
        {
            throw new ArgumentException("With targets, only the methods auto and greedy can choose the count. Give one.");
        }
    }

    /// <summary>Whether cross-validation must choose the count or the ridge.</summary>
    public bool Tunes => _goal.NeedsFolds(_roles.IsSupervised, _options);

    /// <summary>After a validation of classes: how each finished fold classifies.</summary>
    public FoldClassifier<T>[] Classifiers { get; private set; } = [];

    /// <summary>Selects from rows that have no folds. They are used up.</summary>
    public SelectionResult<T> Select(ISample<T> sample)
    {
        if (Tunes)
        {
            throw new ArgumentException(
                "One summary cannot be cut into folds, so with targets it needs a count, and a ridge that is a number. Or give several summaries.");
        }

        using var selector = new Selector<T>(sample, _roles, _goal.Count, _options, _started.Value);
        return selector.Run(Recipe.AsGiven(_goal, _options));
    }

    /// <summary>Selects from all the folds and, if asked, scores the procedure on each in turn.</summary>
    public SelectionResult<T> Select(Folds<T> folds, bool validates)
    {
        Tuner<T>? tuner = NewTuner(folds);
        Tuning? tuning = tuner?.Choose(withheld: null);
        SelectionResult<T> result;
        using (var whole = new Split<T>(folds, folds.All, _roles, _goal.Count, _options, _started.Value))
        {
            result = whole.Selector.Run(tuning?.Recipe ?? Recipe.AsGiven(_goal, _options));
        }

        if (tuner is not null && _goal.IsOpen && tuning!.Curve.Length == Tuner<T>.MostColumns && result.Units.Count > Tuner<T>.MostColumns / 2)
        {
            result.Notices = [.. result.Notices, $"No more than {Tuner<T>.MostColumns} {_roles.UnitName} were tried, and more might predict better."];
        }

        if (validates && !CanScore(folds))
        {
            result.Notices = [.. result.Notices, "Both folds were needed to choose, so none is left for an honest held-out score. That takes three."];
        }
        else if (validates)
        {
            result.Validation = Validate(folds, tuner, _goal.IsOpen ? tuning?.Curve : null);
            bool isScored = result.Validation.FoldErrors.Count == folds.Count;
            result.NothingPredicts |= isScored && tuning?.IsChance(result.Validation.HeldOutError) == true;
        }

        if (result.NothingPredicts)
        {
            result.Notices = [.. result.Notices, "Nothing predicts the targets: on held-out rows, no columns do clearly better than chance."];
        }

        return result;
    }

    public CrossValidation Validate(Folds<T> folds) => CanScore(folds)
        ? Validate(folds, NewTuner(folds), null)
        : throw new ArgumentException("To score a count or a ridge that is itself chosen on folds takes at least 3 of them.", nameof(folds));

    private bool CanScore(Folds<T> folds) => !Tunes || folds.Count > 2;

    private Tuner<T>? NewTuner(Folds<T> folds) => Tunes ? new Tuner<T>(folds, _roles, _goal.Count, _options with { CurveLimit = 0 }, _started.Value) : null;

    private CrossValidation Validate(Folds<T> folds, Tuner<T>? tuner, HeldOutPoint[]? curve)
    {
        var validator = new Validator<T>(folds, _roles, _options, _started.Value);
        CrossValidation validation = validator.Run(fold => tuner?.Choose(fold).Recipe ?? Recipe.AsGiven(_goal, _options), curve);
        Classifiers = validator.Classifiers;
        return validation;
    }
}
