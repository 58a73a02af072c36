using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Subsets;

namespace Owl.Solver.Selection;

/// <summary>Selection by greedy additions and exchanges, from one start or several.</summary>
internal sealed class ExchangeSearch<T>(SelectionProblem<T> problem, SelectionOptions options, Clock clock)
    where T : unmanaged, INumberBase<T>
{
    // Retries are limited by their arithmetic, not by time, so that the answer is the same on every run.
    // Normal effort takes only those that cost next to nothing.
    private const double ThoroughOperations = 1.5e11;
    private const double NormalOperations = 2e7;
    private const int FewestThoroughRetries = 30;
    private const int MostThoroughRetries = 3000;
    private const int MostNormalRetries = 100;

    private readonly SubsetSearch<T> _search = new(problem.Algebra, problem.Capacity);
    private readonly int[] _required = problem.Roles.Required;
    private int _steps;

    private Subset<T> Subset => _search.Subset;

    private Workspace Workspace => problem.Algebra.Workspace;

    // With targets, columns past an exact fit are useless. Without, each is wanted for itself while it is independent.
    private double Threshold => problem.Roles.IsSupervised ? Math.Pow(Scalar.RankTolerance<T>(), 2) * problem.TotalSquared : -1;

    public Choice Run(SelectionGoal goal)
    {
        int[] greedy = Grow(goal);
        Found best = Improve(greedy, goal, greedy.Length, SolverMethod.Greedy);
        bool canImprove = best.Columns.Length > _required.Length && best.SquaredError > Scalar.Epsilon<T>() * problem.TotalSquared;
        bool isOpen = canImprove && (goal.Count is not null || problem.Meets(goal, best.SquaredError));
        OwlRanking? owl = null;
        if (options.Method == SolverMethod.Auto && options.Effort != Effort.Fast && isOpen && !clock.IsUp)
        {
            Report("owl start", 0, best.SquaredError);
            int count = best.Columns.Length;
            owl = new OwlStart<T>(problem, options, clock).Rank(count, best.SquaredError, [.. best.Columns.Union(greedy)]);
            _steps += owl.Iterations;
            best = clock.IsUp ? best : Better(best, Improve([.. _required.Union(owl.Columns)], goal, count, SolverMethod.Owl), goal);
            best = Retry(best, goal);
        }

        SolveStatus status = clock.Interruption ?? problem.StatusOf(goal, best.Columns, best.SquaredError);
        return new Choice(ByImportance(best.Columns), status, best.Start, _steps, owl?.Converged ?? false);
    }

    /// <summary>
    /// For each count up to the limit: add a column to the last set, then exchange. Where the result's first
    /// columns do better, it goes on from those, so the curve never rises and is never above the result's own line.
    /// </summary>
    public IEnumerable<(int[] Columns, double SquaredError)> Curve(int limit, int[] result)
    {
        int[] ordered = [.. _required.Union(result)];
        double[] line = new LinearModel<T>(problem, ordered).SquaredErrors;
        List<(int[], double)> points = [];
        double lowest = double.PositiveInfinity;
        using Workspace.Scope scope = Open(_required, Math.Max(limit, _required.Length), exchanges: true);
        bool isNew = _required.Length > 0;
        while (isNew || (Subset.Count < limit && !clock.IsUp && _search.TryAddBest(Threshold)))
        {
            isNew = false;
            _search.Exchange(clock);
            int count = Subset.Count;
            if (count < line.Length && line[count] < Subset.SquaredResidual)
            {
                _search.Start(ordered.AsSpan(0, count), _required.Length, exchanges: true);
                _search.Exchange(clock);
            }

            // What is left between these figures is rounding.
            lowest = Math.Min(lowest, Math.Min(Subset.SquaredResidual, count < line.Length ? line[count] : lowest));
            points.Add((Subset.Chosen.ToArray(), lowest));
            Report("error against count", (double)count / limit, lowest);
        }

        return points;
    }

    /// <summary>Orders the columns so that each explains the most of what those before it left.</summary>
    public int[] ByImportance(int[] columns)
    {
        using Workspace.Scope scope = Workspace.Open();
        var chosen = new StoredColumns<T>(problem.Columns.Atoms(columns, Workspace), [.. columns.Select(column => problem.Sizes[column])]);
        bool[] all = [.. columns.Select(_ => true)];
        using Workspace.Scope searching = _search.Open(chosen, problem.Y, all, Math.Min(columns.Length, problem.Capacity), exchanges: false);
        _search.Start([], 0, exchanges: false);
        while (_search.TryAddBest(-1))
        {
        }

        return [.. Subset.Chosen.ToArray().Select(place => columns[place]).Union(columns)];
    }

    private Workspace.Scope Open(int[] columns, int capacity, bool exchanges)
    {
        Workspace.Scope scope = _search.Open(problem.Columns, problem.Y, problem.Allowed, Math.Min(capacity, problem.Capacity), exchanges);
        _search.Start(columns, _required.Length, exchanges);
        return scope;
    }

    private int[] Grow(SelectionGoal goal)
    {
        using Workspace.Scope scope = Open(_required, goal.Count ?? problem.Capacity, exchanges: false);

        // The first column is taken even when time is up, so that there is always an answer.
        while (!problem.Meets(goal, Subset.SquaredResidual) && (Subset.Count == 0 || !clock.IsUp) && _search.TryAddBest(Threshold))
        {
            Report("greedy start", (double)Subset.Count / Subset.Capacity, Subset.SquaredResidual);
        }

        _steps += _search.Steps;
        return Subset.Chosen.ToArray();
    }

    // Brings a start to the count, by removals or additions, and exchanges from there.
    private Found Improve(int[] start, SelectionGoal goal, int count, SolverMethod method)
    {
        using Workspace.Scope pruning = Subset.Open(problem.Columns, problem.Y, Math.Min(2 * count, problem.Capacity));
        Subset.Set(start, _required.Length);
        while (Subset.Count > count && Subset.CheapestRemoval() is >= 0 and int index)
        {
            Subset.RemoveAt(index);
        }

        if (clock.IsUp || count == 0)
        {
            return Current(method);
        }

        using Workspace.Scope exchanging = Open(Subset.Chosen.ToArray(), count, exchanges: true);
        while (_search.TryAddBest(Threshold))
        {
        }

        Found found = Descend(goal, method, $"exchanges from the {(method == SolverMethod.Owl ? "owl" : "greedy")} start");
        _steps += _search.Steps;
        return found;
    }

    // To a tolerance, exchanges may make room to drop a column, and so on.
    private Found Descend(SelectionGoal goal, SolverMethod method, string? stage)
    {
        Found? fewest = null;
        while (true)
        {
            for (int made = 1; made < 100 + (20 * Subset.Count) && !clock.IsUp && _search.TryExchange(); made++)
            {
                Report(stage, made / (made + (double)Subset.Count), Subset.SquaredResidual);
            }

            if (!problem.Meets(goal, Subset.SquaredResidual))
            {
                return fewest ?? Current(method);
            }

            fewest = Current(method);
            if (clock.IsUp || Subset.CheapestRemoval() is not (>= 0 and int index))
            {
                return fewest;
            }

            _search.RemoveAt(index);
        }
    }

    // Iterated local search. It walks on from a slightly worse set too, which leaves deep local minima.
    private Found Retry(Found best, SelectionGoal goal)
    {
        int count = best.Columns.Length;
        double cost = (double)problem.Columns.Count * (problem.Columns.Dimension + (4 * count)) * 4 * (count + 4);
        int retries = (int)(options.Effort == Effort.Thorough
            ? Math.Clamp(ThoroughOperations / cost, FewestThoroughRetries, MostThoroughRetries)
            : Math.Min(NormalOperations / cost, MostNormalRetries));
        if (retries == 0 || clock.IsUp)
        {
            return best;
        }

        var random = new Shuffler(options.Seed);
        using Workspace.Scope scope = Open(best.Columns, count, exchanges: true);
        Found current = best;
        for (int retry = 1; retry <= retries && !clock.IsUp; retry++)
        {
            _search.Kick(ref random);
            Found found = Descend(goal, best.Start, null);
            best = Better(best, found, goal);
            double slack = 1 + (0.1 * random.NextUniform() / count);
            if (Better(best with { SquaredError = best.SquaredError * slack }, found, goal) == found)
            {
                current = found;
            }
            else
            {
                current = current.Columns.Length > best.Columns.Length ? best : current;
                _search.Start(current.Columns, _required.Length, exchanges: true);
            }

            Report("random retries", (double)retry / retries, best.SquaredError);
        }

        _steps += _search.Steps;
        return best;
    }

    private Found Current(SolverMethod start) => new(Subset.Chosen.ToArray(), Subset.SquaredResidual, start);

    private Found Better(Found held, Found rival, SelectionGoal goal)
    {
        bool isLower = rival.SquaredError < held.SquaredError * (1 - (100 * Scalar.RankTolerance<T>()));
        if (goal.Count is not null)
        {
            return isLower ? rival : held;
        }

        bool isSmaller = rival.Columns.Length < held.Columns.Length || (rival.Columns.Length == held.Columns.Length && isLower);
        return isSmaller && problem.Meets(goal, rival.SquaredError) ? rival : held;
    }

    private void Report(string? stage, double fraction, double squaredError)
    {
        if (stage is not null)
        {
            options.Progress?.Report(new SelectionProgress(stage, fraction, problem.Relative(squaredError)));
        }
    }

    private sealed record Found(int[] Columns, double SquaredError, SolverMethod Start);
}
