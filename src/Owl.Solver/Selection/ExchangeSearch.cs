using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Search;

namespace Owl.Solver.Selection;

/// <summary>Selection by greedy additions and exchanges, from one start or several.</summary>
internal sealed class ExchangeSearch<T>(SelectionProblem<T> problem, Ridge<T> ridge, ISelectionFit moves, SelectionOptions options, Clock clock)
    where T : unmanaged, INumberBase<T>
{
    // Retries are limited by their arithmetic, not by time, so that the answer is the same on every run.
    // Normal effort takes only those that cost next to nothing.
    private const double ThoroughOperations = 1.5e11;
    private const double NormalOperations = 2e7;
    private const int FewestThoroughRetries = 30;
    private const int MostThoroughRetries = 3000;
    private const int MostNormalRetries = 100;

    // A long search that takes less than a quarter off the squared error has mostly fitted noise.
    private const double PersistentOperations = 4e9;
    private const int MostPersistentRetries = 1000;
    private const double ClearlyCloser = 0.75;

    // An owl start gains a few parts in a thousand. Where it would cost more than this, normal effort
    // makes retries instead, until they have taken a few times the steps of the first search.
    private const double OwlOperations = 4e9;
    private const int RetryStepsPerFirstStep = 2;

    // With targets, what normal effort adds takes no longer than standardising the table and a pass for each column would.
    // Those are in multiply-adds for each cell, and a table counts as no smaller than the last.
    private const double StandardisingCost = 40;
    private const double PassCost = 5;
    private const double FewestCells = 1 << 16;

    private readonly int[] _required = problem.Roles.Required;
    private readonly SelectionCriterion _criterion = SelectionCriterion.Of(problem, ridge);
    private int _steps;

    /// <summary>Whether the arithmetic resolved every set of columns that the search settled on.</summary>
    public bool HadEnoughDigits { get; private set; } = true;

    /// <summary>Whether a closer fit is known to predict better, so that normal effort makes many more retries.</summary>
    public bool Persists { get; init; }

    /// <summary>Is told of each set that could stand as the answer, with its squared error, in case a later step is abandoned.</summary>
    public Action<int[], double>? Reached { get; init; }

    private int Count => Fit.Fit.Size;

    private IFit Fit => moves.Fit;

    private double SquaredError => Fit.Fit.SquaredResidual;

    private LocalSearch<SelectionCriterion> Search => new(Fit, _criterion, clock);

    /// <summary>If it is greedy, it stops after the additions, and the columns are in the order that they came in.</summary>
    public Choice Run(SelectionGoal goal, bool isGreedy)
    {
        int[] greedy = Grow(goal);
        if (isGreedy)
        {
            return new Choice(greedy, clock.Interruption ?? problem.StatusOf(goal, greedy, 0), SolverMethod.Greedy, _steps);
        }

        Found best = Improve(greedy, goal, greedy.Length, SolverMethod.Greedy);
        bool canImprove = best.Columns.Length > _required.Length && best.SquaredError > Scalar.Epsilon<T>() * problem.TotalSquared;
        bool isOpen = canImprove && (goal.Count is not null || problem.Meets(goal, best.SquaredError));
        OwlRanking? owl = null;
        if (options.Method == SolverMethod.Auto && options.Effort != Effort.Fast && isOpen && HadEnoughDigits && !clock.IsUp)
        {
            (int count, int columns) = (best.Columns.Length, problem.Groups.ColumnsOf(best.Columns).Length);
            bool isWorthIt = options.Effort == Effort.Thorough || OwlStart<T>.Cost(problem, ridge, columns) <= Math.Min(OwlOperations, Allowance(columns));
            if (isWorthIt && problem.Regression is null && OwlStart<T>.Fits(problem, columns))
            {
                Report("owl start", 0, best.SquaredError);
                owl = new OwlStart<T>(problem, ridge, options, clock).Rank(columns, best.SquaredError, problem.Groups.ColumnsOf(best.Columns.Union(greedy)));
                _steps += owl.Iterations;
                best = clock.IsUp ? best : Better(best, Improve([.. _required.Union(problem.Groups.GroupsOf(owl.Columns))], goal, count, SolverMethod.Owl), goal);
            }

            best = RetryByEffort(best, goal, insteadOfOwl: owl is null);
        }

        SolveStatus status = clock.Interruption ?? problem.StatusOf(goal, best.Columns, best.SquaredError);
        return new Choice(Importance<T>.Forward(problem, ridge, best.Columns), status, best.Start, _steps, owl?.Converged ?? false);
    }

    /// <summary>
    /// For each count up to the limit: add a column to the last set, then exchange. Where the result's first
    /// columns do better, it goes on from those, so the curve never rises and is never above the result's own line.
    /// </summary>
    public IEnumerable<(int[] Columns, double SquaredError)> Curve(int limit, int[] result)
    {
        int[] ordered = [.. _required.Union(result)];
        double[] line = problem.ByUnit(new LinearModel<T>(problem, problem.Groups.ColumnsOf(ordered), ridge).Objectives, ordered);
        List<(int[], double)> points = [];
        double lowest = double.PositiveInfinity;
        using Workspace.Scope scope = moves.Open(ordered, Math.Max(limit, _required.Length), exchanges: true);
        moves.Restart(_required);
        bool isNew = _required.Length > 0;
        while (isNew || (Count < limit && !clock.IsUp && Search.TryAdd()))
        {
            isNew = false;
            Exchange(null);
            int count = Count;
            if (count < line.Length && line[count] < SquaredError)
            {
                moves.Restart(ordered[..count]);
                Exchange(null);
            }

            // What is left between these figures is rounding.
            lowest = Math.Min(lowest, Math.Min(SquaredError, count < line.Length ? line[count] : lowest));
            points.Add((moves.Units, lowest));
            Report("error against count", (double)count / limit, lowest);
        }

        return points;
    }

    private int[] Grow(SelectionGoal goal)
    {
        using Workspace.Scope scope = moves.Open(_required, goal.Count ?? problem.Capacity, exchanges: false);

        // The first column is taken even when time is up, so that there is always an answer.
        while (!problem.Meets(goal, SquaredError) && (Count == 0 || !clock.IsUp) && Search.TryAdd())
        {
            Reached?.Invoke(moves.Units, SquaredError);
            Report("greedy start", (double)Count / (goal.Count ?? problem.Capacity), SquaredError);
        }

        _steps += Fit.Steps;
        HadEnoughDigits &= moves.HasEnoughDigits;
        return moves.Units;
    }

    // Brings a start to the count, by removals or additions, and exchanges from there.
    private Found Improve(int[] start, SelectionGoal goal, int count, SolverMethod method)
    {
        Found pruned = Pruned(start, count, method);
        if (clock.IsUp || count == 0 || !HadEnoughDigits)
        {
            return pruned;
        }

        using Workspace.Scope exchanging = moves.Open(pruned.Columns, count, exchanges: true);
        Search.AddWhile(() => true);
        Found found = Descend(goal, method, $"exchanges from the {(method == SolverMethod.Owl ? "owl" : "greedy")} start");
        _steps += Fit.Steps;
        return found;
    }

    private Found Pruned(int[] start, int count, SolverMethod method)
    {
        using Workspace.Scope scope = moves.Open(start, Math.Min(2 * count, start.Length), exchanges: false);
        while (new LocalSearch<SelectionCriterion>(Fit, _criterion with { Count = count }, clock).TryRemove())
        {
        }

        return new Found(moves.Units, SquaredError, method, _criterion.Cost(Fit.Fit));
    }

    private void Exchange(string? stage)
    {
        int count = Count;
        Search.Exchange(stage is null ? null : made => Report(stage, made / (made + (double)Count), SquaredError));

        // Refactoring in a new order can find a column dependent, and drop it.
        Search.AddWhile(() => Count < count);
        HadEnoughDigits &= moves.HasEnoughDigits;
    }

    // To a tolerance, exchanges may make room to drop a column, and so on.
    private Found Descend(SelectionGoal goal, SolverMethod method, string? stage)
    {
        Found? fewest = null;
        while (true)
        {
            Exchange(stage);
            if (!problem.Meets(goal, SquaredError))
            {
                return fewest ?? Current(method);
            }

            fewest = Current(method);
            if (clock.IsUp || !Search.TryRemove())
            {
                return fewest;
            }
        }
    }

    // With too few samples for greedy choice to be reliable, further tries can change the error many times over.
    private double Allowance(int count) =>
        !problem.Roles.IsSupervised || Persists || options.Effort == Effort.Thorough || problem.Samples < 2 * count * Math.Log((double)problem.Columns.Count / count)
            ? double.PositiveInfinity
            : (FewestCells + ((double)problem.Samples * problem.Columns.Count)) * (StandardisingCost + (PassCost * count));

    private Found RetryByEffort(Found best, SelectionGoal goal, bool insteadOfOwl)
    {
        int count = problem.Groups.ColumnsOf(best.Columns).Length;
        double cost = (double)problem.Columns.Count * (problem.Capacity + (4 * count)) * 4 * (count + 4);
        if (options.Effort == Effort.Thorough)
        {
            return Retry(best, goal, (int)Math.Clamp(ThoroughOperations / cost, FewestThoroughRetries, MostThoroughRetries));
        }

        // The allowance counts cells, which overstates the work on a sparse table.
        bool isWorkLimited = problem.Sparse is null && moves.Work(1) > 0 && double.IsFinite(Allowance(count));
        best = insteadOfOwl
            ? Retry(best, goal, MostNormalRetries, stepLimit: isWorkLimited ? int.MaxValue : RetryStepsPerFirstStep * _steps)
            : Retry(best, goal, (int)Math.Min(NormalOperations / cost, MostNormalRetries));
        Found far = Persists ? Retry(best, goal, (int)Math.Min(PersistentOperations / cost, MostPersistentRetries)) : best;
        return far.SquaredError < ClearlyCloser * best.SquaredError ? far : best;
    }

    // Iterated local search. It walks on from a slightly worse set too, which leaves deep local minima.
    private Found Retry(Found best, SelectionGoal goal, int retries, int stepLimit = int.MaxValue)
    {
        int count = best.Columns.Length;
        if (retries == 0 || clock.IsUp)
        {
            return best;
        }

        var random = new Shuffler(options.Seed);
        using Workspace.Scope scope = moves.Open(best.Columns, count, exchanges: true);
        (Found current, double mostWork) = (best, moves.Work(0) + Allowance(count));
        for (int retry = 1; retry <= retries && Fit.Steps < stepLimit && moves.Work(Fit.Steps + count) < mostWork && !clock.IsUp; retry++)
        {
            Fit.Kick(ref random);
            Found found = Descend(goal, best.Start, null);
            best = Better(best, found, goal);
            double slack = 1 + (0.1 * random.NextUniform() / count);
            if (Better(best with { Cost = best.Cost * slack }, found, goal) == found)
            {
                current = found;
            }
            else
            {
                current = current.Columns.Length > best.Columns.Length ? best : current;
                moves.Restart(current.Columns);
            }

            Report("random retries", (double)retry / retries, best.SquaredError);
        }

        _steps += Fit.Steps;
        return best;
    }

    private Found Current(SolverMethod start)
    {
        var found = new Found(moves.Units, SquaredError, start, _criterion.Cost(Fit.Fit));
        Reached?.Invoke(found.Columns, found.SquaredError);
        return found;
    }

    private Found Better(Found held, Found rival, SelectionGoal goal)
    {
        bool isLower = rival.Cost < held.Cost * (1 - (100 * Scalar.RankTolerance<T>()));
        if (goal.Count is not null)
        {
            return isLower ? rival : held;
        }

        bool isSmaller = rival.Columns.Length < held.Columns.Length || (rival.Columns.Length == held.Columns.Length && isLower);
        return isSmaller && problem.Meets(goal, rival.SquaredError) ? rival : held;
    }

    private void Report(string stage, double fraction, double squaredError) =>
        options.Progress?.Report(new SelectionProgress(stage, fraction, problem.Relative(squaredError)));

    private sealed record Found(int[] Columns, double SquaredError, SolverMethod Start, double Cost);
}
