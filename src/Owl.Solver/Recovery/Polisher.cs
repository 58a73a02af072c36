using Owl.Solver.Problems;
using Owl.Solver.Subsets;

namespace Owl.Solver.Recovery;

/// <summary>Turns a rough set of rows into one that no removal, addition or exchange improves, and judges it.</summary>
internal sealed class Polisher<T>(Problem<T> problem)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Rounding in a stored file can leave this share of Y unexplained, and a caller would still call the fit exact.</summary>
    public const double StoredRounding = 1e-5;

    private const int MaxRounds = 50;

    // With this few measurements any fit is as sparse as could be hoped.
    private const int Tiny = 2;

    private Statistics _statistics;
    private double _exact;
    private double? _variance;

    public SubsetSearch<T> Search { get; } = new(problem.Atoms.Dimension, problem.Options.Threads);

    public NoiseModel Noise { get; private set; }

    /// <summary>The most rows that leave an equation to test them with. Independent columns need none.</summary>
    public int MostRows { get; private set; }

    /// <summary>Whether the rows fit as well as the noise allows. Without a known noise, that is exactly.</summary>
    public bool Fits => Subset.SquaredResidual <= Math.Max(_exact, (_variance ?? 0) * _statistics.FitLimit(Subset.Count));

    /// <summary>Whether the rows are close enough to a fit for pruning to be worth its cost.</summary>
    public bool IsPromising => Fits || Subset.SquaredResidual <= Rounding
        || (Noise.Variance is null && Subset.SquaredResidual < 1e-3 * Subset.SquaredSignal * (_statistics.Dimension - Subset.Count) / _statistics.Dimension);

    /// <summary>The gain that a row must pass to be worth having.</summary>
    public double RowThreshold => Math.Max(_exact, Variance * _statistics.RowLimit);

    private Subset<T> Subset => Search.Subset;

    private int? Count => problem.IndependentCount;

    private bool HasIndependentColumns => problem.Rules.AllowedRows.Length <= problem.Atoms.Dimension;

    private double Rounding => StoredRounding * StoredRounding * Subset.SquaredSignal;

    private double CheapestCost => Subset.CheapestRemoval() is >= 0 and int index ? Subset.RemovalCost(index) : double.PositiveInfinity;

    private double Variance => _variance ?? (Subset.SquaredResidual / Math.Max(1, _statistics.Dimension - Subset.Count) / _statistics.Signals);

    private double Evidence => _statistics.Evidence(Subset.Count, Math.Max(Subset.SquaredResidual, _exact), Subset.SquaredSignal);

    /// <summary>Takes storage that lasts until the caller's scope closes.</summary>
    public void Reset(Block<T> y, NoiseModel noise)
    {
        (int allowed, int dimension) = (problem.Rules.AllowedRows.Length, problem.Atoms.Dimension);
        (Noise, _exact, _statistics) = (noise, problem.ExactResidual * problem.ExactResidual, new Statistics(allowed, dimension, y.Columns, problem.Signals.Parts));
        _variance = (noise with { Rank = y.Columns }).ReducedVariance(problem.Signals.Values, y.Rows, problem.Signals.Full.Columns);
        int spare = noise.Variance > 0 && dimension >= 8 && noise.Rank < dimension - 1 ? 2 : 1;
        MostRows = HasIndependentColumns ? allowed : Math.Min(dimension, Math.Max(dimension <= Tiny ? dimension : dimension - spare, problem.Rules.Required.Length));
        Search.Reset(problem.Algebra, problem.Atoms.Rows, y, problem.Rules.Allowed, Math.Min(dimension, allowed));

        // Noise this faint is rounding, which is not white, so the χ² tests would pass false rows.
        if (_variance * dimension * y.Columns is { } energy && energy <= Rounding)
        {
            _exact = Math.Max(_exact, 4 * energy);
        }
    }

    /// <summary>Removes rows from the subset while they are not worth having, or down to the count.</summary>
    public void Prune()
    {
        if (Subset.SquaredResidual <= _exact && !problem.Clock.IsUp)
        {
            DropIdleRows();
        }

        bool mayBeRounded = Noise.Variance is null or 0 && Subset.SquaredResidual <= Rounding && (Subset.SquaredResidual > _exact || CheapestCost <= Rounding);
        if (Count is null && !problem.Clock.IsUp && (mayBeRounded || (Noise.Variance is null && Subset.SquaredResidual > _exact)))
        {
            PruneByEvidence();

            // A residual far below the weakest row is the rounding of the data, and from now on counts as exact.
            if (Subset.SquaredResidual <= Math.Min(Rounding, 1e-4 * CheapestCost) && Evidence > Statistics.ClearEvidence)
            {
                _exact = Math.Max(_exact, 4 * Subset.SquaredResidual);
            }

            return;
        }

        while (Subset.CheapestRemoval() is >= 0 and int index && IsSurplus(index) && (Subset.Count > Count || !problem.Clock.IsUp))
        {
            Subset.RemoveAt(index);
        }
    }

    /// <summary>Exchanges, removes and adds rows until nothing changes.</summary>
    public void Settle()
    {
        if (problem.Clock.IsUp)
        {
            return;
        }

        Search.Refresh(exchanges: true);
        for (int round = 0; round < MaxRounds && !problem.Clock.IsUp; round++)
        {
            if (Subset.SquaredResidual > _exact)
            {
                Search.Exchange(problem.Clock);
            }

            bool changed = false;
            for (; Subset.CheapestRemoval() is >= 0 and int index && IsSurplus(index); changed = true)
            {
                Search.RemoveAt(index);
            }

            while (!changed && Subset.Count < (Count ?? MostRows) && !problem.Clock.IsUp && Search.TryAddBest(Count is null ? AdditionThreshold() : _exact))
            {
                // With a noise level, one row at a time: an exchange may then make the next needless.
                changed = Noise.Variance != 0 || Subset.Count == (Count ?? MostRows) || Subset.SquaredResidual <= _exact;
            }

            if (!changed)
            {
                break;
            }
        }

        if (Count is null && Noise.Variance is null && !problem.Clock.IsUp && Subset.SquaredResidual > _exact && Evidence <= Statistics.ClearEvidence)
        {
            Search.Start(Subset.Chosen[..Subset.Locked], Subset.Locked, exchanges: true);
        }
    }

    /// <summary>Judges the subset. Only a settled one can be certified.</summary>
    public Candidate Judge(SolverMethod route, bool isSettled)
    {
        (int rows, double residual, int dimension) = (Subset.Count, Subset.SquaredResidual, _statistics.Dimension);
        bool isExact = residual <= _exact, isGuess = Noise.Variance is null && !isExact;
        double evidence = Evidence;
        bool fits = isGuess ? rows > 0 : Fits;

        bool isSparse = isGuess ? evidence > _statistics.StrongEvidence : evidence > Statistics.ClearEvidence || IsSparseByShape(rows);
        bool isUnique = HasIndependentColumns || (rows < dimension && (isExact || 2 * rows < dimension + Noise.Rank));
        bool isCertified = isSettled && fits && isSparse && isUnique && !problem.Clock.IsUp && (!isGuess || residual < 0.01 * Subset.SquaredSignal)
            && !Search.Table.BestExchange(-0.5 * (isExact ? Math.Min(CheapestCost, Math.Max(_exact, 10 * Scalar.RankTolerance<T>() * Subset.SquaredSignal)) : RowThreshold)).Exists;
        double cost = Count is not null ? Math.Max(residual, _exact) + (_exact * rows)
            : isGuess || !fits || Noise.Variance is null ? -evidence
            : (isExact ? 0 : residual) + (rows * RowThreshold);
        return new Candidate(rows, residual, isExact && Noise.Variance is null ? 0 : Variance, cost, fits || Count is not null, isSparse || Count is not null, isCertified, route);
    }

    // Y of rank r needs r rows, and independent columns leave no choice of rows that chance could use.
    private bool IsSparseByShape(int rows) => rows == Subset.Locked
        || (HasIndependentColumns && rows < _statistics.Atoms)
        || (rows <= Noise.Rank && (rows < problem.Atoms.Measurements || rows <= Tiny));

    private bool IsSurplus(int index) =>
        Count is { } count ? Subset.Count > count || (Subset.SquaredResidual + Subset.RemovalCost(index) <= _exact)
        : Noise.Variance is null && Subset.SquaredResidual > _exact ? _statistics.Evidence(Subset.Count - 1, Subset.SquaredResidual + Subset.RemovalCost(index), Subset.SquaredSignal) > Evidence
        : Subset.RemovalCost(index) <= RowThreshold;

    private double AdditionThreshold()
    {
        if (Noise.Variance is not null || Subset.SquaredResidual <= _exact)
        {
            return RowThreshold;
        }

        double after = Math.Max(Subset.SquaredResidual - Search.Table.BestAddition().Gain, _exact);
        return _statistics.Evidence(Subset.Count + 1, after, Subset.SquaredSignal) > Evidence ? 0 : double.PositiveInfinity;
    }

    // In an exact fit on independent rows, the false ones are all zero together.
    private void DropIdleRows()
    {
        using Workspace.Scope scope = problem.Workspace.Open();
        Span<int> all = problem.Workspace.Span<int>(Subset.Count), kept = problem.Workspace.Span<int>(Subset.Count);
        Subset.Chosen.CopyTo(all);
        int count = 0;
        for (int i = 0; i < Subset.Count; i++)
        {
            kept[count] = all[i];
            count += i < Subset.Locked || Subset.RemovalCost(i) > _exact ? 1 : 0;
        }

        Subset.Set(kept[..count], Subset.Locked);
        if (Subset.SquaredResidual > _exact)
        {
            Subset.Set(all, Subset.Locked);
        }
    }

    // Removes every row in turn, and goes back to the set with the most evidence.
    private void PruneByEvidence()
    {
        using Workspace.Scope scope = problem.Workspace.Open();
        Span<int> best = problem.Workspace.Span<int>(Subset.Count);
        (int count, double most) = (0, double.NegativeInfinity);
        while (true)
        {
            if (Evidence > most)
            {
                (count, most) = (Subset.Count, Evidence);
                Subset.Chosen.CopyTo(best);
            }

            if (Subset.CheapestRemoval() is not (>= 0 and int index) || problem.Clock.IsUp)
            {
                break;
            }

            Subset.RemoveAt(index);
        }

        Subset.Set(best[..count], Subset.Locked);
    }
}
