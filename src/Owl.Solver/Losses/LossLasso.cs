using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Losses;

/// <summary>
/// Minimises the loss plus α·Σ √size·‖B_g‖ + ½·ridge·‖B‖² at one falling α after another, on a working set. Each group outside it
/// has a bound on its gradient, which grows as the residual turns. Only a group whose bound passes its threshold is read again.
/// </summary>
internal sealed class LossLasso : ISetProblem
{
    private const int MostRounds = 100;
    private const int FewestEntering = 256;

    // A gradient below this share of the first ones is as good as zero.
    private const double Rounding = 1e-10;

    private readonly Parts _parts;
    private readonly Candidates _units;
    private readonly ProximalNewton _newton;
    private readonly Clock _clock;

    // For each unit, over its weight: the gradient's norm when it was last read, a bound on it now, and the norm of its columns.
    private readonly double[] _readings;
    private readonly double[] _bounds;
    private readonly double[] _sizes;
    private readonly bool[] _isWorking;

    // Each part's residual that the bounds are of.
    private readonly Block<double>[] _references;

    private int[] _working = [];
    private Scorer _fit;
    private (Scorer Fit, double Alpha)? _earlier;
    private (double Alpha, double Ridge, double Tolerance) _aim;
    private double _entry;
    private double _violation;

    /// <summary>It lasts as long as the present scope of the scratch, and moves the expansion.</summary>
    public LossLasso(Parts parts, Candidates units, double ridge, Clock clock)
    {
        (_parts, _units, _newton, _clock) = (parts, units, new ProximalNewton(parts), clock);
        _fit = parts.Refit(parts.Empty.On(units.Groups.ColumnsOf(units.Required)), ridge, RidgeFit.Exact);
        (_readings, _isWorking, _sizes) = (units.Slopes(), new bool[units.Groups.Count], units.Sizes);
        foreach (int unit in units.Free)
        {
            _readings[unit] = Math.Sqrt(_readings[unit] / units.Groups[unit].Length);
        }

        _references = Array.ConvertAll(parts.All, part => parts.Algebra.Workspace.CopyOf(part.Expansion.Residual));
        (_bounds, LargestAlpha) = ([.. _readings], TensorPrimitives.Max<double>(_readings));
        (_aim, Active) = ((LargestAlpha, ridge, 0), units.Required);
    }

    /// <summary>The least α at which only the required groups are in the model.</summary>
    public double LargestAlpha { get; }

    /// <summary>The required groups, and the others that are not zero.</summary>
    public int[] Active { get; private set; }

    /// <summary>On the columns of those.</summary>
    public Scorer Fit => _fit.On(_units.Groups.ColumnsOf(Active));

    public int Steps => _newton.Steps;

    SolveStatus? ISetProblem.Interruption => _clock.Interruption;

    /// <summary>The required groups, and then the other active ones from the largest down.</summary>
    public IEnumerable<int> Ranked()
    {
        (Scorer fit, int place) = (Fit, 0);
        double Size(int unit) => _units.Groups[unit].ToArray().Sum(column => BlockPenalty.Squared(fit.Row(place++)) * Math.Pow(_parts.Whole.Spreads[column] * _parts.Whole.Scales[column], 2));
        double[] sizes = Array.ConvertAll(Active, Size);
        return _units.Required.Union(Active.Index().OrderByDescending(unit => sizes[unit.Index]).Select(unit => unit.Item));
    }

    /// <summary>Takes up an answer that an earlier one of these gave at this α.</summary>
    public void Resume(int[] active, Scorer fit, double alpha)
    {
        _parts.MoveTo(fit);
        (Active, _fit, _aim) = (active, fit, _aim with { Alpha = alpha });
        Array.Fill(_bounds, double.MaxValue);
        Array.Fill(_isWorking, false);
        ((ISetProblem)this).IsSettled();
    }

    /// <summary>Goes on from the last answer. The expansion is left at the new one.</summary>
    /// <param name="alpha">Above 0.</param>
    /// <param name="tolerance">The share of α by which a group may miss its condition.</param>
    public SolveStatus AtAlpha(double alpha, double tolerance)
    {
        (Scorer last, double lastAlpha) = (Fit, _aim.Alpha);
        _fit = _earlier is var (fit, earlierAlpha) && earlierAlpha > lastAlpha && lastAlpha > alpha
            ? Extrapolated(last, fit.On(last.Columns), Math.Min(1, Math.Log(lastAlpha / alpha) / Math.Log(earlierAlpha / lastAlpha)))
            : last;

        // The strong rule: a gradient rarely moves faster than α does.
        (_aim, _entry) = ((alpha, _aim.Ridge, Math.Max(tolerance, Rounding * Math.Max(LargestAlpha, _parts.Curvature) / alpha)), Math.Min(alpha, Math.Max((2 * alpha) - lastAlpha, alpha / 2)));
        SolveStatus status = WorkingSetLoop.Run(this, MostRounds);
        _earlier = (last, lastAlpha);
        return status;
    }

    /// <summary>An upper bound on how far the objective is above its minimum. It is null if a group has no penalty at all.</summary>
    public double? DualityGap()
    {
        (double alpha, double ridge, _) = _aim;
        if (_units.Required.Length > 0 && ridge == 0)
        {
            return null;
        }

        using Workspace.Scope scope = _parts.Algebra.Workspace.Open();
        (Block<double> Means, double Moved)[] balanced = Array.ConvertAll(_parts.All, BalancedMeans);
        double moved = Math.Sqrt(_parts.All.Zip(balanced, (part, own) => Math.Pow(part.Share * own.Moved, 2)).Sum());
        (double conjugate, double ratio) = (0, 1);
        foreach (int unit in _units.Free)
        {
            double slope = _bounds[unit] + (moved * _sizes[unit]);
            ratio = slope > ratio * alpha ? slope / alpha : ratio;
            conjugate += slope > alpha ? _units.Groups[unit].Length * (slope - alpha) * (slope - alpha) : 0;
        }

        conjugate += _units.Required.Sum(unit => Math.Pow(_readings[unit] + (moved * Math.Sqrt(_units.Groups[unit].Length) * _sizes[unit]), 2));

        double dual = ridge > 0 ? -conjugate / (2 * ridge) : 0;
        foreach ((Part part, (Block<double> means, _)) in _parts.All.Zip(balanced))
        {
            // With no ridge, the residual is shrunk until every gradient is within its threshold.
            Block<double> targets = part.Set.Family.Targets;
            if (ridge == 0)
            {
                means.SetSum(means, -1, targets);
                means.SetSum(targets, 1 / ratio, means);
            }

            dual += part.Share * (part.Set.Saturated - part.Set.Family.Conjugate(means, part.Set.Weights.Row(0)));
        }

        return Math.Max(0, _fit.Objective - dual);
    }

    bool ISetProblem.TryAdmit(int round)
    {
        Array.ForEach(_working, unit => _isWorking[unit] = false);
        Array.ForEach(Active, unit => _isWorking[unit] = true);
        List<int> entering = [];
        foreach (int unit in _units.Free)
        {
            if (_readings[unit] > _entry && !_isWorking[unit])
            {
                entering.Add(unit);
            }
        }

        int most = Math.Max(FewestEntering, 2 * Active.Length);
        _working = [.. Active, .. entering.Count > most ? entering.OrderByDescending(unit => _readings[unit]).Take(most) : entering];
        Array.ForEach(_working, unit => _isWorking[unit] = true);
        return true;
    }

    bool ISetProblem.TrySolve(int round)
    {
        var penalty = new BlockPenalty(new int[_working.Length + 2], new double[_working.Length + 1], _aim.Ridge);
        penalty.Starts[1] = 1;
        for (int place = 0; place < _working.Length; place++)
        {
            int size = _units.Groups[_working[place]].Length;
            (penalty.Starts[place + 2], penalty.Thresholds[place + 1]) = (penalty.Starts[place + 1] + size, place < _units.Required.Length ? 0 : _aim.Alpha * Math.Sqrt(size));
        }

        double[] norms = new double[penalty.Count];
        _fit = _newton.Solve(_fit.On(_units.Groups.ColumnsOf(_working)), penalty, _aim.Tolerance * _aim.Alpha, norms, out _violation);
        List<int> active = [];
        for (int place = 0, outputs = _fit.Outputs; place < _working.Length; place++)
        {
            bool isRequired = place < _units.Required.Length;
            _readings[_working[place]] = norms[place + 1] / (isRequired ? 1 : Math.Sqrt(_units.Groups[_working[place]].Length));
            if (isRequired || _fit.Values.AsSpan((penalty.Starts[place + 1] * outputs)..(penalty.Starts[place + 2] * outputs)).ContainsAnyExcept(0))
            {
                active.Add(_working[place]);
            }
        }

        Active = [.. active];
        return _violation <= _aim.Tolerance * _aim.Alpha;
    }

    bool ISetProblem.IsSettled()
    {
        (double along, double across) = Turn();
        (double[][] sums, double[] scratch) = (Array.ConvertAll(_parts.All, part => part.Expansion.ResidualSums()), new double[_fit.Outputs]);
        (double alpha, double largest) = (_aim.Alpha, 0);
        double drift = _parts.Whole.HasIntercept ? Math.Sqrt(_parts.All.Zip(sums, (part, own) => part.Share * part.Share * Vectors.SquaredNorm<double>(own)).Sum()) : 0;
        foreach (int unit in _units.Free)
        {
            if (_isWorking[unit])
            {
                // Newton's method read its columns without centring them.
                _bounds[unit] = _readings[unit] + (drift * _units.Offset(unit));
                continue;
            }

            (_readings[unit], _bounds[unit]) = (along * _readings[unit], (along * _bounds[unit]) + (across * _sizes[unit]));
            if (_bounds[unit] > alpha)
            {
                _readings[unit] = _bounds[unit] = Math.Sqrt(_units.SquaredSlope(unit, sums, scratch) / _units.Groups[unit].Length);
                largest = Math.Max(largest, _readings[unit]);
            }
        }

        return Math.Max(_violation, largest - alpha) <= _aim.Tolerance * alpha;
    }

    // The path is nearly straight in log α. A row that this would take through zero stops there.
    private static Scorer Extrapolated(Scorer last, Scorer earlier, double share)
    {
        Scorer ahead = last with { Values = new double[last.Values.Length] };
        Vectors.Sum(last.Values, -1, earlier.Values, ahead.Values);
        Vectors.Sum(last.Values, share, ahead.Values, ahead.Values);
        for (int place = 0; place < last.Columns.Length; place++)
        {
            if (Vectors.Dot<double>(ahead.Row(place), last.Row(place)) < 0)
            {
                ahead.Row(place).Clear();
            }
        }

        return ahead;
    }

    // A dual point's means must add up as the targets do. These are in new scratch, with the length of their change.
    private static (Block<double> Means, double Moved) BalancedMeans(Part part)
    {
        TrainingSet set = part.Set;
        Block<double> means = set.Algebra.Workspace.CopyOf(part.Expansion.Means);
        double[] sums = set.HasIntercept ? part.Expansion.ResidualSums() : [];
        double Room(double mean) => set.Family.IsLinear ? double.PositiveInfinity : Math.Max(double.Epsilon, set.Family.IsBounded ? Math.Min(mean, 1 - mean) : mean);
        double share = sums.Length == 0 ? 0 : Math.Min(1, sums.Select((sum, output) => Math.Abs(sum) / Room(set.TargetMeans[output] - sum)).Max());
        double squared = 0;
        for (int output = 0; output < sums.Length; output++)
        {
            // The shift is constant, so only the shrinking moves a centred column's gradient.
            squared += new Line(means.Row(output)).Moments(set.Weights.Row(0), set.TargetMeans[output] - sums[output]).Squares;
            Vectors.Scale(means.Row(output), 1 - share);
            TensorPrimitives.Add(means.Row(output), set.TargetMeans[output] - ((1 - share) * (set.TargetMeans[output] - sums[output])), means.Row(output));
        }

        return (means, share * Math.Sqrt(squared));
    }

    // The residual is a multiple of the reference, plus a rest of this length in the rows' weights. It becomes the reference.
    private (double Along, double Across) Turn()
    {
        (Vector<double> old, Vector<double> mixed, Vector<double> now) = (default, default, default);
        foreach ((Part part, Block<double> reference) in _parts.All.Zip(_references))
        {
            (Block<double> weights, Block<double> residual, Vector<double> squaredShare) = (part.Set.Weights, part.Expansion.Residual, new(part.Share * part.Share));
            for (int i = 0; i < reference.Columns; i += Vector<double>.Count)
            {
                Vector<double> inverse = squaredShare / Vector.MaxNative(weights.At(0, i), new(1e-300));
                for (int output = 0; output < reference.Rows; output++)
                {
                    Vector<double> before = reference.At(output, i), after = residual.At(output, i);
                    (old, mixed, now) = (old + (before * inverse * before), mixed + (before * inverse * after), now + (after * inverse * after));
                }
            }

            reference.CopyFrom(residual);
        }

        double along = Vector.Sum(old) > 0 ? Math.Max(0, Vector.Sum(mixed) / Vector.Sum(old)) : 0;
        return (along, Math.Sqrt(Math.Max(0, Vector.Sum(now) - (along * Vector.Sum(mixed))) + (1e-14 * Vector.Sum(now))));
    }
}
