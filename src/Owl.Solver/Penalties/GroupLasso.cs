using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Penalties;

/// <summary>
/// ℓ2,1 at one α after another, on a working set that grows from nothing by the worst violators of the zero-row condition.
/// One pass over A checks each solve on the set. Its correlations also choose the first set for the next α.
/// </summary>
internal sealed class GroupLasso<T>
    where T : unmanaged, INumberBase<T>
{
    // The Gram matrix of a working set this large still lies in the last cache. It is not a power of two, which would crowd the others.
    private const int RoomyCapacity = 2040;
    private const int FewestEntering = 32;
    private const int MostRounds = 100;

    // While violators are still queueing, a solve on the set need only cut the violation to this share.
    private const double RoughShare = 1e-3;

    // A sweep costs far less than a pass, so the last solve on the set goes well inside the tolerance, and further on a small set.
    private const double FinalShare = 0.1;
    private const double SmallSetShare = 1e-4;
    private const int SmallSweep = 1 << 16;

    // Past this many sweeps the columns are nearly dependent, and the reweighted step is the cheaper way.
    private const int MostSweeps = 4000;

    private readonly Context<T> _context;
    private readonly WorkingSet<T> _set;
    private readonly GramSystem<T> _system;
    private readonly ActiveSet<T> _activeSet;
    private readonly Readings<T> _readings;
    private readonly LassoScreen<T> _screen;
    private readonly NormTrend _trend;
    private readonly double _tolerance;
    private Frame<T> _frame;

    public GroupLasso(Context<T> context, WorkingSet<T> set, double tolerance)
    {
        (_context, _set, _tolerance) = (context, set, tolerance);
        _system = new GramSystem<T>(context, set);
        _activeSet = new ActiveSet<T>(context, _system, set.Capacity);
        _readings = new Readings<T>(context, set, _system);
        _screen = new LassoScreen<T>(context, set, _system, _readings);
        _trend = new NormTrend(context.Shape.Columns);
    }

    public long ScratchElements
    {
        get
        {
            (long capacity, long n, long m) = (_set.Capacity, _context.Shape.Columns, _context.Shape.Dimension);
            long k = Math.Min(m, _context.Shape.Signals);
            long kept = (capacity * m) + (2 * n) + GramSystem<T>.ScratchElements(capacity, m, k) + Readings<T>.ScratchElements(capacity, n, m, k);
            long solvers = GramDescent<T>.ScratchElements(capacity, k) + ActiveSet<T>.ScratchElements(capacity) + SpreadNewton<T>.ScratchElements(capacity, m, k);
            long answer = (capacity * ((4 * k) + 12)) + (m * _context.Shape.Signals);
            return kept + solvers + answer + (4 * n);
        }
    }

    private Workspace Workspace => _context.Workspace;

    private int Signals => _system.YAdjoint.Rows;

    private double FinalTolerance => (long)_set.Count * _set.Count * Signals > SmallSweep
        ? FinalShare * _tolerance
        : Math.Clamp(100 * Scalar.Epsilon<T>(), SmallSetShare * _tolerance, FinalShare * _tolerance);

    public static int CapacityFor(Shape shape) => Math.Min(shape.Room, Math.Max(RoomyCapacity, 2 * shape.Rank));

    /// <summary>Starts from the start or from zero, with storage that the scope owns.</summary>
    public Workspace.Scope Open(in Frame<T> frame, int rank, in Start<T> start)
    {
        Workspace.Scope scope = _set.Open(frame);
        _frame = frame;
        _trend.Clear();

        // These later scopes end with the first.
        _ = _screen.Open(frame);
        _ = _system.Open(frame.Spectrum.Reduced(rank));
        _ = _readings.Open(frame.A);
        _ = _activeSet.Open();
        _set.Add(start.Support);
        _system.Extend();
        Resume(start);
        _readings.Add();
        _readings.Take(frame.A);
        return scope;
    }

    /// <summary>Goes on from the last Z. Null if the set is full or the sweeps are too slow; the answer is then the best so far.</summary>
    /// <param name="alphas">The α to solve at, and then those that the next calls will bring.</param>
    /// <param name="answer">Receives Z.</param>
    public SolveReport? TrySolve(ReadOnlySpan<double> alphas, Answer<T> answer)
    {
        double alpha = alphas[0];
        int sweepsLeft = MostSweeps;
        LassoCheck check = _screen.Check(alpha);
        for (int round = 0; !(check.Optimality <= _tolerance) && _context.MayGoOn; round++)
        {
            bool isComplete = Regroup(check.Dual, alphas);
            double goal = check.Objective * (isComplete ? FinalTolerance : Math.Max(_tolerance / 2, RoughShare * check.Optimality));
            bool isSolved = Descend(alpha, goal, ref sweepsLeft);
            Read(isSolved && isComplete ? alphas[1..] : [], goal);
            check = _screen.Check(alpha);
            bool isStuck = !isSolved || round == MostRounds || (_set.Room == 0 && !isComplete);
            if (isStuck && _context.MayGoOn && !(check.Optimality <= _tolerance))
            {
                WriteAnswer(answer);
                MoveOn();
                return null;
            }
        }

        WriteAnswer(answer);
        MoveOn();
        double residual = answer.Residual(_frame.Instance);
        return new SolveReport
        {
            Status = check.Optimality <= _tolerance ? SolveStatus.Converged : _context.Interruption!.Value,
            SignalRank = _context.Options.ReduceSignals ? Signals : _frame.Y.Count,
            Objective = _screen.InCallersUnits(check.Penalty + (0.5 * residual * residual), alpha),
            Alpha = alpha,
            Gamma = 1,
            Optimality = check.Optimality,
            DualityGap = _screen.InCallersUnits(check.Dual?.Gap, alpha),
        };
    }

    /// <summary>The duality gap of the start at this α, in the caller's units.</summary>
    public double? GapOfStart(double alpha) => _screen.InCallersUnits(_screen.Check(alpha).Dual?.Gap, alpha);

    private void Resume(in Start<T> start)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> reduced = Workspace.Matrix<T>(start.Support.Length, Signals);
        if (start.Exists)
        {
            _frame.Spectrum.Reduce(start.Values, reduced, _context.Algebra);
        }

        for (int i = 0; i < reduced.Rows; i++)
        {
            if (_set.Columns.IndexOf(start.Support[i]) is >= 0 and int place)
            {
                _system.ZAdjoint.ColumnRange(place, 1).CopyAdjointFrom(reduced.RowRange(i, 1));
            }
        }
    }

    // The norm of each row of Z on the set, in new scratch.
    private Span<double> RowNorms()
    {
        Span<double> norms = Workspace.Span<double>(_set.Count);
        using Workspace.Scope scope = Workspace.Open();
        RowKernels.SumSquares(Workspace.AdjointOf(_system.ZAdjoint).View, norms, root: true);
        return norms;
    }

    // Sweeps finish whatever a quicker method cannot.
    private bool Descend(double alpha, double goal, ref int sweepsLeft)
    {
        using Workspace.Scope scope = Workspace.Open();
        LassoTerms terms = _screen.TermsAt(alpha);
        if (_system.IsOneRealSignal && _activeSet.Run(terms, goal))
        {
            return true;
        }

        if (SpreadNewton<T>.Repays(_set.Count, _frame.A.Dimension, Signals) && !_screen.HasFreeRows)
        {
            _system.Forget();
            Span<double> norms = RowNorms();
            _trend.Advance(alpha, _set.Columns, norms, Workspace);
            var newton = new SpreadNewton<T>(_context, _set.Atoms, _frame.Spectrum.Reduced(Signals), terms);
            if (newton.Run(_system.ZAdjoint, norms, goal))
            {
                return true;
            }
        }

        return new GramDescent<T>(_context, _system).Run(terms, goal, ref sweepsLeft);
    }

    // One pass reads the present Z, and those that the set gives at the next few α. Most of them then need no pass of their own.
    private void Read(ReadOnlySpan<double> later, double goal)
    {
        _readings.Clear();
        _readings.Add();
        foreach (double alpha in later[..Math.Min(later.Length, _readings.Capacity - 1)])
        {
            using Workspace.Scope scope = Workspace.Open();
            if (!_activeSet.Run(_screen.TermsAt(alpha), goal))
            {
                break;
            }

            _readings.Add();
        }

        _readings.Take(_frame.A);
        _system.ZAdjoint.CopyFrom(_readings.ZAdjoint);
    }

    // The next reading, if any, is the start for the next α.
    private void MoveOn()
    {
        if (_readings.Count > 1)
        {
            _readings.DropFirst();
            _system.ZAdjoint.CopyFrom(_readings.ZAdjoint);
        }
    }

    // Lets go of the zero rows that are far from entering or proved zero, and takes in the worst violators. True if none is left waiting.
    private bool Regroup(DualPoint? dual, ReadOnlySpan<double> alphas)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> needs = Workspace.Span<double>(_frame.A.Count);
        _screen.WriteNeeds(dual, alphas, needs);
        Span<double> norms = RowNorms();
        Span<bool> marks = Workspace.Span<bool>(norms.Length);
        int support = 0;
        for (int place = 0; place < marks.Length; place++)
        {
            marks[place] = norms[place] > 0 || needs[_set.Columns[place]] > LassoScreen<T>.NearlyViolating;
            support += norms[place] > 0 ? 1 : 0;
        }

        if (marks.Contains(false))
        {
            _system.Keep(marks);
            _activeSet.Keep(marks);
        }

        _set.AddBest(needs, Math.Max(FewestEntering, support), LassoScreen<T>.NearlyViolating);
        _system.Extend();
        for (int column = 0; column < needs.Length; column++)
        {
            if (needs[column] > 1 && !_set.Holds(column))
            {
                return false;
            }
        }

        return true;
    }

    private void WriteAnswer(Answer<T> answer)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> norms = RowNorms();
        Span<int> places = Workspace.Span<int>(norms.Length);
        int size = 0;
        for (int place = 0; place < norms.Length; place++)
        {
            if (norms[place] > 0 || place < _frame.Rules.Required.Length)
            {
                places[size++] = place;
            }
        }

        Block<T> rows = Workspace.RowsOf(Workspace.AdjointOf(_system.ZAdjoint), places[..size]);
        _frame.Spectrum.Expand(rows, answer.Set(places[..size]), _context.Algebra);
        answer.Renumber(_set.Columns);
        answer.Seal(_readings.Residual.SquaredNorm() + _frame.Spectrum.TailSquared(Signals) + _frame.Y.OutsideSquared);
    }
}
