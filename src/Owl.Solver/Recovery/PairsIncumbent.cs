using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Noise;
using Owl.Solver.Operators;
using Owl.Solver.Search;

namespace Owl.Solver.Recovery;

/// <summary>The best support so far for several pairs. The evidence prunes and exchanges each offer, and the test of rows has the last word on its size.</summary>
internal sealed class PairsIncumbent<T> : IScoreJudge
    where T : unmanaged, INumberBase<T>
{
    private readonly Context<T> _context;
    private readonly Pair<T>[] _pairs;
    private readonly PairsSlider<T>? _onAGrid;
    private readonly PairsTest<T> _test;
    private readonly PairsSupport _best;
    private readonly PairsSupport _trial;
    private PairsSlider<T>? _slider;
    private Goal _goal;

    /// <param name="context">The solver's.</param>
    /// <param name="rules">Those of the support.</param>
    /// <param name="pairs">All of them.</param>
    /// <param name="stack">Their columns.</param>
    /// <param name="places">If sources may lie between the columns, how many independent choices each has.</param>
    public PairsIncumbent(Context<T> context, RowRules rules, Pair<T>[] pairs, StackedColumns<T> stack, double? places)
    {
        (_context, Rules, _pairs, Fit) = (context, rules, pairs, new PairsFit<T>(context, rules, pairs));
        _onAGrid = places is null ? null : new(context.Algebra, rules, pairs, stack, Fit);
        _test = new(context, rules, pairs, Math.Max(1, places ?? rules.Choices));
        (_best, _trial) = (new(rules, pairs.Length), new(rules, pairs.Length));
    }

    public RowRules Rules { get; }

    /// <summary>A route may make moves on it, and then offer what it holds.</summary>
    public PairsFit<T> Fit { get; }

    /// <summary>It stays valid after the scope has closed.</summary>
    public PairsSupport Best => _best;

    /// <summary>How many later offers came to the best support too.</summary>
    public int Agreement { get; private set; }

    public bool IsSatisfied => _best.LeavesOnlyNoise;

    public bool IsDone => IsSatisfied || (_best.Exists && !_context.MayGoOn);

    /// <summary>The most dimensions that leave some pair an equation to test them with.</summary>
    public int MostDimensions { get; private set; }

    public EvidenceCriterion Criterion => new(Rules.Choices, _goal.Count);

    public long ScratchElements => Fit.ScratchElements + (_onAGrid?.ScratchElements ?? 0) + _test.ScratchElements + (8L * _context.Shape.Columns);

    private Workspace Workspace => _context.Workspace;

    private int Locked => Rules.RequiredGroups.Length;

    // The simplex needs a row, however badly that fits.
    private int Fewest => Math.Max(Locked, Rules.Signs == Signs.Simplex ? 1 : 0);

    private LocalSearch<EvidenceCriterion> Search => new(Fit, Criterion, _context.Clock);

    /// <summary>Starts with no best, and with storage that the scope owns.</summary>
    public Workspace.Scope Open(in Goal goal)
    {
        // Without positions, a noise level of 0 asks for AZ = Y on the columns themselves.
        (_goal, Agreement, MostDimensions, _slider) = (goal, 0, 0, goal.NoiseLevel == 0 && Rules.Grid.GivenAxes == 0 ? null : _onAGrid);
        _best.Clear();
        foreach (Pair<T> pair in _pairs)
        {
            MostDimensions = Math.Max(MostDimensions, pair.SquaredNorm > 0 ? pair.Sensors - 1 : 0);
        }

        Workspace.Scope scope = Fit.Open();
        _slider?.Open();
        return scope;
    }

    /// <summary>Sets the fit to the required groups and then those of these rows, in their order and up to so many dimensions.</summary>
    public void StartFrom(ReadOnlySpan<int> rows, int limit = int.MaxValue)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> groups = Rules.Groups.GroupsOf(Rules.RequiredFirst(rows.IsEmpty && Fewest > Locked ? Rules.AllowedRows[..1] : rows, Workspace), Workspace);
        _slider?.Clear();
        Fit.Set(groups, Locked, Math.Max(limit, Rules.Groups.Largest));
    }

    /// <summary>Adds the best group, if the criterion wants it.</summary>
    public bool TryGrow(in EvidenceCriterion criterion)
    {
        bool hasRoom = Fit.Chosen.Length < (criterion.Count ?? int.MaxValue) && (_goal.Count is not null || Fit.Fit.Dimensions < MostDimensions);
        return hasRoom && (_context.MayGoOn || Fit.Chosen.IsEmpty) && new LocalSearch<EvidenceCriterion>(Fit, criterion, _context.Clock).TryAdd();
    }

    public void Slide() => _slider?.Slide();

    public void OfferScores(ReadOnlySpan<int> rows, ReadOnlySpan<double> scores, SolverMethod route, bool isFinal)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> ranked = Workspace.Span<int>(rows.Length);
        Ordering.Descending(scores, ranked, Workspace);
        foreach (ref int place in ranked)
        {
            place = rows[place];
        }

        int limit = _goal.Count is { } count ? Math.Max(Rules.RowsIn(count), Math.Min(MostDimensions, Rules.RowsIn((2 * count) + 8))) : MostDimensions;
        StartFrom(ranked[..(int)Math.Min(ranked.Length, 2L * (limit + Rules.Groups.Largest))], limit);
        Prune();
        if (isFinal || !_best.Exists || Criterion.Cost(Fit.Fit) < _best.Cost)
        {
            Slide();
            Offer(route);
        }
    }

    /// <summary>Removes groups down to the count or, without one, to the support with the most evidence.</summary>
    public void Prune()
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> best = Workspace.Span<int>(Fit.Chosen.Length);
        (int size, double least) = (0, double.PositiveInfinity);
        while (true)
        {
            // A count is no reason to keep rows that an exact fit does without.
            bool isOffered = _goal.Count is not { } count || Fit.Chosen.Length == count || (Fit.Chosen.Length < count && (Fit.IsExact || size == 0));
            if (isOffered && Criterion.Cost(Fit.Fit) < least)
            {
                (size, least) = (Fit.Chosen.Length, Criterion.Cost(Fit.Fit));
                Fit.Chosen.CopyTo(best);
            }

            bool mayShrink = Fit.Chosen.Length > _goal.Count || Fit.IsExact || (_goal.Count is null && !_context.Clock.IsUp);
            if (Fit.Chosen.Length <= Fewest || !mayShrink)
            {
                break;
            }

            Fit.RemoveAt(Search.Weakest().Index);
        }

        if (size != Fit.Chosen.Length)
        {
            Fit.Set(best[..size], Locked);
        }
    }

    /// <summary>Polishes and judges the fit as a route has left it, with its sources slid.</summary>
    public void Offer(SolverMethod route)
    {
        while (_goal.Count is not null && TryGrow(Criterion))
        {
            Slide();
        }

        Exchange();
        if (_best.Holds(Fit.Chosen))
        {
            Agreement++;
            return;
        }

        Record(route);
        bool hasShrunk = false;
        while (Fit.Chosen.Length > Fewest && _trial.Verdict.Margin <= 1 && (_goal.Count is null || Fit.IsExact) && (_goal.Count is null || Fit.RemovalOf(_trial.Verdict.Weakest).Cost < 0))
        {
            hasShrunk = true;
            Fit.RemoveAt(_trial.Verdict.Weakest);
            Slide();
            Exchange();
            Record(route);
        }

        Certify();
        while (!hasShrunk && _goal.Count is null && TryFaintRow(route))
        {
            Certify();
        }

        if (_best.Holds(_trial.Groups))
        {
            Agreement++;
        }
        else if (!_best.Exists || _trial.Cost < _best.Cost)
        {
            _best.CopyFrom(_trial);
            Agreement = 0;
        }
    }

    private void Exchange()
    {
        // Each round is an improvement, so the limit only guards against a cycle of moves and slides.
        const int MostRounds = 8;
        for (int round = 0; round < MostRounds; round++)
        {
            int before = Fit.Steps;
            Search.Exchange();
            if (_slider is null || Fit.Steps == before || !_slider.Slide())
            {
                return;
            }
        }
    }

    private void Record(SolverMethod route) => Record(route, _test.Run(Fit, _slider?.Error ?? 0, _trial.Resize(Fit.Chosen.Length)));

    private void Record(SolverMethod route, in PairsVerdict verdict)
    {
        _trial.Take(Fit, _slider, Workspace);
        (_trial.Verdict, _trial.Cost, _trial.Route) = (verdict, Criterion.Cost(Fit.Fit), route);
        double left = 0, whole = 0;
        for (int pair = 0; _context.Trace is not null && pair < _pairs.Length; pair++)
        {
            (left, whole) = (left + Fit.SquaredResidual(pair), whole + _pairs[pair].SquaredNorm);
        }

        _context.Trace?.Residuals.Add((_context.Iterations, Math.Sqrt(left / whole)));
    }

    // The evidence takes all rows to be equally strong, so it passes over a faint one that the test can see.
    private bool TryFaintRow(SolverMethod route)
    {
        using Workspace.Scope scope = Workspace.Open();
        if (!TryGrow(Criterion with { Count = int.MaxValue }))
        {
            return false;
        }

        if (_test.Run(Fit, _slider?.Error ?? 0, Workspace.Span<double>(Fit.Chosen.Length)).Margin <= 1)
        {
            return false;
        }

        Slide();
        Exchange();
        Span<double> shares = Workspace.Span<double>(Fit.Chosen.Length);
        PairsVerdict verdict = _test.Run(Fit, _slider?.Error ?? 0, shares);
        if (verdict.Margin > 1)
        {
            shares.CopyTo(_trial.Resize(shares.Length));
            Record(route, verdict);
        }

        return verdict.Margin > 1;
    }

    private void Certify()
    {
        _trial.Doubt =
            _context.Clock.IsUp ? Doubt.Interrupted
            : Fit.Chosen.IsEmpty || !FitsTheGivenNoise() ? Doubt.DoesNotFit
            : _trial.Verdict.CertainMargin <= 1 ? Doubt.CouldBeChance
            : !IsUnique() ? Doubt.NotUnique
            : _trial.Verdict.Flaw != Doubt.None ? _trial.Verdict.Flaw
            : !ShowsItsNoise() ? Doubt.NoiseIsGuessed
            : HasRival() ? Doubt.CloseRival
            : Doubt.None;
        bool isWhite = _trial.Verdict.Flaw == Doubt.None && Array.TrueForAll(_pairs, pair => pair.ShowsItsCovariance) && _trial.Doubt != Doubt.Interrupted;
        _trial.LeavesOnlyNoise = _trial.Doubt is Doubt.None or Doubt.CloseRival || (isWhite && 2 * Fit.Fit.Dimensions <= MostDimensions + 1);
    }

    private bool FitsTheGivenNoise()
    {
        (double left, double spare, double entries) = (0, 0, 0);
        for (int index = 0; index < _pairs.Length; index++)
        {
            Pair<T> pair = _pairs[index];
            left = double.Hypot(left, Math.Sqrt(Math.Max(0, Fit.SquaredResidual(index) - (Criteria.Criterion.StoredRounding * Criteria.Criterion.StoredRounding * pair.SquaredNorm))) / pair.Scale);
            (spare, entries) = (spare + (Math.Max(0, pair.Sensors - Fit.Fit.Dimensions) * pair.Freedom), entries + (pair.Sensors * pair.Freedom));
        }

        return !(left > _goal.NoiseLevel * Math.Sqrt(new Statistics(1, int.CreateSaturating(spare), 1, 1).FitLimit(0) / entries));
    }

    // As for one pair, s rows are unique only if 2s < M + rank. Each pair's signals add to the rank.
    private bool IsUnique()
    {
        (double dimensions, double signals) = (Fit.Fit.Dimensions, 0);
        for (int pair = 0; pair < _pairs.Length; pair++)
        {
            signals += Fit.Deviance(pair) < 0 ? _pairs[pair].Signals : 0;
        }

        return dimensions <= MostDimensions && (Fit.IsExact || Rules.RowChoices <= MostDimensions + 1 || 2 * dimensions <= MostDimensions + signals);
    }

    // Rows that were still missing would stand out from a small residual, and would colour that of many signals.
    private bool ShowsItsNoise()
    {
        for (int index = 0; index < _pairs.Length; index++)
        {
            Pair<T> pair = _pairs[index];
            bool isSmall = Fit.SquaredResidual(index) < Certificate.MostLeft * pair.SquaredNorm && _trial.Verdict.Margin > RowTest.ClearMargin;
            if (Fit.Deviance(index) < -2 * Statistics.ClearEvidence && (isSmall || pair.ShowsItsCovariance))
            {
                return true;
            }
        }

        return _goal.NoiseLevel is not null;
    }

    // The evidence is a likelihood, so a rival must be less likely by a certificate's risk.
    private bool HasRival()
    {
        double margin = -2 * Math.Log(Certificate.Risk);
        return _slider?.CostOfANeighbour < margin || Search.HasRivalWithin(margin);
    }
}
