using Owl.Solver.Execution;
using Owl.Solver.Fits;

namespace Owl.Solver.Selection;

/// <summary>The moves of a selection of groups. What it calls columns are the groups' numbers.</summary>
internal sealed class GroupMoves<T> : IMoves
    where T : unmanaged, INumberBase<T>
{
    private const long MostSparseProducts = 1 << 29;

    private readonly SelectionProblem<T> _problem;
    private readonly Ridge<T> _ridge;
    private readonly GroupPool<T> _pool;
    private readonly GroupFit<T> _fit;
    private readonly double[] _prices;
    private int _capacity;

    /// <param name="problem">The table.</param>
    /// <param name="ridge">The ridge.</param>
    /// <param name="groups">The groups to choose from.</param>
    /// <param name="count">How many may be chosen, or 0 if that is not known.</param>
    public GroupMoves(SelectionProblem<T> problem, Ridge<T> ridge, GroupMap groups, int count)
    {
        (_problem, _ridge, _prices) = (problem, ridge, new double[groups.Largest + 1]);
        _pool = GroupPool<T>.Of(problem, ridge, groups, count);
        _fit = new GroupFit<T>(problem.Algebra, _pool.Columns, _pool.Groups) { Scales = _pool.Scales };
    }

    public ReadOnlySpan<int> Chosen => _fit.Chosen;

    public double SquaredError => _fit.SquaredResidual;

    public double Cost => CostOf(SquaredError, Rank);

    public int Steps => _fit.Steps;

    public bool HasEnoughDigits => true;

    // The dimension of the chosen columns' span.
    private int Rank => _fit.Rank;

    private int Locked => _problem.Roles.Required.Length;

    public Workspace.Scope Open(ReadOnlySpan<int> columns, int capacity, bool exchanges)
    {
        GroupMap groups = _fit.Groups;
        _capacity = Math.Max(capacity, columns.Length);
        long largest = Enumerable.Range(0, groups.Count).Select(group => (long)groups[group].Length).OrderDescending().Take(_capacity).Sum();

        // With no ridge, each group that is added brings a direction, so few can come before they span all.
        long useful = _ridge.IsZero ? groups.SizeOf(columns) + (4L * (_problem.Capacity + groups.Largest)) : long.MaxValue;
        Block<T> y = _pool.Targets();

        // Each vector keeps its products with all the columns. With no count, a sparse table could not set aside room for them all.
        long affordable = _problem.StaysSparse ? Math.Max(groups.SizeOf(columns), MostSparseProducts / (y.Rows + (2L * _pool.Columns.Count))) : long.MaxValue;
        long vectors = Math.Min(largest, Math.Min(useful, capacity < _problem.Capacity ? long.MaxValue : affordable));
        Sizes.EnsureFits(Sizes.Bytes<T>(GroupFit<T>.ScratchElements(groups, _pool.Columns.Count, y.Rows, y.Columns, vectors)), "This selection of groups");
        Workspace.Scope scope = _fit.Open(_pool.Columns, y, (int)vectors);
        Fill(columns);
        return scope;
    }

    public void Restart(ReadOnlySpan<int> columns)
    {
        _fit.Clear();
        Fill(columns);
    }

    public (int[] Columns, double SquaredError) Pruned(ReadOnlySpan<int> columns, int count)
    {
        using Workspace.Scope scope = Open(columns[..Math.Min(2 * count, columns.Length)], 0, exchanges: false);
        while (_fit.Count > count && TryRemoveWeakest())
        {
        }

        return (Chosen.ToArray(), SquaredError);
    }

    public bool TryAddBest(double threshold) => _fit.Count < _capacity && TryAdd(Offer(barred: -1), threshold);

    // A group must pay for each direction that it brings.
    public bool TryAddThatPays(in PayingColumns rule)
    {
        double gainOfADirection = rule.LeastGain(Rank, SquaredError);
        for (int directions = 0; directions < _prices.Length; directions++)
        {
            _prices[directions] = directions * gainOfADirection;
        }

        GroupOffer offer = _fit.Best(_prices);
        return TryAdd(offer, _prices[offer.Directions]);
    }

    // Each group that is tried goes to the end of the list, so the next call goes on where this one stopped.
    public bool TryExchange()
    {
        for (int left = _fit.Count - Locked; left > 0; left--)
        {
            _problem.Algebra.Workspace.Alarm?.Check();
            (int group, double before) = (_fit.Chosen[Locked], Cost);
            double bar = (before * (1 - (100 * Scalar.RankTolerance<T>()))) - (Scalar.Epsilon<T>() * _problem.TotalSquared);
            _fit.RemoveAt(Locked);
            GroupOffer offer = Offer(barred: group);
            if (!offer.Exists || !_fit.HasRoomFor(offer.Group) || !(CostOf(SquaredError - offer.Gain, Rank + offer.Directions) < bar))
            {
                _fit.PutBack();
                continue;
            }

            _fit.Add(offer.Group);
            if (Cost < bar)
            {
                return true;
            }

            // The table promised more than the data gave.
            _fit.RemoveAt(_fit.Count - 1);
            _fit.Add(group);
            _fit.Refresh();
        }

        return false;
    }

    public bool TryRemoveWeakest()
    {
        (int weakest, double least) = (-1, double.PositiveInfinity);
        for (int left = _fit.Count - Locked; left > 0; left--)
        {
            int group = _fit.Chosen[Locked];
            _fit.RemoveAt(Locked);
            (weakest, least) = Cost is var cost && cost < least ? (group, cost) : (weakest, least);
            _fit.PutBack();
        }

        if (weakest >= 0)
        {
            _fit.RemoveAt(Chosen.IndexOf(weakest));
        }

        return weakest >= 0;
    }

    public void Kick(ref Shuffler random)
    {
        int count = _fit.Count;
        for (int left = 1 + random.Next(Math.Max(2, count / 4)); left > 0 && _fit.Count > Locked; left--)
        {
            _fit.RemoveAt(Locked + random.Next(_fit.Count - Locked));
        }

        for (int tries = 0; _fit.Count < count && tries < 4 * count; tries++)
        {
            Fill([random.Next(_fit.Groups.Count)]);
        }

        _fit.Refresh();
        while (_fit.Count < count && TryAddBest(-1))
        {
        }
    }

    // With targets, a larger group takes more noise off the error, so what counts is the error for each degree of freedom that is left.
    // Among groups of one size, that changes nothing.
    private double CostOf(double squaredError, int rank) => squaredError / FreeShare(rank);

    private double FreeShare(int rank)
    {
        const double LeastShare = 0.1;
        return _problem.Roles.IsSupervised ? Math.Max(LeastShare, 1 - (rank / (1 + (_ridge.Share / _problem.TypicalVariance)) / _problem.Samples)) : 1;
    }

    // To first order in the gain, the lowest cost is the largest gain above these prices.
    private GroupOffer Offer(int barred)
    {
        for (int directions = 0; directions < _prices.Length; directions++)
        {
            _prices[directions] = SquaredError * (1 - (FreeShare(Rank + directions) / FreeShare(Rank)));
        }

        return _fit.Best(_prices, barred);
    }

    private bool TryAdd(in GroupOffer offer, double threshold)
    {
        bool adds = offer.Exists && offer.Gain > threshold && _fit.HasRoomFor(offer.Group);
        if (adds)
        {
            _fit.Add(offer.Group);
        }

        return adds;
    }

    private void Fill(ReadOnlySpan<int> groups)
    {
        foreach (int group in groups)
        {
            if (!_fit.Holds(group) && _fit.Groups[group].Length > 0 && _fit.HasRoomFor(group))
            {
                _fit.Add(group);
            }
        }
    }
}
