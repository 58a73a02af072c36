using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Fits;

/// <summary>
/// Non-negative least squares on a changing list of groups. Bounds on each move give a shortlist, and a refit judges those on it.
/// Signs do not survive a rotation of the signals, so it must be opened on Y's own columns.
/// </summary>
/// <param name="context">The solver's.</param>
/// <param name="whole">The groups of the whole A.</param>
/// <param name="free">The same fit with any signs. No support leaves less under signs than it does there.</param>
internal sealed class NonNegativeFit<T>(Context<T> context, GroupMap whole, IRecoveryFit<T> free) : TrialFit(whole.Largest), IPairFit<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The most signals that it has room for.</summary>
    public const int MostSignals = 320;

    private const int Shortlisted = 3;
    private const int MostRows = 16_384;

    // Exchanges are limited by their arithmetic, not by time, so that the answer is the same on every run.
    private const double Operations = 3e9;
    private const int ThoroughFactor = 8;

    private State _now = new(whole.Count);
    private State _trial = new(whole.Count);
    private State _leader = new(whole.Count);
    private State _before = new(whole.Count);
    private Instance<T> _instance;
    private Block<T> _y;
    private double _squaredSignal;
    private double _operationsLeft;
    private bool _isSweeping;

    // The group that the leader adds to the present ones, or −1.
    private int _leading;

    public override ReadOnlySpan<int> Chosen => _now.Groups;

    public override Fit Fit =>
        new(_now.Count, Locked, _now.Values.Rows, _now.SquaredResidual) { AtBound = ((double)_now.Zeros() / _y.Columns) + (IsSimplex ? 1 : 0) };

    protected override GroupMap Groups => Rules.Groups;

    protected override double Negligible => (10 * Scalar.RankTolerance<T>() * _now.SquaredResidual) + (Scalar.Epsilon<T>() * _squaredSignal);

    protected override bool MayExchange => _operationsLeft > 0 && context.MayGoOn;

    private Workspace Workspace => context.Workspace;

    private RowRules Rules => _instance.Rules;

    private bool IsSimplex => Rules.Signs == Signs.Simplex;

    // The simplex needs a row, however badly that fits.
    private bool LacksARow => IsSimplex && _now.Count == 0;

    public long ScratchElements(Shape shape)
    {
        (long n, long m, long k, long rows) = (shape.Columns, shape.Dimension, Math.Min(shape.Signals, MostSignals), Room(shape.Columns, shape.Dimension));
        long own = (4 * rows * k) + NonNegativeRefit<T>.ScratchElements(rows, m, k) + (n * (rows + k + 12)) + (m * (rows + k + 1));
        return own + free.ScratchElements(shape) + (k * ((3 * m) + (3 * rows) + n));
    }

    public Workspace.Scope Open(in Instance<T> instance, Block<T> y)
    {
        Workspace.Scope scope = Workspace.Open();
        (_instance, _y, _squaredSignal, Steps) = (instance, y, y.SquaredNorm(), 0);
        int rows = Math.Min(Rules.AllowedRows.Length, Room(instance.A.Count, y.Rows) + Rules.Required.Length);
        foreach (State state in (ReadOnlySpan<State>)[_now, _trial, _leader, _before])
        {
            state.Storage = Workspace.Matrix<T>(rows, y.Columns);
        }

        Set([], 0);
        return scope;
    }

    public override void Refresh() => _isSweeping = false;

    public override GroupOffer Best(int barred)
    {
        context.CountIteration();
        using Workspace.Scope scope = Workspace.Open();
        (GroupOffer best, double lead, _leading) = (GroupOffer.None, double.NegativeInfinity, -1);
        foreach (int group in Shortlist(barred))
        {
            var offer = new GroupOffer(group, GainOf(group), Groups[group].Length);
            if (offer.Gain - Prices[offer.Directions] > lead && (offer.Gain > 0 || LacksARow))
            {
                (best, lead, _leading) = (offer, offer.Gain - Prices[offer.Directions], group);
                (_leader, _trial) = (_trial, _leader);
            }
        }

        return best;
    }

    /// <summary>What adding this group would take off the squared residual, by a refit.</summary>
    public double GainOf(int group)
    {
        if (!CanTake(group))
        {
            return 0;
        }

        _trial.CopyFrom(_now);
        _trial.Append(group, Groups[group].Length);
        return _now.SquaredResidual - Refit(_trial);
    }

    /// <summary>The gains are estimates, which let the chosen rows take any signs.</summary>
    public void WriteGains(Span<double> gains, Span<double> dimensions)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> rows = Groups.ColumnsOf(_now.Groups, Workspace);
        Span<double> scores = Scores(rows), distances = DistancesFrom(rows);
        for (int group = 0; group < Groups.Count; group++)
        {
            (gains[group], dimensions[group]) = (0, CanTake(group) ? Groups[group].Length : 0);
            foreach (int row in Groups[group][..(int)dimensions[group]])
            {
                gains[group] += scores[row] / distances[row];
            }
        }
    }

    public override Removal RemovalOf(int index)
    {
        _trial.CopyFrom(_now);
        _trial.RemoveAt(index);
        bool isIdle = _now.ValuesOf(index).Largest() == 0;
        return new(index, isIdle ? 0 : Refit(_trial) - _now.SquaredResidual, _now.ValuesOf(index).Rows);
    }

    public override Removal Weakest()
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> order = Workspace.Span<int>(IsSimplex && _now.Count == 1 ? 0 : _now.Count - Locked);
        Span<double> bounds = Workspace.Span<double>(order.Length), byRow = LeastRemovalCosts();
        for (int index = 0, first = 0; index < _now.Count && !order.IsEmpty; first += _now.ValuesOf(index++).Rows)
        {
            int size = _now.ValuesOf(index).Rows;
            if (index >= Locked)
            {
                (order[index - Locked], bounds[index - Locked]) = (index, TensorPrimitives.Max<double>(byRow.Slice(first, size)) - Prices[size]);
            }
        }

        Ordering.Sort(bounds, order);
        (Removal weakest, double least) = (Removal.None, double.PositiveInfinity);
        for (int i = 0; i < Math.Min(order.Length, MayExchange ? Shortlisted : 1) && !(bounds[i] >= least); i++)
        {
            Removal removal = RemovalOf(order[i]);
            (weakest, least) = removal.Cost - Prices[removal.Dimensions] is var margin && margin < least ? (removal, margin) : (weakest, least);
        }

        return weakest;
    }

    public override bool TryExchange() => (_isSweeping = _isSweeping || FreeHasRivalWithin(0)) && base.TryExchange();

    public override bool HasRivalWithin(double margin) => FreeHasRivalWithin(margin) && base.HasRivalWithin(margin);

    public (double Nearest, double Farthest) Distances()
    {
        using Workspace.Scope scope = OpenFree();
        return free.Distances();
    }

    protected override void Replace(ReadOnlySpan<int> groups, int locked, int limit)
    {
        (_operationsLeft, _leading, _isSweeping) = (Operations * (context.Options.Effort == Effort.Thorough ? ThoroughFactor : 1), -1, false);
        _now.Clear();
        for (int i = 0; i < groups.Length; i++)
        {
            if (CanTake(groups[i]) && (i < locked || _now.Values.Rows + Groups[groups[i]].Length <= limit))
            {
                _now.Append(groups[i], Groups[groups[i]].Length);
            }
        }

        using Workspace.Scope scope = Workspace.Open();
        _now.SquaredResidual = NonNegativeRefit<T>.Fit(context, _instance, _y, Groups.ColumnsOf(_now.Groups, Workspace), _now.Values);
        if (LacksARow)
        {
            TryAddBest(double.NegativeInfinity);
        }
    }

    protected override bool TryAppend(int group)
    {
        if (!CanTake(group))
        {
            return false;
        }

        if (group == _leading)
        {
            (_now, _leader) = (_leader, _now);
        }
        else
        {
            _now.Append(group, Groups[group].Length);
            Refit(_now);
        }

        _leading = -1;
        return true;
    }

    public override int TakeOut(int index)
    {
        int rows = _now.ValuesOf(index).Rows;
        (_before, _now, _leading) = (_now, _before, -1);
        _now.CopyFrom(_before);
        _now.RemoveAt(index);

        // What is kept for putting it back has the group last.
        _trial.CopyFrom(_now);
        _trial.Append(_before.Groups[index], rows);
        _trial.ValuesOf(_now.Count).CopyFrom(_before.ValuesOf(index));
        (_before, _trial) = (_trial, _before);
        Refit(_now);
        return rows;
    }

    public override void PutBack() => (_now, _before, _leading) = (_before, _now, -1);

    // Dependent rows can still be needed, since each signal uses only some of them.
    private int Room(long columns, long dimension) => (int)Math.Min(columns, Math.Min(Math.Min(2 * dimension, context.Shape.Room), MostRows) + whole.Largest);

    private bool CanTake(int group) => Groups[group] is [int row, ..] rows && Rules.Allowed[row] && _now.HasRoomFor(rows.Length) && !_now.Groups.Contains(group);

    private Workspace.Scope OpenFree()
    {
        Workspace.Scope scope = free.Open(_instance, _y);
        Prices[..free.Prices.Length].CopyTo(free.Prices);
        free.Set(Chosen, Locked);
        return scope;
    }

    // False proves that there is none under the signs either, at a small part of the cost of trying each exchange.
    private bool FreeHasRivalWithin(double margin)
    {
        using Workspace.Scope scope = OpenFree();
        return free.Fit.Size < _now.Count || free.HasRivalWithin(margin + _now.SquaredResidual - free.Fit.SquaredResidual);
    }

    private double Refit(State state)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> rows = Groups.ColumnsOf(state.Groups, Workspace);
        _operationsLeft -= (double)_y.Columns * rows.Length * ((rows.Length * (rows.Length + 30) / 12.0) + (_y.Rows / 4.0));
        return state.SquaredResidual = NonNegativeRefit<T>.Improve(context, _instance, _y, rows, state.Values);
    }

    // Removing a row costs at least its energy times its column's squared distance from the others. In new scratch.
    private Span<double> LeastRemovalCosts()
    {
        Span<double> costs = Workspace.Span<double>(_now.Values.Rows);
        RowKernels.SumSquares(_now.Values.View, costs);
        using Workspace.Scope scope = Workspace.Open();
        Block<T> factor = context.Algebra.Gram(_instance.A.Atoms(Groups.ColumnsOf(_now.Groups, Workspace), Workspace), Adjoint.Right);
        factor.AddToDiagonal(Scalar.RankTolerance<T>());
        if (costs.Length > 0 && context.Algebra.Cholesky(factor))
        {
            Block<T> inverse = Workspace.Matrix<T>(costs.Length, costs.Length);
            context.Algebra.Invert(factor, inverse);
            for (int i = 0; i < costs.Length; i++)
            {
                costs[i] /= Vectors.SquaredNorm<T>(inverse.Row(i));
            }
        }

        return costs;
    }

    // A column's gain lies between its positive correlations with the residual, and those over its distance from the chosen ones' span.
    private Span<int> Shortlist(int barred)
    {
        Span<int> list = Workspace.Span<int>(2 * Shortlisted);
        using Workspace.Scope scope = Workspace.Open();
        Span<int> rows = Groups.ColumnsOf(_now.Groups, Workspace);
        Span<double> scores = Scores(rows), distances = DistancesFrom(rows);
        int count = 0;
        foreach (bool byDistance in (ReadOnlySpan<bool>)[true, false])
        {
            var leaders = new Leaders(Workspace.Span<double>(Shortlisted), list.Slice(count, Shortlisted), floor: LacksARow ? -1 : 0);
            for (int group = 0; group < Groups.Count; group++)
            {
                double score = 0;
                foreach (int row in Groups[group])
                {
                    score += scores[row] / (byDistance ? distances[row] : 1) / Groups[group].Length;
                }

                if (score > leaders.Bar && group != barred && CanTake(group) && !list[..count].Contains(group))
                {
                    leaders.Add(score, group);
                }
            }

            count += leaders.Count;
        }

        return list[..count];
    }

    // On the simplex a column must pull harder, for each unit of its share, than those that it would displace.
    private Span<double> Scores(ReadOnlySpan<int> rows)
    {
        IColumns<T> a = _instance.A;
        Span<double> scores = Workspace.Span<double>(a.Count);
        using Workspace.Scope scope = Workspace.Open();
        Block<T> correlations = a.Correlations(LeastSquares<T>.Residual(context.Algebra, a.Atoms(rows, Workspace), _y, _now.Values), context.Algebra);
        if (IsSimplex)
        {
            Span<T> multipliers = Workspace.Span<T>(_y.Columns);
            multipliers.Clear();
            for (int i = 0; i < rows.Length; i++)
            {
                TensorPrimitives.MultiplyAdd(_now.Values.Row(i), correlations.Row(rows[i]), multipliers, multipliers);
            }

            foreach (int row in Rules.AllowedRows)
            {
                Vectors.Add(correlations.Row(row), Scalar.From<T>(-1 / _instance.Y.Scale / a.Lengths[row]), multipliers);
            }
        }

        correlations.ClipBelowZero();
        RowKernels.SumSquares(correlations.View, scores);
        return scores;
    }

    private Span<double> DistancesFrom(ReadOnlySpan<int> rows)
    {
        IColumns<T> a = _instance.A;
        Span<double> distances = Workspace.Span<double>(a.Count);
        using Workspace.Scope scope = Workspace.Open();
        var basis = new GrowingBasis<T>(Workspace.Matrix<T>(Math.Min(rows.Length, a.Dimension), a.Dimension));
        foreach (int row in rows)
        {
            basis.TryAdd(a, row);
        }

        Block<T> probes = Workspace.Matrix<T>(basis.Count, a.Count);
        Span<T> inside = Workspace.Span<T>(a.Count);
        inside.Clear();
        if (basis.Count > 0)
        {
            a.Probe(basis.Rows, 0, probes, context.Algebra);
            ColumnKernels.SumSquares(probes, inside);
        }

        _operationsLeft -= (double)a.Count * a.Dimension * (rows.Length + _y.Columns) / 8;
        for (int j = 0; j < distances.Length; j++)
        {
            distances[j] = Math.Max(1 - Scalar.Real(inside[j]), 100 * Scalar.Epsilon<T>());
        }

        return distances;
    }

    /// <summary>A list of groups, with their rows' values.</summary>
    private sealed class State(int mostGroups)
    {
        private readonly int[] _groups = new int[mostGroups];
        private readonly int[] _starts = new int[mostGroups + 1];

        public Block<T> Storage { get; set; }

        public int Count { get; private set; }

        public double SquaredResidual { get; set; }

        public ReadOnlySpan<int> Groups => _groups.AsSpan(0, Count);

        public Block<T> Values => Storage.Top(_starts[Count]);

        public Block<T> ValuesOf(int index) => Storage.RowRange(_starts[index], _starts[index + 1] - _starts[index]);

        public bool HasRoomFor(int rows) => _starts[Count] + rows <= Storage.Rows;

        public int Zeros()
        {
            int zeros = 0;
            for (int row = 0; row < _starts[Count]; row++)
            {
                zeros += Storage.Row(row).Count(T.Zero);
            }

            return zeros;
        }

        public void Clear() => Count = 0;

        public void Append(int group, int rows)
        {
            (_groups[Count], _starts[Count + 1]) = (group, _starts[Count] + rows);
            ValuesOf(Count++).Clear();
        }

        public void RemoveAt(int index)
        {
            int rows = _starts[index + 1] - _starts[index];
            for (int row = _starts[index + 1]; row < _starts[Count]; row++)
            {
                Storage.Row(row).CopyTo(Storage.Row(row - rows));
            }

            for (Count--; index < Count; index++)
            {
                (_groups[index], _starts[index + 1]) = (_groups[index + 1], _starts[index + 2] - rows);
            }
        }

        public void CopyFrom(State other)
        {
            (Count, SquaredResidual) = (other.Count, other.SquaredResidual);
            other.Groups.CopyTo(_groups);
            other._starts.AsSpan(0, Count + 1).CopyTo(_starts);
            Values.CopyFrom(other.Values);
        }
    }
}
