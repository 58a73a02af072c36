using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Penalties;

/// <summary>The units in which a penalty sees the columns of several A.</summary>
internal enum ColumnUnits
{
    Callers,

    /// <summary>Each A is scaled so that its longest column has unit length.</summary>
    OfEachPair,

    /// <summary>Every column has.</summary>
    OfEachColumn,
}

/// <summary>
/// ℓ2,1 for several pairs, whose penalty takes the norm of a row across them all. So they must share their units: the unknown is
/// each row of Z times its column's greatest length, and times one scale for all the Y.
/// </summary>
internal sealed class PairsLasso<T>(Context<T> context, RowRules rules, Pair<T>[] pairs, StackedColumns<T> stack) : ISetProblem
    where T : unmanaged, INumberBase<T>
{
    private const int FewestEntering = 32;
    private const int MostRounds = 100;

    // A solve on the set cuts the violation to this share while violators are queueing, and at last goes this far inside the tolerance.
    private const double RoughShare = 1e-3;
    private const double FinalShare = 1e-4;

    private readonly RowRules _setRules = new(stack.Count, rules.HasGroups);
    private readonly int[] _set = new int[stack.Count];
    private readonly double[] _lengths = new double[stack.Count];
    private readonly Part[] _parts = new Part[pairs.Length];
    private int _partCount;
    private int _count;
    private ColumnUnits _units;
    private bool _isComplete;
    private double _scale;
    private double _tolerance;
    private double _tie;
    private double _objective;

    // A row for each column of A, with the signals of all the pairs.
    private Block<T> _z;

    // For each group, the norm of its gradient over α.
    private Block<double> _pulls;

    public double Alpha { get; private set; }

    public double Optimality { get; private set; }

    /// <summary>J, in the caller's units.</summary>
    public double Objective { get; private set; }

    public double? DualityGap { get; private set; }

    /// <summary>‖AZ − Y‖ of all the pairs.</summary>
    public double Misfit { get; private set; }

    /// <summary>After <see cref="AtAlpha"/>: how many groups are required or not zero.</summary>
    public int Active => _setRules.Groups.Count;

    public long ScratchElements
    {
        get
        {
            (long n, long m, long k) = (context.Shape.Columns, context.Shape.Dimension, context.Shape.Signals);
            long rows = Math.Min(n, (4 * m * pairs.Length) + FewestEntering);
            return (pairs.Length * (Splitting<T>.ScratchElements(rows, m, k) + (rows * m) + (((4 * n) + (4 * m)) * k))) + (6 * m * k) + (12 * n);
        }
    }

    SolveStatus? ISetProblem.Interruption => context.Interruption;

    private Workspace Workspace => context.Workspace;

    private ReadOnlySpan<Part> Parts => _parts.AsSpan(0, _partCount);

    private Span<int> Set => _set.AsSpan(0, _count);

    // Signs do not survive a rotation of the signals.
    private bool IsReduced => rules.Signs == Signs.Free;

    /// <summary>Starts from the pairs' answers, with storage that the scope owns.</summary>
    /// <param name="factors">What each Y is multiplied by. A pair with 0 takes no part.</param>
    /// <param name="units">Those of the columns.</param>
    public Workspace.Scope Open(ReadOnlySpan<double> factors, ColumnUnits units)
    {
        Workspace.Scope scope = Workspace.Open();
        (_units, _tie, _partCount, _count, double largest, int signals) = (units, Splitting<T>.FirstTie, 0, 0, 0, 0);
        for (int pair = 0; pair < pairs.Length; pair++)
        {
            largest = Math.Max(largest, factors[pair] * Math.Sqrt(pairs[pair].SquaredNorm) / pairs[pair].Scale);
        }

        _scale = largest > 0 ? 1 / largest : 1;
        for (int index = 0; index < pairs.Length; index++)
        {
            Instance<T> instance = pairs[index].Instance;
            Spectrum<T> spectrum = IsReduced && instance.Y.InsideSquared > 0 ? new(instance.Y.Inside, context.Algebra) : default;
            Block<T> y = Workspace.CopyOf(IsReduced ? spectrum.Reduced(spectrum.Rank) : instance.Y.Inside);
            var part = new Part(index, pairs[index], spectrum, y, signals, factors[index] * _scale / instance.Y.Scale, TensorPrimitives.Max(instance.A.Lengths));
            if (y.Rows > 0 && y.Columns > 0 && part.Factor > 0)
            {
                y.Scale(part.Factor);
                (_parts[_partCount++], signals) = (part, signals + y.Columns);
            }
        }

        (_z, _pulls) = (Workspace.Matrix<T>(stack.Count, signals), Workspace.Matrix<double>(1, rules.Groups.Count));
        _z.Clear();
        foreach (int row in rules.AllowedRows)
        {
            _lengths[row] = 0;
            foreach (Part part in Parts)
            {
                _lengths[row] = Math.Max(_lengths[row], Length(part, row));
            }

            _lengths[row] = _lengths[row] > 0 ? _lengths[row] : 1;
        }

        foreach (Part part in Parts)
        {
            Resume(part);
        }

        return scope;
    }

    /// <summary>The least α at which Z = 0 meets the condition on every penalised row. It is 1 if every α does.</summary>
    public double LargestAlpha()
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> squares = Workspace.Span<double>(stack.Count);
        squares.Clear();
        foreach (Part part in Parts)
        {
            AddSquaredSlopes(part, part.Y, squares);
        }

        return Largest(squares) is > 0 and double largest ? largest / _scale : 1;
    }

    /// <summary>The α that the gradient of a row reaches on average, where each pair's Y is white noise of this variance at the scale of its instance.</summary>
    public double AlphaOfNoise(ReadOnlySpan<double> variances)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> squares = Workspace.Span<double>(stack.Count);
        squares.Clear();
        foreach (Part part in Parts)
        {
            double squared = part.Pair.Signals * variances[part.Index] * part.Factor * part.Factor;
            foreach (int row in rules.AllowedRows)
            {
                squares[row] += squared * Math.Pow(Share(part, row), 2);
            }
        }

        return Largest(squares) / _scale;
    }

    /// <summary>Goes on from the last Z, and writes each pair's answer.</summary>
    public SolveStatus AtAlpha(double alpha, double tolerance)
    {
        (Alpha, _tolerance) = (alpha, tolerance);
        bool needsARow = rules.Signs == Signs.Simplex && _z.Largest() == 0;
        Choose(needsARow ? rules.Groups[rules.Groups.Of(rules.AllowedRows[0])] : []);
        using (Workspace.Open())
        {
            Block<T> zAdjoint = Gathered();
            Penalty().KeepSums(zAdjoint);
            Scatter(zAdjoint);
        }

        SolveStatus status = IsSettled() ? SolveStatus.Converged : context.Interruption ?? WorkingSetLoop.Run(this, MostRounds);
        Choose([]);
        foreach (Pair<T> pair in pairs)
        {
            pair.Answer.Set([]);
        }

        foreach (Part part in Parts)
        {
            WriteAnswer(part);
        }

        Array.ForEach(pairs, pair => pair.Answer.Save());
        return status;
    }

    /// <summary>After <see cref="AtAlpha"/>: the rows that are required or not zero, from the largest down. In new scratch.</summary>
    public Span<int> Ranked()
    {
        Span<int> rows = Workspace.Span<int>(_count);
        Span<double> norms = Workspace.Span<double>(_count);
        RowKernels.SumSquares(Workspace.RowsOf(_z, Set).View, norms, root: true);
        rules.Groups.Pool(Set, norms, Workspace);
        TensorPrimitives.Negate(norms, norms);
        Set.CopyTo(rows);
        Ordering.Sort(norms, rows);
        return rows;
    }

    bool ISetProblem.TryAdmit(int round)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> entering = Workspace.Span<int>(Math.Max(FewestEntering, _count));
        var leaders = new Leaders(Workspace.Span<double>(entering.Length), entering, floor: 0);
        int violators = 0;
        for (int group = 0; group < rules.Groups.Count; group++)
        {
            double excess = IsOffered(group) && IsZero(group) ? _pulls[0, group] - rules.Weights[rules.Groups[group][0]] : 0;
            violators += excess > 0 ? 1 : 0;
            if (excess > leaders.Bar)
            {
                leaders.Add(excess, group);
            }
        }

        _isComplete = violators == leaders.Count;
        Choose(rules.Groups.ColumnsOf(entering[..leaders.Count], Workspace));
        return _count > 0;
    }

    bool ISetProblem.TrySolve(int round)
    {
        using Workspace.Scope scope = Workspace.Open();
        var splitting = new Splitting<T>(context, _partCount);
        for (int part = 0; part < _partCount; part++)
        {
            splitting.Set(part, Atoms(_parts[part]), Workspace.AdjointOf(_parts[part].Y));
        }

        double last = Math.Clamp(100 * Scalar.Epsilon<T>(), FinalShare * _tolerance, 0.1 * _tolerance);
        bool isLast = _isComplete && RoughShare * Optimality <= _tolerance;
        Block<T> zAdjoint = Gathered();
        bool isSolved = splitting.Run(zAdjoint, Penalty(), _objective * (isLast ? last : Math.Max(_tolerance * 2, RoughShare * Optimality)), ref _tie);
        Scatter(zAdjoint);
        return isSolved || !_isComplete;
    }

    public bool IsSettled()
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> zAdjoint = Gathered(), slopes = Workspace.CopyOf(zAdjoint);
        Span<Block<T>> left = Workspace.Span<Block<T>>(_partCount);
        Span<double> squares = Workspace.Span<double>(stack.Count);
        (double inside, double outside, double overlap, double signal) = (0, 0, 0, 0);
        for (int index = 0; index < _partCount; index++)
        {
            Part part = _parts[index];
            Block<T> residual = left[index] = Workspace.CopyOf(part.Y);
            using Workspace.Scope own = Workspace.Open();
            Block<T> atoms = Atoms(part);
            context.Algebra.Multiply(atoms, Workspace.RowsOf(part.Of(_z), Set), residual, Adjoint.Left, -1, 1);
            slopes.RowRange(part.First, part.Y.Columns).CopyAdjointFrom(context.Algebra.Product(atoms, residual));
            (inside, overlap, signal) = (inside + residual.SquaredNorm(), overlap + residual.Inner(part.Y), signal + part.Y.SquaredNorm());
            outside += part.Pair.OutsideSquared * part.Factor * part.Factor;
        }

        LassoPenalty<T> penalty = Penalty();
        Block<T>? multipliers = penalty.Shares is null ? null : penalty.Multipliers(zAdjoint, slopes);
        squares.Clear();
        for (int index = 0; index < _partCount; index++)
        {
            AddSquaredSlopes(_parts[index], left[index], squares, multipliers);
        }

        (double level, double cost) = (Alpha * _scale, penalty.Value(zAdjoint));
        (double violation, double largestRatio) = ReadPulls(squares, level);
        violation += _count == 0 ? 0 : penalty.Violation(zAdjoint, slopes);

        // The optimality is over the J of the problem at unit scale, as for every other penalty.
        _objective = (cost + (0.5 * inside)) / level * TensorPrimitives.Max<double>(_lengths) / Math.Sqrt(signal > 0 ? signal : 1);
        (Optimality, Misfit) = (violation == 0 ? 0 : violation / _objective, Math.Sqrt(inside + outside) / _scale);
        Objective = (cost + (0.5 * (inside + outside))) / level / _scale;
        DualityGap = double.IsFinite(largestRatio) && multipliers is null ? DualPoint.Of(cost, inside, overlap, largestRatio).Gap / level / _scale : null;
        context.Trace?.Optimality.Add((context.Iterations, Optimality));
        return Optimality <= _tolerance;
    }

    private double Length(in Part part, int row) => part.Pair.Design.Columns.Lengths[row] is > 0 and double own
        ? own / (_units == ColumnUnits.Callers ? 1 : _units == ColumnUnits.OfEachPair ? part.Longest : own)
        : 0;

    // A column's length in one pair, over that of the row's unknown.
    private double Share(in Part part, int row) => rules.Allowed[row] ? Length(part, row) / _lengths[row] : 0;

    private bool IsOffered(int group) => rules.Groups[group] is [int row, ..] && rules.Allowed[row];

    private bool IsZero(int group)
    {
        foreach (int row in rules.Groups[group])
        {
            if (_z.Row(row).ContainsAnyExcept(T.Zero))
            {
                return false;
            }
        }

        return !rules.RequiredGroups.Contains(group);
    }

    // The set becomes the required rows, those that are not zero, and then these.
    private void Choose(ReadOnlySpan<int> entering)
    {
        rules.Required.CopyTo(_set);
        _count = rules.Required.Length;
        for (int group = 0; group < rules.Groups.Count; group++)
        {
            if (IsOffered(group) && !IsZero(group) && !rules.RequiredGroups.Contains(group))
            {
                rules.Groups[group].CopyTo(_set.AsSpan(_count));
                _count += rules.Groups[group].Length;
            }
        }

        entering = entering is [int first, ..] && Set.Contains(first) ? [] : entering;
        entering.CopyTo(_set.AsSpan(_count));
        _count += entering.Length;
        _setRules.Restrict(rules, Set);
    }

    private Block<T> Gathered() => Workspace.AdjointOf(Workspace.RowsOf(_z, Set));

    private void Scatter(Block<T> zAdjoint)
    {
        Block<T> rows = Workspace.AdjointOf(zAdjoint);
        for (int place = 0; place < _count; place++)
        {
            rows.Row(place).CopyTo(_z.Row(_set[place]));
        }
    }

    private Block<T> Atoms(in Part part)
    {
        Block<T> atoms = part.Pair.Design.Columns.Atoms(Set, Workspace);
        for (int place = 0; place < _count; place++)
        {
            Vectors.Scale(atoms.Row(place), Share(part, _set[place]));
        }

        return atoms;
    }

    private LassoPenalty<T> Penalty()
    {
        Span<double> thresholds = Workspace.Span<double>(_count), units = Workspace.Span<double>(_count);
        Block<T>? shares = rules.Signs == Signs.Simplex ? Workspace.Matrix<T>(1, _count) : null;
        for (int place = 0; place < _count; place++)
        {
            double length = _lengths[_set[place]], level = Alpha * _scale;
            (thresholds[place], units[place]) = (level * (_setRules.Weights[place] / length), length / level);
            shares?.Row(0)[place] = Scalar.From<T>(1 / (length * _scale));
        }

        return new(_setRules, context.Algebra) { Thresholds = thresholds, Units = units, Shares = shares };
    }

    // One pass over a pair's A. Under signs only a pull upward counts, and on the simplex only its excess over the multiplier of the sum.
    private void AddSquaredSlopes(in Part part, Block<T> residual, Span<double> squares, Block<T>? multipliers = null)
    {
        using Workspace.Scope scope = Workspace.Open();
        Workspace.Alarm?.Check();
        Block<T> slopes = part.Pair.Design.Columns.Correlations(residual, context.Algebra);
        Span<double> own = Workspace.Span<double>(slopes.Rows);
        for (int row = 0; multipliers is { } sums && row < slopes.Rows; row++)
        {
            Vectors.Scale(slopes.Row(row), Share(part, row));
            Vectors.Add(slopes.Row(row), Scalar.From<T>(rules.Allowed[row] ? -1 / (_lengths[row] * _scale) : 0), part.Of(sums).Row(0));
        }

        if (!IsReduced)
        {
            slopes.ClipBelowZero();
        }

        RowKernels.SumSquares(slopes.View, own);
        foreach (int row in rules.AllowedRows)
        {
            squares[row] += own[row] * (multipliers is null ? Share(part, row) * Share(part, row) : 1);
        }
    }

    private double Pull(ReadOnlySpan<double> squares, int group)
    {
        double norm = 0;
        foreach (int row in rules.Groups[group])
        {
            norm = double.Hypot(norm, Math.Sqrt(squares[row]) * _lengths[row]);
        }

        return norm;
    }

    private double Largest(ReadOnlySpan<double> squares)
    {
        double largest = 0;
        for (int group = 0; group < rules.Groups.Count; group++)
        {
            largest = IsOffered(group) && rules.Weights[rules.Groups[group][0]] is > 0 and double weight ? Math.Max(largest, Pull(squares, group) / weight) : largest;
        }

        return largest;
    }

    // Returns the squared violation outside the set, and the largest pull over its weight.
    private (double Violation, double LargestRatio) ReadPulls(ReadOnlySpan<double> squares, double level)
    {
        (double violation, double largest) = (0, 1);
        for (int group = 0; group < rules.Groups.Count; group++)
        {
            if (IsOffered(group))
            {
                (_pulls[0, group], double weight) = (Pull(squares, group) / level, rules.Weights[rules.Groups[group][0]]);
                violation += _pulls[0, group] > weight && !Set.Contains(rules.Groups[group][0]) ? Math.Pow(_pulls[0, group] - weight, 2) : 0;
                largest = weight > 0 ? Math.Max(largest, _pulls[0, group] / weight) : double.PositiveInfinity;
            }
        }

        return (violation, largest);
    }

    private void Resume(in Part part)
    {
        using Workspace.Scope scope = Workspace.Open();
        Answer<T> start = part.Pair.Answer;
        Block<T> values = Workspace.Matrix<T>(start.Support.Length, part.Y.Columns);
        if (values.Rows > 0 && IsReduced)
        {
            part.Spectrum.Reduce(start.Values, values, context.Algebra);
        }
        else if (values.Rows > 0)
        {
            values.CopyFrom(start.Values);
            values.ClipBelowZero();
        }

        for (int i = 0; i < values.Rows; i++)
        {
            Vectors.Scale(values.Row(i), part.Factor / Share(part, start.Support[i]), part.Of(_z).Row(start.Support[i]));
        }
    }

    private void WriteAnswer(in Part part)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> rows = part.Pair.Usable(Set);
        Block<T> own = Workspace.RowsOf(part.Of(_z), rows), values = part.Pair.Answer.Set(rows);
        for (int i = 0; i < rows.Length; i++)
        {
            Vectors.Scale(own.Row(i), Share(part, rows[i]) / part.Factor);
        }

        if (IsReduced)
        {
            part.Spectrum.Expand(own, values, context.Algebra);
        }
        else
        {
            values.CopyFrom(own);
        }
    }

    /// <summary>A pair's Y, reduced and multiplied by a factor. Its signals begin at the first of the columns of Z.</summary>
    private readonly record struct Part(int Index, Pair<T> Pair, Spectrum<T> Spectrum, Block<T> Y, int First, double Factor, double Longest)
    {
        public Block<T> Of(Block<T> z) => z.ColumnRange(First, Y.Columns);
    }
}
