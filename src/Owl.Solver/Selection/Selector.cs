using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Selection;

/// <summary>Runs one selection from a summary to its result.</summary>
internal static class Selector<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The summary is used up: its memory holds the atoms, so that wide data is not copied twice.</summary>
    public static SelectionResult<T> Run(DataSummary<T> summary, ColumnRoles roles, SelectionGoal goal, SelectionOptions options, Clock clock)
    {
        Checks.Count(goal.Count, roles.Features);
        if (summary.Rows == 0 || goal.Count < roles.Required.Length)
        {
            throw new ArgumentException(summary.Rows == 0
                ? "The data has no rows, or none of positive weight."
                : $"The count is {goal.Count}, but {roles.Required.Length} columns must be kept.");
        }

        long dimension = Math.Min(summary.Rows + 1, summary.Columns), order = Math.Min(dimension, roles.Targets.Length);
        long scratch = Sizes.Bytes<T>(dimension * (order + 2048)) + LinearAlgebra<T>.FactorScratchBytes(dimension, order);
        long mostChosen = Math.Min(dimension, Math.Max(goal.Count ?? 0, options.CurveLimit));
        Sizes.EnsureFits(scratch + Sizes.Bytes<T>(summary.Columns * (dimension + (3 * mostChosen))), "This selection");
        using var algebra = new LinearAlgebra<T>(options.Backend, scratch, (int)dimension, options.Threads);
        using var problem = new SelectionProblem<T>(summary.Moments, roles, options.Standardize, algebra);
        CheckRequired(problem);
        if (problem.TotalSquared == 0 || !problem.Allowed.Contains(true))
        {
            return Describe(problem, new Choice([], problem.StatusOf(goal, [], problem.TotalSquared), options.Method, 0), [], options);
        }

        // With no time for more, the answer is the required columns or else the largest, and the bounds are 0.
        int largest = Enumerable.Range(0, problem.Sizes.Length).Where(column => problem.Allowed[column]).MaxBy(column => problem.Sizes[column]);
        var choice = new Choice(roles.Required.Length > 0 ? [] : [largest], SolveStatus.Converged, options.Method, 0);
        (int[] Columns, double SquaredError)[] curve = [];
        var alarm = new Alarm();
        alarm.Set(clock);
        algebra.Watch(alarm);
        try
        {
            Search(problem, goal, options, clock, ref choice, ref curve);
            if (!clock.IsUp || problem.Targets.AreBoundsCheap())
            {
                problem.Targets.PrepareBounds(Math.Max(choice.Columns.Union(roles.Required).Count(), curve.Length == 0 ? 0 : curve[^1].Columns.Length));
            }
        }
        catch (OperationCanceledException) when (clock.Interruption is { } interruption)
        {
            choice = choice with { Status = interruption };
        }

        algebra.Watch(null);
        return Describe(problem, choice, curve, options);
    }

    // Sets the choice as soon as there is one, in case what follows is abandoned.
    private static void Search(
        SelectionProblem<T> problem, SelectionGoal goal, SelectionOptions options, Clock clock, ref Choice choice, ref (int[], double)[] curve)
    {
        bool exchanges = options.Method is SolverMethod.Auto or SolverMethod.Greedy;
        using (Arithmetic<T>? quick = exchanges ? Arithmetic<T>.Quick(problem, Math.Max(goal.Count ?? 0, options.CurveLimit), options) : null)
        {
            if (quick is not null)
            {
                var search = new ExchangeSearch<T>(problem, quick.Moves, options, clock);
                choice = search.Run(goal);
                AddCurve(search, options, clock, ref choice, ref curve);
                if (clock.IsUp || (search.HadEnoughDigits && choice.Status == SolveStatus.Converged))
                {
                    return;
                }
            }
        }

        using var arithmetic = Arithmetic<T>.Careful(problem);
        var careful = new ExchangeSearch<T>(problem, arithmetic.Moves, options, clock);
        choice = exchanges ? careful.Run(goal)
            : options.Method == SolverMethod.Qr ? PivotedSearch.Run(problem, goal, clock)
            : new RecoverySearch<T>(problem, options, clock).Run(goal);
        AddCurve(careful, options, clock, ref choice, ref curve);
    }

    private static void AddCurve(ExchangeSearch<T> search, SelectionOptions options, Clock clock, ref Choice choice, ref (int[], double)[] curve)
    {
        if (options.CurveLimit > 0)
        {
            curve = [.. search.Curve(options.CurveLimit, choice.Columns)];
            choice = choice with { Status = clock.Interruption ?? choice.Status };
        }
    }

    private static void CheckRequired(SelectionProblem<T> problem)
    {
        using Workspace.Scope scope = problem.Algebra.Workspace.Open();
        GrowingBasis<T> basis = problem.NewBasis(problem.Roles.Required.Length);
        foreach (int column in problem.Roles.Required.Where(column => !basis.TryAdd(problem.Columns, column)))
        {
            throw new ArgumentException(
                $"Column '{problem.Roles.Name(column)}' must be kept, but it is constant or a combination of the kept columns before it.");
        }
    }

    private static SelectionResult<T> Describe(
        SelectionProblem<T> problem, Choice choice, (int[] Columns, double SquaredError)[] curve, SelectionOptions options)
    {
        int[] columns = [.. choice.Columns.Union(problem.Roles.Required)];
        var model = new LinearModel<T>(problem, columns);
        double Relative(double squared) => problem.Relative(squared);
        CurvePoint Point(int[] set, double error) => new([.. set.Order()], Relative(error), Relative(problem.Targets.BoundSquared(set.Length)));
        return new SelectionResult<T>(model.Coefficients, model.Intercepts)
        {
            Status = choice.Status,
            Method = choice.Method,
            Iterations = choice.Iterations,
            OwlStartConverged = choice.OwlStartConverged,
            Columns = columns,
            Names = [.. columns.Select(problem.Roles.Name)],
            Errors = [.. model.SquaredErrors.Skip(1).Select(Relative)],
            LowerBounds = [.. Enumerable.Range(1, columns.Length).Select(rank => Relative(problem.Targets.BoundSquared(rank)))],
            RelativeError = Relative(model.SquaredErrors[^1]),
            Residual = Math.Sqrt(model.SquaredErrors[^1]) * problem.Unit,
            Curve = [.. curve.Select(point => Point(point.Columns, point.SquaredError))],
            Lengths = problem.Lengths,
            Centres = problem.Means,
            Targets = problem.Roles.Targets,
            NameOf = problem.Roles.Name,
            IsSupervised = problem.Roles.IsSupervised,
            ConstantColumns = problem.Constant,
            Notices = [.. Notices(problem, model, options)],
        };
    }

    private static IEnumerable<string> Notices(SelectionProblem<T> problem, LinearModel<T> model, SelectionOptions options)
    {
        int count = model.Coefficients.Rows;
        if (double.IsNaN(Vectors.Largest<T>(model.Coefficients.Values.Span) + Vectors.Largest<T>(model.Intercepts)))
        {
            yield return $"The columns differ so much in size that {typeof(T).Name} cannot hold some coefficients. The choice and its errors stand.";
        }

        if (problem.Constant.Length > 0)
        {
            yield return $"These columns are {(options.Standardize ? "constant" : "all zero")} and explain nothing: {problem.Roles.List(problem.Constant)}.";
        }

        if (count > 1 && 2 * count >= problem.Samples)
        {
            yield return $"{count} columns on only {problem.Samples} samples can fit almost anything, so the error is optimistic. "
                + "Cross-validate to see the held-out error.";
        }
    }
}
