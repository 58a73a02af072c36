using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;

namespace Owl.Solver.Search;

/// <summary>
/// Recovery that pays only for the rows in play. Block pursuit finds a rough support. Then the incumbent and its routes work on
/// that support and its challengers, until a fresh set of challengers changes nothing.
/// </summary>
internal sealed class WorkingSetSearch<T> : ISetProblem
    where T : unmanaged, INumberBase<T>
{
    private const int DimensionsPerColumn = 8;
    private const int MostPasses = 12;
    private const int MostRounds = 12;
    private const int MostRoundsWithoutAFit = 2;

    // A pass makes progress if it leaves at most this share of the variance that the last one left.
    private const double Progress = 0.95;

    // With the noise unknown, a fit that leaves less than this share of the signal's variance may be the true one.
    private const double PromisingShare = 0.01;

    // A block that gains no more than this many times what the luckiest false rows would is noise.
    private const double ChanceMargin = 1.2;

    // A challenger this far, squared, from the support's span shows that A has dimensions to spare.
    private const double FarFromSpan = 0.1;

    // One this close shows that A is coherent there. Exchanges can then settle on many rows that stand in for a few.
    private const double NearSpan = 0.01;

    // Such a column has a nearness of 99. The estimate is rough, so distances are measured from a tenth of that.
    private const double SuspectNearness = 10;

    private readonly Context<T> _context;
    private readonly Incumbent<T> _incumbent;
    private readonly IRoute<T>[] _routes;
    private readonly IRoute<T>[] _greedyLast;
    private readonly WorkingSet<T> _set;
    private readonly BlockPursuit<T> _pursuit;
    private readonly Challengers<T> _challengers;

    private Frame<T> _frame;
    private Goal _goal;
    private NoiseEstimate _noise;
    private Answer<T> _answer = null!;

    // The report of the answer that was saved last, and whether that stands.
    private SolveReport? _report;
    private bool _isSettled;

    // If the set is pruned, its first so many columns are the support so far.
    private bool _isPruned;
    private int _supportSize;
    private bool _isCoherent;
    private int _secondOpinionRound;

    // Whether only the first route ran, since the model is in question.
    private bool _isCutShort;

    public WorkingSetSearch(Context<T> context, Incumbent<T> incumbent, IRoute<T>[] routes)
    {
        (_context, _incumbent, _routes) = (context, incumbent, routes);
        _greedyLast = [.. routes.OrderBy(route => route is GreedyRoute<T>)];
        _set = new WorkingSet<T>(context, Math.Min(context.Shape.Rank, context.Shape.Room));
        _pursuit = new BlockPursuit<T>(context, _set);
        _challengers = new Challengers<T>(context, _set);
    }

    private enum Pursuit
    {
        Fits,
        Stuck,

        /// <summary>The set's columns are nearly dependent, so a route must choose among them.</summary>
        Dependent,
    }

    public long ScratchElements
    {
        get
        {
            Shape shape = _context.Shape;
            long scans = Math.Max(BlockPursuit<T>.ScratchElements(shape, _set.Capacity), Challengers<T>.ScratchElements(shape));
            return ((long)_set.Capacity * shape.Dimension) + scans;
        }
    }

    /// <summary>After a solve that returned null: whether the answer that it saved is certified there, and so is worth a search's first try.</summary>
    public bool LeftAFit => _report is { IsCertified: true, HasNearColumns: false } && !_isCoherent;

    SolveStatus? ISetProblem.Interruption => _context.Interruption;

    // Only a plain answer then stands, and the routes wait for the whole.
    private bool IsWholeCheap => !_context.Shape.RepaysAWorkingSet && _context.MayGoOn;

    /// <summary>
    /// Null if only a search on the whole of A can settle the problem. The best so far is then saved in the answer.
    /// If it may retry, and the whole is costly, it first tries the noise's alternative.
    /// </summary>
    public SolveReport? TrySolve(in Frame<T> frame, in Goal goal, NoiseEstimate noise, bool mayRetry, in Start<T> start, Answer<T> answer)
    {
        (_frame, _goal, _answer, _report, _isCutShort) = (frame, goal, answer, null, false);
        int room = Math.Min(_set.Capacity, 3 * frame.A.Dimension / 4) / 2;
        if (frame.Rules.Required.Length + start.Support.Length >= room || frame.Rules.RowsIn(goal.Count ?? 0) > room || noise.Rank > room || noise.Rank == 0)
        {
            return null;
        }

        using Workspace.Scope scope = _set.Open(frame);
        _set.Add(start.Support);
        Pursuit pursuit = Pursue(frame, goal, noise);
        if (IsWholeCheap && pursuit != Pursuit.Fits)
        {
            return null;
        }

        return Confirm(noise, pursuit != Pursuit.Dependent) ?? (mayRetry && !_isCutShort && AcceptsDoubt() ? Confirm(noise.Alternative, isPruned: true) : null);
    }

    /// <summary>After a solve that returned null: writes its best answer. Rows outside the set were not ruled out, so it is not certified.</summary>
    public SolveReport Unsettled(Answer<T> answer)
    {
        answer.Restore();
        SolveReport report = _report ?? new SolveReport { Status = SolveStatus.NoSparseFit, Doubt = Doubt.DoesNotFit };
        return report with { Doubt = report.IsCertified ? Doubt.CloseRival : report.Doubt, IsCutShort = _isCutShort };
    }

    private bool AcceptsDoubt() => _context.Shape.WholeIsCostly && _context.Options.Effort != Effort.Thorough;

    private Pursuit Pursue(in Frame<T> frame, in Goal goal, NoiseEstimate noise)
    {
        Block<T> y = frame.Spectrum.Reduced(noise.Rank);
        var criterion = Criterion.ForReduced(frame, noise, noise.Rank);
        using Workspace.Scope scope = _pursuit.Open(y);
        if (_set.Count > 0 && !_pursuit.TryFit())
        {
            return Pursuit.Dependent;
        }

        double lastVariance = double.PositiveInfinity;
        for (int pass = 1; ; pass++)
        {
            int added = _pursuit.AddBlock(frame.A);
            if (!_pursuit.TryFit())
            {
                return Pursuit.Dependent;
            }

            // Rows are judged against what is still unexplained, until that is down to the noise.
            var fit = new Fit(_set.Count, 0, _set.Count, _pursuit.Residual.SquaredNorm());
            double variance = Math.Max(criterion.ResidualVariance(fit), criterion.Variance ?? 0);
            double threshold = (criterion with { Variance = variance }).Threshold(fit);
            bool isStuck = variance > Progress * lastVariance || pass == MostPasses || added == 0 || !_context.MayGoOn;

            // Dense columns of noise would soon outgrow an A that is not dense.
            isStuck = isStuck || (frame.Instance.Design.AvoidsCopy && _set.IsHeavy && IsChance(criterion, variance, added));
            bool fits = criterion.Fits(fit) || IsSaturated(criterion, variance, threshold, added);
            if (isStuck || fits)
            {
                _pursuit.Drop(threshold, goal.Count is { } count ? frame.Rules.RowsIn(count) : _pursuit.Limit);
                return fits ? Pursuit.Fits : Pursuit.Stuck;
            }

            _pursuit.Drop(variance * y.Columns, 3 * _pursuit.Limit / 4);
            lastVariance = variance;
        }
    }

    // Whether little is left, and most of the last block was not needed for that.
    private bool IsSaturated(in Criterion criterion, double variance, double threshold, int added)
    {
        int needed = 0;
        foreach (double cost in _pursuit.Costs[^added..])
        {
            needed += cost > 2 * threshold ? 1 : 0;
        }

        double signalVariance = criterion.SignalSquared / criterion.Statistics.Dimension / criterion.Statistics.Signals;
        return criterion.Variance is null && variance < PromisingShare * signalVariance && 4 * needed <= 3 * added;
    }

    private bool IsChance(in Criterion criterion, double variance, int added) =>
        TensorPrimitives.Sum(_pursuit.Costs[^added..]) < ChanceMargin * added * variance * criterion.Statistics.MeanOfBest(added);

    private SolveReport? Confirm(NoiseEstimate noise, bool isPruned)
    {
        (_noise, _isPruned, _isCoherent, _secondOpinionRound) = (noise, isPruned, !isPruned, -1);
        SolveStatus status = WorkingSetLoop.Run(this, MostRounds);
        return status switch
        {
            SolveStatus.Converged => _report,
            SolveStatus.Stalled => null,
            _ => _report!.Value with { Status = status, Doubt = Doubt.Interrupted },
        };
    }

    bool ISetProblem.TryAdmit(int round)
    {
        _supportSize = _isPruned ? _set.Count : 0;
        if (_isPruned && _context.MayGoOn)
        {
            _challengers.Admit(_frame, _noise.Rank);
        }

        if (round == _secondOpinionRound && _context.MayGoOn)
        {
            _challengers.AdmitNearSignal(_frame.A, _frame.Spectrum.Reduced(_noise.Rank));
        }

        return _set.Count > 0;
    }

    bool ISetProblem.TrySolve(int round)
    {
        Frame<T> part = _set.ToFrame();
        using Workspace.Scope scope = _incumbent.Open(part, _goal, _noise);
        Judge(part, afresh: round == _secondOpinionRound);
        _report = _incumbent.Finish(_answer);
        _answer.Seal(part.Instance);
        _answer.Renumber(_set.Columns);
        _answer.Save();
        bool isStable = _isPruned && !_incumbent.BestRows().ContainsAnyInRange(_supportSize, int.MaxValue);
        bool isRecovery = _report.Value.Status is SolveStatus.Converged or SolveStatus.RankReached;
        bool isPlainlyDone = isRecovery && _incumbent.IsSatisfied && _challengers.LargestNearness < SuspectNearness;
        (_isSettled, _isPruned) = (isStable && ((isPlainlyDone && (_report.Value.IsPlain || !IsWholeCheap)) || !_context.MayGoOn), true);
        _answer.Findings.Challengers = isStable && !_report.Value.HasNearColumns ? _set.Columns[_supportSize..] : [];
        if (_isSettled || !_context.MayGoOn || (IsWholeCheap && (isStable || !isRecovery)))
        {
            return false;
        }

        // If A's rank were close to the support's size, a fit would mean nothing. Only the full search knows that rank.
        (double nearest, double farthest) = isStable && isRecovery ? ChallengerDistances() : default;
        bool isAccepted = isStable && isRecovery && (_incumbent.IsSatisfied ? farthest > 0 : AcceptsDoubt() && farthest > FarFromSpan);
        _isSettled = isAccepted && (nearest > NearSpan || _secondOpinionRound >= 0);
        _set.KeepOnly(_incumbent.BestRows());
        if (isAccepted && AcceptsDoubt())
        {
            _secondOpinionRound = round + 1;
            return true;
        }

        return !isStable && _set.Count <= _pursuit.Limit && (isRecovery || _isCoherent || round + 1 < MostRoundsWithoutAFit);
    }

    bool ISetProblem.IsSettled() => _isSettled;

    // Offered first, the support so far would end the search if it were certified.
    private void Judge(in Frame<T> part, bool afresh)
    {
        if (afresh)
        {
            _incumbent.Run(part, _greedyLast);
        }

        if (_supportSize > 0)
        {
            _incumbent.OfferSupport(part.Rules.AllowedRows[.._supportSize], SolverMethod.Greedy);
        }

        // With so many dimensions left, the fit itself measures the noise, and no second route need agree.
        bool isNoiseMeasured = _incumbent.Best is { Doubt: Doubt.None } && DimensionsPerColumn * _set.Count <= part.A.Dimension;
        if (isNoiseMeasured)
        {
            _incumbent.WaiveAgreement();
        }

        if (!afresh && (!IsWholeCheap || _incumbent.Best is null))
        {
            _incumbent.Run(part, _routes.AsSpan(0, 1));
            _isCutShort = _incumbent.Best is not { IsRecovery: true } && _incumbent.ShouldStopEarly(_goal.Depth);
            _incumbent.Run(part, _isCutShort ? [] : _routes.AsSpan(1));
        }
    }

    // Squared, from the span of the best support.
    private (double Nearest, double Farthest) ChallengerDistances()
    {
        _incumbent.StartFromBest();
        return _incumbent.Fit.Distances();
    }
}
