using System.Runtime.CompilerServices;
using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Fits;

/// <summary>
/// One support for several pairs of A and Y, each with a fit of its own. What stands for the squared residual is a deviance: minus twice
/// the pairs' <see cref="Statistics.Evidence"/>, without its charge for the choice. So each pair has its own noise and its own strength
/// of signal, and one that the support explains no better than chance has no say.
/// </summary>
internal sealed class PairsFit<T> : TrialFit
    where T : unmanaged, INumberBase<T>
{
    // Under signs the gains are estimates, and so many of the best are refitted.
    private const int Shortlisted = 4;

    private readonly Context<T> _context;
    private readonly RowRules _rules;
    private readonly Pair<T>[] _pairs;
    private readonly IPairFit<T>[] _parts;
    private readonly ShiftedColumns<T>[] _columns;
    private readonly bool[] _lostTheLast;
    private readonly int[] _chosen;
    private int _count;
    private double? _deviance;

    public PairsFit(Context<T> context, RowRules rules, Pair<T>[] pairs)
        : base(rules.Groups.Largest)
    {
        (_context, _rules, _pairs, _chosen, _lostTheLast) = (context, rules, pairs, new int[rules.Groups.Count], new bool[pairs.Length]);
        _columns = Array.ConvertAll(pairs, _ => new ShiftedColumns<T>(SlidingFit<T>.MostSources));
        _parts = Array.ConvertAll<Pair<T>, IPairFit<T>>(pairs, pair =>
        {
            var free = new GroupFit<T>(context.Algebra, pair.Design.Columns, pair.Rules.Groups);
            return IsSigned ? new NonNegativeFit<T>(context, pair.Rules.Groups, free) : free;
        });
    }

    public override ReadOnlySpan<int> Chosen => _chosen.AsSpan(0, _count);

    public override Fit Fit => new(_count, Locked, Groups.SizeOf(Chosen), _deviance ??= Deviance());

    /// <summary>Whether it leaves only rounding of every Y.</summary>
    public bool IsExact
    {
        get
        {
            int pair = 0;
            while (pair < _pairs.Length && SquaredResidual(pair) <= _pairs[pair].ExactSquared)
            {
                pair++;
            }

            return pair == _pairs.Length;
        }
    }

    public long ScratchElements => _parts.Sum(part => part.ScratchElements(_context.Shape)) + (16L * (_context.Shape.Columns + Vector<double>.Count));

    protected override GroupMap Groups => _rules.Groups;

    protected override double Negligible => 1e-3 + (10 * Scalar.Epsilon<float>() * Math.Abs(Fit.SquaredResidual));

    protected override bool MayExchange => _context.MayGoOn;

    private bool IsSigned => _rules.Signs != Signs.Free;

    /// <summary>Starts empty on the pairs' present Y, with storage that the scope owns.</summary>
    public Workspace.Scope Open()
    {
        Workspace.Scope scope = _context.Workspace.Open();
        for (int index = 0; index < _pairs.Length; index++)
        {
            // Signs do not survive a rotation of the signals.
            Pair<T> pair = _pairs[index];
            _columns[index].Open(pair.Design.Columns);
            _ = _parts[index].Open(pair.Instance with { A = _columns[index] }, IsSigned ? pair.Instance.Y.Inside : pair.Narrow);
        }

        (_count, _deviance, Steps) = (0, null, 0);
        return scope;
    }

    /// <summary>A pair's columns as its fit sees them. After shifting them, set the groups again.</summary>
    public ShiftedColumns<T> ColumnsOf(int pair) => _columns[pair];

    public double SquaredResidual(int pair) => _parts[pair].Fit.SquaredResidual + _pairs[pair].OutsideSquared;

    /// <summary>A pair's share of the deviance, which is at most 0.</summary>
    public double Deviance(int pair) => Deviance(pair, 0, 0);

    /// <summary>The variance of a pair's noise, as its residual shows it.</summary>
    public double Variance(int pair) => SquaredResidual(pair) / Math.Max(1, _pairs[pair].Sensors - _parts[pair].Fit.Freedom) / _pairs[pair].Signals;

    /// <summary>The slope of the deviance in a pair's squared residual: Wiener's gain over the variance of its noise.</summary>
    public double Weight(int pair)
    {
        (Pair<T> own, double dimensions) = (_pairs[pair], _parts[pair].Fit.Dimensions);
        double residual = Math.Max(SquaredResidual(pair), own.ExactSquared);
        return Deviance(pair) < 0 ? Math.Max(0, own.Freedom * (((own.Sensors - dimensions) / residual) - (dimensions / (own.SquaredNorm - residual)))) : 0;
    }

    public override void Refresh()
    {
        foreach (IPairFit<T> part in _parts)
        {
            part.Refresh();
        }

        _deviance = null;
    }

    public override GroupOffer Best(int barred)
    {
        using Workspace.Scope scope = _context.Workspace.Open();
        Span<double> deviances = DeviancesWithEach();
        foreach (int group in Chosen)
        {
            deviances[group] = double.PositiveInfinity;
        }

        Span<int> shortlist = stackalloc int[IsSigned ? Shortlisted : 2];
        var leaders = new Leaders(stackalloc double[shortlist.Length], shortlist, double.NegativeInfinity);
        for (int group = 0; group < Groups.Count; group++)
        {
            if (-deviances[group] > leaders.Bar && group != barred)
            {
                leaders.Add(-deviances[group], group);
            }
        }

        (GroupOffer best, double next) = (GroupOffer.None, double.NegativeInfinity);
        foreach (int group in shortlist[..leaders.Count])
        {
            double gain = Fit.SquaredResidual - (IsSigned ? RefittedDeviance(group) : deviances[group]);
            next = best.Exists ? Math.Max(next, Math.Min(gain, best.Gain)) : next;
            best = !best.Exists || gain > best.Gain ? new(group, gain, Groups[group].Length) : best;
        }

        return best with { Lead = IsSigned ? null : best.Gain - next };
    }

    public override Removal RemovalOf(int index)
    {
        (double deviance, double others) = (0, Fit.Dimensions - Groups[_chosen[index]].Length);
        for (int pair = 0; pair < _parts.Length; pair++)
        {
            // A pair that the other groups fill has no say, and its dependent columns would be slow to measure.
            if (others >= _pairs[pair].Sensors && _parts[pair].Fit.Dimensions >= _pairs[pair].Sensors)
            {
                continue;
            }

            Removal own = _parts[pair].Chosen.IndexOf(_chosen[index]) is >= 0 and int place ? _parts[pair].RemovalOf(place) : default;
            deviance += Deviance(pair, -own.Cost, -own.Dimensions);
        }

        return new(index, deviance - Fit.SquaredResidual, Groups[_chosen[index]].Length);
    }

    public override int TakeOut(int index)
    {
        int group = _chosen[index];
        for (int pair = 0; pair < _parts.Length; pair++)
        {
            // A fit passes over a group that it has no room for.
            int place = _parts[pair].Chosen.IndexOf(group);
            _lostTheLast[pair] = place >= 0;
            _ = place >= 0 ? _parts[pair].TakeOut(place) : 0;
        }

        Chosen[(index + 1)..].CopyTo(_chosen.AsSpan(index));
        (_chosen[--_count], _deviance) = (group, null);
        return Groups[group].Length;
    }

    public override void PutBack()
    {
        for (int pair = 0; pair < _parts.Length; pair++)
        {
            if (_lostTheLast[pair])
            {
                _parts[pair].PutBack();
            }
        }

        (_count, _deviance) = (_count + 1, null);
    }

    protected override void Replace(ReadOnlySpan<int> groups, int locked, int limit)
    {
        (_count, _deviance) = (0, null);
        for (int dimensions = 0; _count < groups.Length && (_count < locked || dimensions + Groups[groups[_count]].Length <= limit); _count++)
        {
            (_chosen[_count], dimensions) = (groups[_count], dimensions + Groups[groups[_count]].Length);
        }

        foreach (IPairFit<T> part in _parts)
        {
            part.Set(Chosen, locked: 0);
        }
    }

    protected override bool TryAppend(int group)
    {
        if (Groups[group] is not [int row, ..] || !_rules.Allowed[row] || Chosen.Contains(group))
        {
            return false;
        }

        foreach (IPairFit<T> part in _parts)
        {
            part.TryAdd(group);
        }

        (_chosen[_count++], _deviance) = (group, null);
        return true;
    }

    // The variances of the noise and of the fit, over the mean square of Y. The fit has at least that of the noise. With no dimension to spare, both are 1.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (Vector<double> Noise, Vector<double> Fitted) Variances(Pair<T> pair, Vector<double> residual, Vector<double> dimensions)
    {
        Vector<double> one = Vector<double>.One, sensors = new(pair.Sensors), spare = sensors - dimensions;
        Vector<double> left = Vector.MaxNative(residual, new(pair.ExactSquared)) * (pair.Sensors / pair.SquaredNorm), shared = one / (spare * dimensions);
        Vector<long> hasEvidence = Vector.LessThan(left, spare) & Vector.GreaterThan(dimensions, default);
        return (Vector.ConditionalSelect(hasEvidence, left * dimensions * shared, one), Vector.ConditionalSelect(hasEvidence, (sensors - left) * spare * shared, one));
    }

    private double Deviance()
    {
        double sum = 0;
        for (int pair = 0; pair < _parts.Length; pair++)
        {
            sum += Deviance(pair);
        }

        return sum;
    }

    // K·((M − s)·log(noise) + s·log(fit)), after a move that gains so much and brings so many dimensions.
    private double Deviance(int pair, double gain, double more)
    {
        (Pair<T> own, double dimensions) = (_pairs[pair], _parts[pair].Fit.Dimensions + more);
        (Vector<double> noise, Vector<double> fitted) = Variances(own, new(SquaredResidual(pair) - gain), new(dimensions));
        return own.SquaredNorm > 0 ? own.Freedom * (((own.Sensors - dimensions) * Math.Log(noise[0])) + (dimensions * Math.Log(fitted[0]))) : 0;
    }

    private double RefittedDeviance(int group)
    {
        double sum = 0;
        for (int pair = 0; pair < _parts.Length; pair++)
        {
            sum += Deviance(pair, ((NonNegativeFit<T>)_parts[pair]).GainOf(group), _pairs[pair].Usable(Groups[group]).Length);
        }

        return sum;
    }

    // In new scratch. It is infinite for a group that is barred by the rules, or that takes only rounding off every residual.
    private Span<double> DeviancesWithEach()
    {
        _context.CountIteration();
        int lanes = Vector<double>.Count;
        Block<double> rows = _context.Workspace.Matrix<double>(6, (Groups.Count + lanes - 1) / lanes * lanes);
        const int Gains = 0, Dimensions = 1, Deviances = 2, Useful = 3, Noise = 4, Fitted = 5;
        Span<float> logarithms = _context.Workspace.Span<float>(2 * rows.Columns);
        rows.Clear();
        for (int index = 0; index < _parts.Length; index++)
        {
            Pair<T> pair = _pairs[index];
            if (pair.SquaredNorm == 0)
            {
                continue;
            }

            _context.Workspace.Alarm?.Check();
            _parts[index].WriteGains(rows.Row(Gains)[..Groups.Count], rows.Row(Dimensions)[..Groups.Count]);
            Vector<double> residual = new(SquaredResidual(index)), taken = new(_parts[index].Fit.Dimensions);
            for (int i = 0; i < rows.Columns; i += lanes)
            {
                Vector<double> gain = Vector.MinNative(rows.At(Gains, i), residual);
                (rows.At(Noise, i), rows.At(Fitted, i)) = Variances(pair, residual - gain, taken + rows.At(Dimensions, i));
                rows.At(Useful, i) = Vector.MaxNative(rows.At(Useful, i), gain - new Vector<double>(pair.ExactSquared));
            }

            // Single precision ranks the groups in a quarter of the time. A move is measured again once it is made.
            TensorPrimitives.ConvertTruncating<double, float>(rows.RowRange(Noise, 2).Flat, logarithms);
            TensorPrimitives.Log<float>(logarithms, logarithms);
            TensorPrimitives.ConvertTruncating<float, double>(logarithms, rows.RowRange(Noise, 2).Flat);
            for (int i = 0; i < rows.Columns; i += lanes)
            {
                Vector<double> spanned = taken + rows.At(Dimensions, i);
                rows.At(Deviances, i) += (((new Vector<double>(pair.Sensors) - spanned) * rows.At(Noise, i)) + (spanned * rows.At(Fitted, i))) * pair.Freedom;
            }
        }

        Span<double> result = rows.Row(Deviances), excess = rows.Row(Useful);
        for (int group = 0; group < Groups.Count; group++)
        {
            result[group] = excess[group] > 0 && (_rules.HasGroups || _rules.Allowed[group]) ? result[group] : double.PositiveInfinity;
        }

        return result;
    }
}
