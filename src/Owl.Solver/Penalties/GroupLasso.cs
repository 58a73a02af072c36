using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Penalties;

/// <summary>
/// ℓ2,1 at one α after another, on a working set that grows from nothing by the worst violators of the zero-row condition.
/// One pass over A checks each solve on the set. Its correlations also choose the first set for the next α.
/// </summary>
internal sealed class GroupLasso<T> : IMinimizer<T>, ISetProblem
    where T : unmanaged, INumberBase<T>
{
    private const int FewestEntering = 32;
    private const int MostRounds = 100;

    // Half a gigabyte of doubles. Room for all the columns of a large sparse A could not be reserved.
    private const int MostAtomEntries = 1 << 26;

    // While violators are still queueing, a solve on the set need only cut the violation to this share.
    private const double RoughShare = 1e-3;

    // A sweep costs far less than a pass, so the last solve on the set goes well inside the tolerance, and further on a small set.
    private const double FinalShare = 0.1;
    private const double SmallSetShare = 1e-4;
    private const int SmallSweep = 1 << 16;

    private readonly Context<T> _context;
    private readonly WorkingSet<T> _set;
    private readonly GramSystem<T> _system;
    private readonly ActiveSet<T> _activeSet;
    private readonly Readings<T> _readings;
    private readonly LassoScreen<T> _screen;
    private readonly NormTrend _trend;
    private readonly double _finalTolerance;
    private readonly long _mostSignals;

    // The α in hand, and then those that the next calls will bring.
    private readonly double[] _alphas = new double[Readings<T>.MostReadings];
    private int _alphaCount;
    private Frame<T> _frame;
    private double _tolerance;
    private LassoCheck _check;
    private bool _isComplete;

    // Whether the last solve on the set needed no inner products.
    private bool _isOnEntries;
    private double _sweepWork;

    // That of splitting, or null while sweeps serve.
    private double? _tie;

    public GroupLasso(Context<T> context, Signs signs, double tolerance)
    {
        (_context, _set, _finalTolerance) = (context, new WorkingSet<T>(context, CapacityFor(context.Shape)), tolerance);
        _mostSignals = signs == Signs.Free ? Math.Min(context.Shape.Dimension, context.Shape.Signals) : context.Shape.Signals;
        _system = new GramSystem<T>(context, _set);
        _activeSet = new ActiveSet<T>(context, _system);
        _readings = new Readings<T>(context, _set, _system);
        _screen = new LassoScreen<T>(context, _set, _system, _readings);
        _trend = new NormTrend(context.Shape.Columns);
    }

    public long ScratchElements
    {
        get
        {
            (long rows, long gram, long n, long m, long k) = (_set.Capacity, _system.Capacity, _context.Shape.Columns, _context.Shape.Dimension, _mostSignals);
            long kept = (rows * m) + (4 * n) + GramSystem<T>.ScratchElements(rows, gram, m, k) + Readings<T>.ScratchElements(rows, n, m, k);
            long quick = GramDescent<T>.ScratchElements(gram, Math.Min(m, k)) + SpreadNewton<T>.ScratchElements(gram, m, k) + SparseDescent<T>.ScratchElements(rows, m, k);
            long answer = (rows * ((4 * k) + 12)) + (m * _context.Shape.Signals);
            return kept + ActiveSet<T>.ScratchElements(gram) + Math.Max(quick, Splitting<T>.ScratchElements(rows, m, k)) + answer + (4 * n);
        }
    }

    SolveStatus? ISetProblem.Interruption => _context.Interruption;

    private Workspace Workspace => _context.Workspace;

    private int Signals => _system.YAdjoint.Rows;

    private double Alpha => _alphas[0];

    // Signs do not survive a rotation of the signals.
    private bool IsReduced => _frame.Rules.Signs == Signs.Free;

    private double SetTolerance => (long)_set.Count * _set.Count * Signals > SmallSweep || _tie is not null
        ? FinalShare * _tolerance
        : Math.Clamp(100 * Scalar.Epsilon<T>(), SmallSetShare * _tolerance, FinalShare * _tolerance);

    public static int CapacityFor(Shape shape) => Math.Max(GramSystem<T>.CapacityFor(shape), Math.Min(shape.Room, MostAtomEntries / Math.Max(1, shape.Dimension)));

    public SolveReport? Solve(in Frame<T> frame, in Aim aim, in Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope scope = Open(frame, aim, start);
        if (aim.Band is not { } band)
        {
            return AtAlpha([aim.Alpha!.Value], answer);
        }

        var search = new AlphaSearch(band, _screen.LargestAlpha(), Math.Sqrt(_system.YAdjoint.SquaredNorm()));
        do
        {
            Minimize([search.Alpha], Math.Max(_finalTolerance, AlphaSearch.Tolerance));
            WriteAnswer(answer);
        }
        while (_context.MayGoOn && search.TryMove(Math.Sqrt(_readings.Residual.SquaredNorm())));

        SolveReport report = AtAlpha([search.Alpha], answer) with { DualityGap = null };

        // With any signs, least squares on the whole of A says for certain what is out of reach.
        return !search.IsOutOfReach ? report : IsReduced ? null : report with { Status = SolveStatus.NoFit };
    }

    /// <summary>Starts from the start or from zero, with storage that the scope owns.</summary>
    public Workspace.Scope Open(in Frame<T> frame, in Aim aim, in Start<T> start)
    {
        Workspace.Scope scope = _set.Open(frame, mayStaySparse: true);
        (_frame, _sweepWork, _isOnEntries) = (frame, 0, false);
        _trend.Clear();

        // Sweeps cannot keep the sums. With more signals than measurements, splitting's eigendecomposition costs less than a few of them.
        _tie = frame.Rules.Signs == Signs.Simplex || (!IsReduced && frame.Y.Count > frame.A.Dimension) ? Splitting<T>.FirstTie : null;

        // These later scopes end with the first.
        _ = _screen.Open(frame, aim.UnitColumns);
        _ = _system.Open(IsReduced ? frame.Spectrum.Reduced(aim.Rank) : frame.Y.Inside);
        _ = _readings.Open(frame);
        _activeSet.Open();

        // The sums need at least one row.
        _set.Add(start.Exists || frame.Rules.Signs != Signs.Simplex ? start.Support : frame.Rules.AllowedRows[..1]);
        _system.Extend();
        Resume(start);
        return scope;
    }

    /// <summary>Goes on from the last Z.</summary>
    /// <param name="alphas">The α to solve at, and then those that the next calls will bring.</param>
    /// <param name="answer">Receives Z.</param>
    public SolveReport AtAlpha(ReadOnlySpan<double> alphas, Answer<T> answer)
    {
        SolveStatus status = Minimize(alphas, _finalTolerance);
        WriteAnswer(answer);

        // The next reading, if any, is the start for the next α.
        if (_readings.Count > 1)
        {
            _readings.DropFirst();
            _system.ZAdjoint.CopyFrom(_readings.ZAdjoint);
        }

        double residual = answer.Residual(_frame.Instance);
        return new SolveReport
        {
            Status = status,
            SignalRank = !IsReduced ? _frame.Spectrum.Rank : _context.Options.ReduceSignals ? Signals : _frame.Y.Count,
            Objective = _screen.InCallersUnits(_check.Penalty + (0.5 * residual * residual), Alpha),
            Alpha = Alpha,
            Gamma = 1,
            Optimality = _check.Optimality,
            DualityGap = _screen.InCallersUnits(_check.Dual?.Gap, Alpha),
        };
    }

    // Zero rows stay while they are close to entering, and not proved zero.
    bool ISetProblem.TryAdmit(int round)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> needs = Workspace.Span<double>(_frame.A.Count);
        _screen.WriteNeeds(_check.Dual, _alphas.AsSpan(0, _alphaCount), needs);

        // Where splitting is needed, many columns come close and few enter, and each adds to the eigendecomposition.
        double least = _tie is null && _set.Count <= _system.Capacity ? LassoScreen<T>.NearlyViolating : 1;
        Span<double> norms = GroupNorms();
        Span<bool> marks = Workspace.Span<bool>(norms.Length);
        for (int place = 0; place < marks.Length; place++)
        {
            marks[place] = norms[place] > 0 || place < _frame.Rules.Required.Length || needs[_set.Columns[place]] > least;
        }

        if (marks.Contains(false))
        {
            _system.Keep(marks);
            _activeSet.Keep(marks);
        }

        // The quick methods need a set that the Gram matrix can hold, so only violators may take it beyond that.
        int most = Math.Max(FewestEntering, norms.Length - norms.Count(0));
        _set.AddBest(needs, most, Math.Min(_set.Count + most, _set.Capacity) <= _system.Capacity ? least : 1);
        _system.Extend();
        _isComplete = true;
        for (int column = 0; _isComplete && column < needs.Length; column++)
        {
            _isComplete = !(needs[column] > 1) || _set.Holds(column);
        }

        return true;
    }

    bool ISetProblem.TrySolve(int round)
    {
        double goal = _check.Objective * (_isComplete ? SetTolerance : Math.Max(_tolerance / 2, RoughShare * _check.Optimality));

        // Sweeps pay for each digit, and more rows may yet have to enter.
        goal = _isOnEntries ? Math.Max(goal, _check.Objective * RoughShare * _check.Optimality) : goal;
        bool isSolved = Descend(goal);
        Read(isSolved && _isComplete && !_isOnEntries ? _alphas.AsSpan(1.._alphaCount) : [], goal);
        return isSolved || !_isComplete;
    }

    public bool IsSettled() => (_check = _screen.Check(Alpha)).Optimality <= _tolerance;

    private SolveStatus Minimize(ReadOnlySpan<double> alphas, double tolerance)
    {
        (_alphaCount, _tolerance) = (Math.Min(alphas.Length, _readings.Capacity), tolerance);
        alphas[.._alphaCount].CopyTo(_alphas);

        // Sweeps that were too slow at one α are slower at the next.
        _sweepWork = _isOnEntries ? 0 : _sweepWork;

        // The multipliers of the sums change with α, and the correlations with them.
        if (_readings.Count == 0 || _frame.Rules.Signs == Signs.Simplex)
        {
            Read([], 0);
        }

        return IsSettled() ? SolveStatus.Converged : _context.Interruption ?? WorkingSetLoop.Run(this, MostRounds);
    }

    private void Resume(in Start<T> start)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> values = Workspace.Matrix<T>(start.Support.Length, Signals);
        if (start.Exists && IsReduced)
        {
            _frame.Spectrum.Reduce(start.Values, values, _context.Algebra);
        }
        else if (start.Exists)
        {
            values.CopyFrom(start.Values);
            values.ClipBelowZero();
        }

        for (int i = 0; i < values.Rows; i++)
        {
            if (_set.Columns.IndexOf(start.Support[i]) is >= 0 and int place)
            {
                _system.ZAdjoint.ColumnRange(place, 1).CopyAdjointFrom(values.RowRange(i, 1));
            }
        }

        _screen.PenaltyAt(1).KeepSums(_system.ZAdjoint);
    }

    // For each place, the norm of its group's rows of Z, in new scratch.
    private Span<double> GroupNorms()
    {
        Span<double> norms = Workspace.Span<double>(_set.Count);
        using Workspace.Scope scope = Workspace.Open();
        RowKernels.SumSquares(Workspace.AdjointOf(_system.ZAdjoint).View, norms, root: true);
        _set.ToFrame().Rules.PoolAll(norms);
        return norms;
    }

    // Each method finishes what the quicker ones before it cannot.
    private bool Descend(double goal)
    {
        using Workspace.Scope scope = Workspace.Open();
        LassoPenalty<T> penalty = _screen.PenaltyAt(Alpha);
        _isOnEntries = _set.Sparse is not null && _tie is null && !_frame.Rules.HasGroups && new SparseDescent<T>(_context, _set, _system, penalty).Run(goal, ref _sweepWork);
        if (_isOnEntries)
        {
            return true;
        }

        bool hasGram = _set.Count <= _system.Capacity;
        if (hasGram && _system.IsScalar && _activeSet.Run(penalty, goal))
        {
            return true;
        }

        if (hasGram && _frame.Rules is { HasGroups: false, Signs: Signs.Free } && !_screen.HasFreeRows && SpreadNewton<T>.Repays(_set.Count, _frame.A.Dimension, Signals))
        {
            _system.Forget();
            Span<double> norms = GroupNorms();
            _trend.Advance(Alpha, _set.Columns, norms, Workspace);
            if (new SpreadNewton<T>(_context, _set.Atoms, _frame.Spectrum.Reduced(Signals), penalty).Run(_system.ZAdjoint, norms, goal))
            {
                _tie = null;
                return true;
            }
        }

        if (hasGram && _tie is null && new GramDescent<T>(_context, _system, penalty).Run(goal))
        {
            return true;
        }

        double tie = _tie ?? Splitting<T>.FirstTie;
        bool isSolved = _context.MayGoOn && new Splitting<T>(_context, _set.Atoms, _system.YAdjoint).Run(_system.ZAdjoint, penalty, goal, ref tie);
        _tie = tie;
        return isSolved;
    }

    // One pass reads the present Z, and those that the set gives at the next few α. Most of them then need no pass of their own.
    private void Read(ReadOnlySpan<double> later, double goal)
    {
        using Workspace.Scope scope = Workspace.Open();
        _readings.Clear();
        _readings.Add();
        for (int i = 0; i < later.Length && _set.Count <= _system.Capacity && _activeSet.Run(_screen.PenaltyAt(later[i]), goal); i++)
        {
            _readings.Add();
        }

        _readings.Take(_screen.PenaltyAt(Alpha));
        _screen.PoolReading();
        _system.ZAdjoint.CopyFrom(_readings.ZAdjoint);
    }

    private void WriteAnswer(Answer<T> answer)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> norms = GroupNorms();
        Span<int> places = Workspace.Span<int>(norms.Length);
        int size = 0;
        for (int place = 0; place < norms.Length; place++)
        {
            places[size] = place;
            size += norms[place] > 0 || place < _frame.Rules.Required.Length ? 1 : 0;
        }

        Block<T> rows = Workspace.RowsOf(Workspace.AdjointOf(_system.ZAdjoint), places[..size]), values = answer.Set(places[..size]);
        if (IsReduced)
        {
            _frame.Spectrum.Expand(rows, values, _context.Algebra);
        }
        else
        {
            values.CopyFrom(rows);
        }

        answer.Renumber(_set.Columns);
        answer.Seal(_readings.Residual.SquaredNorm() + (IsReduced ? _frame.Spectrum.TailSquared(Signals) : 0) + _frame.Y.OutsideSquared);
        answer.Save();
    }
}
