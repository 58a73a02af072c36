using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Search;

namespace Owl.Solver.Noise;

/// <summary>The best groups found for each count, with any signs: by additions with exchanges, and by pruning other answers. It lies in new scratch.</summary>
internal readonly ref struct CountPath<T>
    where T : unmanaged, INumberBase<T>
{
    // The path is measured more roughly than the test measures, so a group is tested if it is worth this share of what chance can give.
    private const double LeastWorth = 0.9;

    private const int RowsPastAnExactFit = 8;

    private readonly Context<T> _context;
    private readonly IRecoveryFit<T> _fit;
    private readonly RowRules _rules;
    private readonly Criterion _criterion;

    // By count: the least squared residual so far and its dimensions, and the groups and the offsets that gave them.
    private readonly Span<double> _residuals;
    private readonly Span<double> _dimensions;
    private readonly Block<int> _supports;
    private readonly Block<double> _offsets;

    /// <summary>Opens the fit on these signals, of which so many are independent, and starts from the required groups.</summary>
    public CountPath(Context<T> context, IRecoveryFit<T> fit, in Instance<T> instance, Block<T> y, int signals)
    {
        Workspace workspace = context.Workspace;
        (_context, _fit, _rules) = (context, fit, instance.Rules);
        var criterion = Criterion.For(instance, y, variance: 0, y.Columns);
        _criterion = criterion with
        {
            Statistics = criterion.Statistics with { Signals = signals },
            ExactSquared = criterion.SignalSquared * instance.Y.ExactSquared / instance.Y.InsideSquared,
        };
        Capacity = Math.Min(Math.Min(context.Shape.Rank, _rules.AllowedRows.Length), Math.Max(y.Rows - 1, Math.Max(1, _rules.Required.Length)));
        Capacity = Math.Max(Math.Min(Capacity, fit is SlidingFit<T> ? SlidingFit<T>.MostSources : int.MaxValue), _rules.HasGroups ? _rules.RequiredGroups.Length : 0);
        _residuals = workspace.Span<double>(Capacity + 1);
        _dimensions = workspace.Span<double>(Capacity + 1);
        _supports = workspace.Matrix<int>(Capacity + 1, Capacity);
        _offsets = workspace.Matrix<double>(fit is SlidingFit<T> ? (Capacity + 1) * Capacity : 0, _rules.Grid.Axes);
        _residuals.Fill(double.PositiveInfinity);
        _ = fit.Open(instance, y);
        fit.Set(_rules.RequiredGroups, _rules.RequiredGroups.Length, Capacity);
        First = fit.Fit.Locked;
        Record();
    }

    /// <summary>The count of the required groups.</summary>
    public int First { get; }

    public int Last => _residuals.LastIndexOfAnyExcept(double.PositiveInfinity);

    private int Capacity { get; }

    private LocalSearch<Criterion> Moves => new(_fit, _criterion, _context.Clock);

    public static long ScratchElements(long capacity) => ((capacity + 1) * (capacity + 8)) + (2L * Operators.Grid.MostAxes * (SlidingFit<T>.MostSources + 1) * Math.Min(capacity, SlidingFit<T>.MostSources));

    public bool Has(int count) => count < _residuals.Length && double.IsFinite(_residuals[count]);

    public Span<int> Groups(int count) => _supports.Row(count)[..count];

    /// <summary>It has no rows unless the fit slides.</summary>
    public Block<double> Offsets(int count) => _offsets.Rows == 0 ? _offsets : _offsets.RowRange(count * Capacity, count);

    /// <summary>Whether the last of so many groups may be worth more than chance.</summary>
    public bool IsWorthy(int count) => Has(count) && (!Has(count - 1) || Worth(count) > LeastWorth);

    /// <summary>Whether it is also worth more than the next, so that the path might end there.</summary>
    public bool MayEndAt(int count) => IsWorthy(count) && (!Has(count - 1) || !Has(count + 1) || Worth(count) > Worth(count + 1));

    /// <summary>Adds the best group, and exchanges.</summary>
    public bool TryAdd()
    {
        if (!(_fit.Fit.Dimensions < Capacity && _context.MayGoOn && Moves.TryAdd()))
        {
            return false;
        }

        _context.CountIteration();
        Record();
        Moves.Exchange();
        Record();
        return Has(_fit.Fit.Size);
    }

    /// <summary>The dimensions that all the columns span, if the additions have ended in an exact fit near that.</summary>
    public int? Spanned()
    {
        // A choice among many columns can fit exactly a few dimensions short of A's rank. Chance has only that many to fill.
        for (int step = 0; step < RowsPastAnExactFit && _criterion.IsExact(_fit.Fit) && _fit.Fit.Dimensions < Capacity && !SpansEveryColumn(); step++)
        {
            _fit.TryAddBest(-1);
        }

        return _criterion.IsExact(_fit.Fit) && SpansEveryColumn() ? (int)_fit.Fit.Dimensions : null;
    }

    /// <summary>Records the groups of these rows, then up to so many more, and then ever fewer.</summary>
    public void Prune(ReadOnlySpan<int> seed, int ahead)
    {
        if (seed.IsEmpty || _context.Clock.IsUp)
        {
            return;
        }

        using Workspace.Scope scope = _context.Workspace.Open();
        _fit.Set(_rules.Groups.GroupsOf(_rules.RequiredFirst(seed, _context.Workspace), _context.Workspace), _rules.RequiredGroups.Length, Capacity);
        Record();
        while (ahead-- > 0 && TryAdd())
        {
        }

        Shrink();
    }

    /// <summary>Records ever fewer of the groups that the fit has now.</summary>
    public void Shrink()
    {
        for (; !_context.Clock.IsUp && Moves.Weakest() is { Exists: true } weakest; _fit.RemoveAt(weakest.Index))
        {
            Record();
        }
    }

    // The fall in the logarithm of the residual, over the most that a false group is likely to bring.
    private double Worth(int count)
    {
        Statistics statistics = _criterion.Statistics;
        double byChance = statistics.GroupLimit(_dimensions[count] / count) / statistics.Signals / Math.Max(1, statistics.Dimension - _dimensions[count]);
        return Math.Log(_residuals[count - 1] / _residuals[count]) / Math.Log(1 + byChance);
    }

    private bool SpansEveryColumn() => _fit.Distances().Farthest <= 10 * Scalar.RankTolerance<T>() && _fit.Fit.Dimensions < _rules.AllowedRows.Length;

    // Of two supports with as many groups, the one that leaves less for each degree of freedom is kept.
    private void Record()
    {
        Fit now = _fit.Fit;
        double PerSpare(double residual, double dimensions, int sensors) => residual / Math.Max(1, sensors - dimensions);
        int sensors = _criterion.Statistics.Dimension;
        if (now.Size <= Capacity && (!Has(now.Size) || PerSpare(now.SquaredResidual, now.Dimensions, sensors) < PerSpare(_residuals[now.Size], _dimensions[now.Size], sensors)))
        {
            (_residuals[now.Size], _dimensions[now.Size]) = (Math.Max(now.SquaredResidual, _criterion.ExactSquared), now.Dimensions);
            _fit.Chosen.CopyTo(_supports.Row(now.Size));
            if (_fit is SlidingFit<T> sliding)
            {
                Offsets(now.Size).CopyFrom(sliding.Offsets);
            }
        }
    }
}
