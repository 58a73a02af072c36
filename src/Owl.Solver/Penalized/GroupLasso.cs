using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Penalized;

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

    // A column whose correlation is above this share of its threshold is likely to need a row soon.
    private const double NearlyViolating = 0.93;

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
    private readonly GramDescent<T> _descent;
    private readonly double _tolerance;
    private Frame<T> _frame;
    private Block<T> _y;
    private Block<T> _residual;

    // ‖âᴴR‖ for every column, as of the last pass.
    private Block<double> _correlations;
    private bool _isPassCurrent;

    // Column j has the threshold t = _level · ω_j / its length.
    private double _level;

    public GroupLasso(Context<T> context, WorkingSet<T> set, double tolerance) =>
        (_context, _set, _descent, _tolerance) = (context, set, new GramDescent<T>(context, set), tolerance);

    public long ScratchElements
    {
        get
        {
            Shape shape = _context.Shape;
            long k = Math.Min(shape.Dimension, shape.Signals);
            long pass = (6L * shape.Columns) + (2 * k * (shape.Columns + (2L * shape.Dimension)));
            long answer = (_set.Capacity * ((4 * k) + 12)) + ((long)shape.Dimension * shape.Signals);
            long descent = GramDescent<T>.ScratchElements(_set.Capacity, shape.Dimension, k);
            long newton = SpreadNewton<T>.ScratchElements(_set.Capacity, shape.Dimension, k);
            return ((long)_set.Capacity * shape.Dimension) + descent + newton + pass + answer;
        }
    }

    private Workspace Workspace => _context.Workspace;

    private double FinalTolerance => (long)_set.Count * _set.Count * _y.Columns > SmallSweep
        ? FinalShare * _tolerance
        : Math.Clamp(100 * Scalar.Epsilon<T>(), SmallSetShare * _tolerance, FinalShare * _tolerance);

    private Span<double> Correlations => _correlations.Row(0);

    public static int CapacityFor(Shape shape) => Math.Min(shape.Columns, Math.Max(RoomyCapacity, 2 * shape.Rank));

    /// <summary>Starts from the start or from zero, with storage that the scope owns.</summary>
    public Workspace.Scope Open(in Frame<T> frame, int rank, in Start<T> start)
    {
        Workspace.Scope scope = _set.Open(frame);
        (_frame, _y, _isPassCurrent) = (frame, frame.Spectrum.Reduced(rank), false);
        _residual = Workspace.Matrix<T>(_y.Rows, rank);
        _correlations = Workspace.Matrix<double>(1, frame.A.Count);

        // This later scope ends with the first.
        _ = _descent.Open(_y);
        _set.Add(start.Support);
        _descent.Extend();
        Resume(start);
        return scope;
    }

    /// <summary>Goes on from the last Z. Null if the set is full or the sweeps are too slow; the answer is then the best so far.</summary>
    public SolveReport? TrySolve(double alpha, Answer<T> answer)
    {
        _level = alpha * _frame.Y.Scale;
        int sweepsLeft = MostSweeps;
        Check check = CheckAll();
        for (int round = 0; !(check.Optimality <= _tolerance) && _context.MayGoOn; round++)
        {
            bool isComplete = Regroup(check);
            double goal = check.Objective * (isComplete ? FinalTolerance : Math.Max(_tolerance / 2, RoughShare * check.Optimality));
            bool isSolved = Descend(goal, ref sweepsLeft);
            check = CheckAll();
            bool isStuck = !isSolved || round == MostRounds || (_set.Room == 0 && !isComplete);
            if (isStuck && _context.MayGoOn && !(check.Optimality <= _tolerance))
            {
                WriteAnswer(answer);
                return null;
            }
        }

        WriteAnswer(answer);
        double residual = answer.Residual(_frame.Instance);
        double perUnit = 1 / (_level * _frame.Y.Scale);
        return new SolveReport
        {
            Status = check.Optimality <= _tolerance ? SolveStatus.Converged : _context.Interruption!.Value,
            SignalRank = _context.Options.ReduceSignals ? _y.Columns : _frame.Y.Count,
            Objective = (check.Penalty + (0.5 * residual * residual)) * perUnit,
            Alpha = alpha,
            Gamma = 1,
            Optimality = check.Optimality,
            DualityGap = check.Dual?.Gap * perUnit,
        };
    }

    /// <summary>The duality gap of the start at this α, in the caller's units.</summary>
    public double? GapOfStart(double alpha)
    {
        _level = alpha * _frame.Y.Scale;
        return CheckAll().Dual?.Gap / (_level * _frame.Y.Scale);
    }

    private void Resume(in Start<T> start)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> reduced = Workspace.Matrix<T>(start.Support.Length, _y.Columns);
        if (start.Exists)
        {
            _frame.Spectrum.Reduce(start.Values, reduced, _context.Algebra);
        }

        for (int i = 0; i < reduced.Rows; i++)
        {
            if (_set.Columns.IndexOf(start.Support[i]) is >= 0 and int place)
            {
                _descent.ZAdjoint.ColumnRange(place, 1).CopyAdjointFrom(reduced.RowRange(i, 1));
            }
        }
    }

    private double Threshold(int column) => _level * _frame.Rules.Weights[column] / _frame.A.Lengths[column];

    // The norm of each row of Z on the set, in new scratch.
    private Span<double> RowNorms()
    {
        Span<double> norms = Workspace.Span<double>(_set.Count);
        using Workspace.Scope scope = Workspace.Open();
        RowKernels.SumSquares(Workspace.AdjointOf(_descent.ZAdjoint).View, norms, root: true);
        return norms;
    }

    private bool Descend(double goal, ref int sweepsLeft)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> thresholds = Workspace.Span<double>(_set.Count), units = Workspace.Span<double>(_set.Count);
        for (int place = 0; place < _set.Count; place++)
        {
            (thresholds[place], units[place]) = (Threshold(_set.Columns[place]), _set.Lengths[place] / _level);
        }

        _isPassCurrent = false;
        if (SpreadNewton<T>.Repays(_set.Count, _y.Rows, _y.Columns) && !thresholds.Contains(0))
        {
            new SpreadNewton<T>(_context, _set.Atoms, _y, thresholds).Run(_descent.ZAdjoint, units, goal);
        }

        return _descent.Run(thresholds, units, goal, ref sweepsLeft);
    }

    private Check CheckAll()
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> z = Workspace.AdjointOf(_descent.ZAdjoint);
        if (!_isPassCurrent)
        {
            _residual.CopyFrom(_y);
            _context.Algebra.Multiply(_set.Atoms, z, _residual, Adjoint.Left, -1, 1);
            _frame.A.Score(_residual, Correlations, _context.Algebra);
            TensorPrimitives.Sqrt(Correlations, Correlations);
            _isPassCurrent = true;
        }

        (double penalty, double violation) = MeasureNonZeroRows(z, out Span<bool> isNonZero);
        double largestRatio = 0;
        ReadOnlySpan<double> lengths = _frame.A.Lengths, weights = _frame.Rules.Weights, correlations = Correlations;
        foreach (int column in _frame.Rules.AllowedRows)
        {
            double pull = correlations[column] * lengths[column] / _level;
            double excess = isNonZero[column] ? 0 : Math.Max(0, pull - weights[column]);
            violation += excess * excess;
            largestRatio = Math.Max(largestRatio, weights[column] > 0 ? pull / weights[column] : double.PositiveInfinity);
        }

        // The optimality is over the J of the problem at unit scale, as for every other penalty.
        double residualSquared = _residual.SquaredNorm();
        double matrixNorm = _frame.Instance.Design.Norm(unitColumns: false, _context.Algebra);
        double objective = (penalty + (0.5 * residualSquared)) / _level * matrixNorm / _frame.Spectrum.Values[0];
        double optimality = violation > 0 ? violation / objective : 0;
        _context.Trace?.Optimality.Add((_context.Iterations, optimality));
        DualPoint? dual = double.IsFinite(largestRatio) ? DualPoint.Of(penalty, residualSquared, _residual.Inner(_y), largestRatio) : null;
        return new Check(penalty, objective, optimality, dual);
    }

    // Also marks their columns, in new scratch.
    private (double Penalty, double Violation) MeasureNonZeroRows(Block<T> z, out Span<bool> isNonZero)
    {
        isNonZero = Workspace.Span<bool>(_frame.A.Count);
        isNonZero.Clear();
        Span<double> norms = RowNorms();
        Block<T> slopes = _set.Correlations(_residual, _context.Algebra);
        (double penalty, double violation) = (0, 0);
        for (int place = 0; place < norms.Length; place++)
        {
            if (norms[place] > 0)
            {
                double threshold = Threshold(_set.Columns[place]);
                Vectors.Sum(slopes.Row(place), -threshold / norms[place], z.Row(place), slopes.Row(place));
                double gap = Vectors.Norm<T>(slopes.Row(place)) * _set.Lengths[place] / _level;
                (penalty, violation, isNonZero[_set.Columns[place]]) = (penalty + (threshold * norms[place]), violation + (gap * gap), true);
            }
        }

        return (penalty, violation);
    }

    // Lets go of the zero rows that are far from entering or proved zero, and takes in the worst violators. True if none is left waiting.
    private bool Regroup(in Check check)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> ratios = Workspace.Span<double>(_frame.A.Count);
        ratios.Clear();
        foreach (int column in _frame.Rules.AllowedRows)
        {
            double threshold = Threshold(column);
            bool isZero = check.Dual?.ProvesZero(Correlations[column], threshold) == true;
            ratios[column] = isZero ? 0 : threshold > 0 ? Correlations[column] / threshold : double.MaxValue;
        }

        Span<double> norms = RowNorms();
        Span<bool> marks = Workspace.Span<bool>(norms.Length);
        int support = 0;
        for (int place = 0; place < marks.Length; place++)
        {
            marks[place] = norms[place] > 0 || ratios[_set.Columns[place]] > NearlyViolating;
            support += norms[place] > 0 ? 1 : 0;
        }

        if (marks.Contains(false))
        {
            _descent.Keep(marks);
        }

        _set.AddBest(ratios, Math.Max(FewestEntering, support), NearlyViolating);
        _descent.Extend();
        foreach (int column in _frame.Rules.AllowedRows)
        {
            if (ratios[column] > 1 && !_set.Holds(column))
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

        Block<T> rows = Workspace.RowsOf(Workspace.AdjointOf(_descent.ZAdjoint), places[..size]);
        _frame.Spectrum.Expand(rows, answer.Set(places[..size]), _context.Algebra);
        answer.Renumber(_set.Columns);
        answer.Seal(_residual.SquaredNorm() + _frame.Spectrum.TailSquared(_y.Columns) + _frame.Y.OutsideSquared);
    }

    /// <summary>What a pass shows of the present Z. The objective is at unit scale.</summary>
    private readonly record struct Check(double Penalty, double Objective, double Optimality, DualPoint? Dual);
}
