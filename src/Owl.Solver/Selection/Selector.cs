using Owl.Solver.Execution;
using Owl.Solver.Search;
using Owl.Solver.Summaries;

namespace Owl.Solver.Selection;

/// <summary>Runs selections on one sample, which it uses up: a summary's memory holds the atoms, so that wide data is not copied twice.</summary>
internal sealed class Selector<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    // In seconds.
    private const double BriefRefit = 0.3;

    private readonly LinearAlgebra<T> _algebra;
    private readonly SelectionOptions _options;
    private readonly Clock _clock;
    private readonly Alarm _alarm;

    // The best so far, which stands if what follows is abandoned.
    private Choice _choice = new([], SolveStatus.Converged, SolverMethod.Auto, 0);
    private (int[] Columns, double SquaredError)[] _curve = [];
    private List<LassoModel<T>> _path = [];

    /// <param name="sample">The rows.</param>
    /// <param name="roles">What each column is for.</param>
    /// <param name="count">The most columns that will be asked for, if that is known.</param>
    /// <param name="options">The method and its settings.</param>
    /// <param name="clock">When to stop.</param>
    /// <param name="wholeDeviations">If the rows are a training set, each column's deviation in the whole table.</param>
    public Selector(ISample<T> sample, ColumnRoles roles, int? count, SelectionOptions options, Clock clock, double[]? wholeDeviations = null)
    {
        if (sample.Rows == 0)
        {
            throw new ArgumentException("The data has no rows, or none of positive weight.");
        }

        long dimension = Math.Min(sample.Rows + 1, sample.Columns), mostChosen = Math.Min(dimension, Math.Max(count ?? 0, options.CurveLimit));
        long scratch = sample.KeepsRows ? PlanRows(sample, roles, mostChosen) : PlanSummary(sample, roles, dimension, mostChosen);
        (_options, _alarm) = (options, new Alarm(clock));
        _algebra = new LinearAlgebra<T>(options.Backend, scratch, (int)dimension, options.Threads);
        try
        {
            Problem = new SelectionProblem<T>(sample, roles, options, _algebra, wholeDeviations);
            foreach (int unit in Problem.Roles.Required.Except(Problem.Useful(Problem.Roles.Required)))
            {
                throw new ArgumentException(Problem.Groups.AreSingles
                    ? $"Column '{roles.Name(unit)}' must be kept, but it is constant or a combination of the kept columns before it."
                    : $"Group {unit} must be kept, but all its columns are constant.");
            }

            // The search of a whole table ends early enough to leave time for a long refit.
            double refit = SecondsToRefit(count ?? (roles.IsSupervised ? 0 : Problem.Capacity));
            _clock = wholeDeviations is null && refit > BriefRefit ? clock.Reserving(refit) : clock;
        }
        catch
        {
            _algebra.Dispose();
            throw;
        }
    }

    public SelectionProblem<T> Problem { get; }

    /// <summary>The columns alone, for a trial.</summary>
    public Choice Find(Recipe recipe)
    {
        Effort effort = Problem.IsSmall && _options.Effort != Effort.Fast ? Effort.Normal : Effort.Fast;
        Watched(() => Search(recipe, _options with { Effort = effort, CurveLimit = 0, Progress = null }));
        return _choice;
    }

    /// <summary>The whole result. Without bounds, they may be 0.</summary>
    public SelectionResult<T> Run(Recipe recipe, bool withBounds = true)
    {
        (double floor, double[] strengths, _path) = (0, [], []);
        recipe = LeastSquaresIfBetter(recipe) ?? recipe;
        Watched(() =>
        {
            Search(recipe, _options);
            strengths = withBounds && Problem.Roles.IsSupervised && !_clock.IsUp ? Problem.Strengths() : [];
            if (withBounds && Problem.TotalSquared > 0 && (!_clock.IsUp || Problem.Targets.AreBoundsCheap()))
            {
                int[][] sets = [[.. _choice.Columns.Union(Problem.Roles.Required)], .. _curve.Select(point => point.Columns)];
                int most = sets.Max(units => Problem.Groups.ColumnsOf(units).Length);
                Problem.Targets.PrepareBounds(most);
                floor = _clock.IsUp ? 0 : AllColumns<T>.SquaredError(Problem);
            }
        });

        int[] columns = _choice.Columns;
        if (_choice.Status is SolveStatus.OutOfTime or SolveStatus.Cancelled && recipe.Fallback.Length > columns.Length - (recipe.Proves ? 1 : 0))
        {
            columns = [.. recipe.Fallback.Where(Problem.Offers)];
        }
        else if (recipe.PrunedTo is { } count && columns.Length > count)
        {
            var ridge = new Ridge<T>(Problem, recipe.Ridge, recipe.RidgesAreRelative);
            columns = Importance<T>.Forward(Problem, ridge, Importance<T>.Backward(Problem, ridge, columns)[..count]);
        }

        // Nobody asked for a count that was chosen, so to fall short of it is no event.
        bool wasCountChosen = recipe.CountRule is not null || recipe.Goal.IsOpen;
        SolveStatus status = wasCountChosen && _choice.Status == SolveStatus.RankReached ? SolveStatus.Converged : _choice.Status;
        Proof? proof = withBounds && !recipe.IsPenalized(_options) ? Bound(recipe, [.. columns.Union(Problem.Roles.Required)], floor) : null;
        status = recipe.Proves && !proof!.IsComplete ? _clock.Interruption ?? SolveStatus.OutOfTime : status;
        var description = new Description<T>(Problem, recipe, _options, floor) { Path = _path, Strengths = strengths, Proof = proof };
        return Describe(description, _choice with { Columns = proof?.Units ?? columns, Status = status });
    }

    /// <summary>Other work on the problem. If that is long, it is abandoned when time is up, by an <see cref="OperationCanceledException"/>.</summary>
    public void Abandonable(Action work)
    {
        _algebra.Watch(_alarm);
        try
        {
            work();
        }
        finally
        {
            _algebra.Watch(null);
        }
    }

    public void Dispose()
    {
        Problem.Dispose();
        _algebra.Dispose();
    }

    // Each plan refuses what cannot fit, and gives the scratch to reserve.
    private static long PlanSummary(ISample<T> sample, ColumnRoles roles, long dimension, long mostChosen)
    {
        long order = Math.Min(dimension, roles.Targets.Length);
        long scratch = Sizes.Bytes<T>(dimension * (order + 2048)) + LinearAlgebra<T>.FactorScratchBytes(dimension, order);
        Sizes.EnsureFits(scratch + Sizes.Bytes<T>(sample.Columns * (dimension + (3 * mostChosen))), "This selection");
        return scratch;
    }

    private static long PlanRows(ISample<T> sample, ColumnRoles roles, long mostChosen)
    {
        Sizes.EnsureFits(Sizes.Bytes<T>(3 * mostChosen * (sample.Rows + roles.Targets.Length)), "This selection");
        return Sizes.Reservable(Sizes.Bytes<T>(4 * (mostChosen + 64) * (sample.Rows + sample.Columns)));
    }

    // A proof may come back with better units. Without one, a ridge gets the bound at the root if that is cheap.
    private Proof? Bound(Recipe recipe, int[] units, double floor)
    {
        var ridge = new Ridge<T>(Problem, recipe.Ridge, recipe.RidgesAreRelative);
        var prover = new SubsetProof<T>(Problem, ridge, recipe.Proves ? recipe.Goal.Count!.Value : units.Length, _options);
        Proof? proof = null;
        if (Problem.TotalSquared > 0 && !_clock.IsUp && (recipe.Proves || (!ridge.IsZero && units.Length > 0)))
        {
            Clock clock = recipe.Proves ? _clock.OrFor(_options.ProofTime) : _clock;
            proof = clock.UnlessAbandoned(() => recipe.Proves ? prover.Prove(units, floor, clock) : prover.AtTheRoot(units, floor, recipe.IsTuned, clock));
        }

        return proof ?? (recipe.Proves ? prover.Unproved(units, floor) : null);
    }

    // The refit must not keep the caller waiting either. If it is abandoned, the answer is as many of the first columns as refit quickly.
    private SelectionResult<T> Describe(Description<T> description, Choice choice)
    {
        int quick = choice.Columns.Length;
        while (quick > 0 && SecondsToRefit(Problem.Groups.ColumnsOf(choice.Columns[..quick]).Length) > BriefRefit)
        {
            quick /= 2;
        }

        if (quick == choice.Columns.Length)
        {
            return description.Of(choice, _curve);
        }

        SelectionResult<T>? whole = null;
        Watched(() =>
        {
            _alarm.Check();
            whole = description.Of(choice, _curve);
        });
        return whole ?? description.Of(choice with { Columns = choice.Columns[..quick], Status = _choice.Status }, []);
    }

    private double SecondsToRefit(long count)
    {
        const double MultiplyAddsPerSecond = 1e10;
        double ofTargets = Problem.Targets.Sparse?.Columns.Lines.Entries ?? (2.0 * Problem.Columns.Dimension * Problem.Roles.Targets.Length);
        return Problem.Regression is not null ? 0 : count * (ofTargets + (3.0 * count * Problem.Columns.Dimension)) / MultiplyAddsPerSecond;
    }

    private Recipe? LeastSquaresIfBetter(Recipe recipe)
    {
        if (recipe.Rival is not var (rival, effectiveShare) || _clock.IsUp)
        {
            return null;
        }

        var plain = new Recipe(recipe.Goal) { IsTuned = true, Proves = recipe.Proves };
        int[] columns = Problem.Groups.ColumnsOf(Find(plain).Columns);
        double error = Problem.Relative(new LinearModel<T>(Problem, columns, new Ridge<T>(Problem, 0)).SquaredErrors[^1]) + Scalar.Epsilon<T>();
        double optimism = Overfitting.MostOptimism(columns.Length, Problem.AllowedColumns.Length, Problem.Samples * effectiveShare);
        return !_clock.IsUp && error * error * optimism < rival ? plain : null;
    }

    private void Watched(Action work)
    {
        try
        {
            Abandonable(work);
        }
        catch (OperationCanceledException) when (_clock.Interruption is { } interruption)
        {
            _choice = _choice with { Status = interruption };
        }
    }

    private void Search(Recipe recipe, SelectionOptions options)
    {
        SelectionGoal goal = recipe.Goal;
        var ridge = new Ridge<T>(Problem, recipe.Ridge, recipe.RidgesAreRelative);
        if (goal.Count > Problem.Room && Problem.Room < Problem.Capacity)
        {
            throw new InsufficientMemoryException($"A search of this sparse table has room for {Problem.Room} columns, and the count is {goal.Count}.");
        }

        _curve = [];
        if (Problem.TotalSquared == 0 || Problem.AllowedColumns.Length == 0 || goal.Count == 0)
        {
            SolveStatus status = goal.IsOpen ? SolveStatus.Converged : Problem.StatusOf(goal, [], Problem.TotalSquared);
            _choice = new Choice([], _clock.Interruption ?? status, options.Method, 0);
            return;
        }

        if (recipe.IsPenalized(options))
        {
            using var lasso = new SquaresLasso<T>(Problem, options, isRough: false);
            double[] alphas = Alphas.For(recipe, options, lasso.LargestAlpha);
            _path = lasso.Path(options.PathSteps is null ? alphas[^1..] : alphas, _clock);
            _choice = new Choice(_path[^1].Units, _path.Select(model => model.Report.Status).FirstOrDefault(status => status != SolveStatus.Converged, SolveStatus.Converged), SolverMethod.L21, _path.Sum(model => model.Report.Iterations));
            return;
        }

        // With no time for more, the answer is the required columns or else the largest, and the bounds are 0.
        int largest = Problem.AllowedColumns.MaxBy(column => Problem.Sizes[column]);
        _choice = new Choice(Problem.Roles.Required.Length > 0 ? [] : Problem.Groups.GroupsOf([largest]), SolveStatus.Converged, options.Method, 0);
        goal = goal.IsOpen ? new SelectionGoal(CountThatPays(options), null) : goal;
        double lowest = double.PositiveInfinity;
        void Hold(int[] columns, double squaredError)
        {
            if (squaredError < lowest)
            {
                (_choice, lowest) = (_choice with { Columns = columns }, squaredError);
            }
        }

        if (!options.TakesRidge)
        {
            _choice = options.Method == SolverMethod.Qr ? PivotedSearch.Run(Problem, goal, _clock) : new RecoverySearch<T>(Problem, options, _clock).Run(goal);
        }

        bool needsFit = options.TakesRidge || options.CurveLimit > 0;
        foreach (ISelectionFit fit in needsFit ? Arithmetic<T>.Fits(Problem, ridge, Math.Max(goal.Count ?? 0, options.CurveLimit), options) : [])
        {
            var search = new ExchangeSearch<T>(Problem, ridge, fit, options, _clock) { Persists = recipe.Persists, Reached = Hold };
            _choice = options.TakesRidge ? search.Run(goal, recipe.IsGreedy) : _choice;
            if (Problem.Targets.AreTooMany && _choice.Status == SolveStatus.NoFit)
            {
                // No careful search follows, and this one cannot see an error below its rounding.
                double squaredError = new LinearModel<T>(Problem, Problem.Groups.ColumnsOf(_choice.Columns), ridge).Objectives[^1];
                _choice = _choice with { Status = Problem.StatusOf(goal, _choice.Columns, squaredError) };
            }

            if (options.CurveLimit > 0)
            {
                _curve = [.. search.Curve(options.CurveLimit, _choice.Columns)];
                _choice = _choice with { Status = _clock.Interruption ?? _choice.Status };
            }

            if (_clock.IsUp || (search.HadEnoughDigits && _choice.Status == SolveStatus.Converged))
            {
                return;
            }
        }
    }

    // A column that pays is far from dependent, so the first arithmetic has digits enough.
    private int CountThatPays(SelectionOptions options)
    {
        var rule = new PayingColumns(Problem.TotalSquared, Problem.Columns.Count - Problem.Constant.Length, Problem.Samples);
        return Arithmetic<T>.Fits(Problem, new Ridge<T>(Problem, 0), 0, options).Select(fit =>
        {
            using Workspace.Scope scope = fit.Open(Problem.Roles.Required, Problem.Capacity, exchanges: false);
            new LocalSearch<PayingColumns>(fit.Fit, rule, _clock).AddWhile(() => !_clock.IsUp);
            return Math.Max(1, fit.Units.Length);
        }).First();
    }
}
