using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Recovery;

/// <summary>
/// Adds, removes and exchanges groups under Z ≥ 0. The positive part of AᵀR gives a shortlist, and non-negative least squares judges it.
/// Without groups, each row is one.
/// </summary>
internal sealed class PositiveMoves<T>(Context<T> context, RowRules rules, GroupMap groups)
    where T : unmanaged, INumberBase<T>
{
    // So many are tried by each of the two scores.
    private const int Shortlisted = 3;
    private const int MostSweeps = 8;
    private const int Patience = 8;

    // Exchanges are limited by their arithmetic, not by time, so that the answer is the same on every run.
    private const double Operations = 3e9;
    private const int ThoroughFactor = 8;

    private State _now = new(groups.Count);
    private State _trial = new(groups.Count);
    private State _leader = new(groups.Count);
    private State _before = new(groups.Count);
    private Instance<T> _instance;
    private Block<T> _y;
    private Tariff _tariff;
    private double _operationsLeft;

    public ReadOnlySpan<int> Chosen => _now.Groups;

    public GroupedFit Current => _now.Fit;

    private Workspace Workspace => context.Workspace;

    private int Locked => rules.RequiredGroups.Length;

    // Sum-to-one needs a row, however badly it fits.
    private int Fewest => Math.Max(Locked, context.Options.SumToOne ? 1 : 0);

    public static long ScratchElements(long columns, long rows, long dimension, long signals) =>
        (4 * rows * signals) + PositiveRefit<T>.ScratchElements(rows, dimension, signals)
        + (columns * (rows + signals + 12)) + (dimension * (rows + signals + 1));

    /// <summary>Takes storage that the scope owns, for so many rows and these signals.</summary>
    public Workspace.Scope Open(in Instance<T> instance, Block<T> y, in Tariff tariff, int rows)
    {
        Workspace.Scope scope = Workspace.Open();
        (_instance, _y, _tariff) = (instance, y, tariff);
        foreach (State state in (ReadOnlySpan<State>)[_now, _trial, _leader, _before])
        {
            state.Storage = Workspace.Matrix<T>(rows, y.Columns);
        }

        return scope;
    }

    /// <summary>Starts from the required groups and as many of these as there is room for.</summary>
    public void Restart(ReadOnlySpan<int> start)
    {
        _operationsLeft = Operations * (context.Options.Effort == Effort.Thorough ? ThoroughFactor : 1);
        _now.Clear();
        foreach (int group in rules.RequiredGroups)
        {
            _now.Append(group, groups[group].Length);
        }

        foreach (int group in start)
        {
            if (!_now.Groups.Contains(group) && _now.HasRoomFor(groups[group].Length))
            {
                _now.Append(group, groups[group].Length);
            }
        }

        using Workspace.Scope scope = Workspace.Open();
        _now.SquaredResidual = PositiveRefit<T>.Fit(context, _instance, _y, groups.ColumnsOf(_now.Groups, Workspace), _now.Values);
    }

    /// <summary>Adds the best groups until they fit. If none do, it goes back to the likeliest list.</summary>
    public void Grow()
    {
        _before.CopyFrom(_now);
        while (_now.Count < Fewest || (!_tariff.IsEnough(_now.Fit) && (_now.Count == 0 || context.MayGoOn)))
        {
            bool isHopeless = _tariff.Standard.Count is null && _now.Count > (2 * _before.Count) + Patience;
            if (isHopeless || !FindAddition(barred: -1))
            {
                break;
            }

            (_now, _leader) = (_leader, _now);
            DropIdle();
            if (_before.Count < Fewest || _tariff.Prefers(_now.Fit, _before.Fit))
            {
                _before.CopyFrom(_now);
            }
        }

        (_now, _before) = (_before, _now);
    }

    /// <summary>Removes, exchanges and adds until nothing changes, or the arithmetic is spent.</summary>
    public void Settle()
    {
        Prune();
        for (int sweep = 0; sweep < MostSweeps && MayExchange(); sweep++)
        {
            GroupedFit start = _now.Fit;
            Exchange();
            while (context.MayGoOn && !(_now.Count >= _tariff.Standard.Count) && FindAddition(barred: -1) && _tariff.Prefers(_leader.Fit, _now.Fit))
            {
                (_now, _leader) = (_leader, _now);
            }

            Prune();
            if (!_tariff.Prefers(_now.Fit, start))
            {
                return;
            }
        }
    }

    private bool MayExchange() => context.MayGoOn && _operationsLeft > 0;

    // A later group can push an earlier one to zero in every signal.
    private void DropIdle()
    {
        for (int index = _now.Count - 1; index >= Locked; index--)
        {
            if (_now.ValuesOf(index).Largest() == 0)
            {
                _now.RemoveAt(index);
            }
        }
    }

    // The groups with the smallest values are likeliest to be surplus, so they are tried first.
    private void Prune()
    {
        DropIdle();
        using Workspace.Scope scope = Workspace.Open();
        Span<int> order = Workspace.Span<int>(_now.Count - Locked);
        Span<double> sizes = Workspace.Span<double>(order.Length);
        for (int i = 0; i < order.Length; i++)
        {
            (order[i], sizes[i]) = (_now.Groups[Locked + i], _now.ValuesOf(Locked + i).SquaredNorm());
        }

        Ordering.Sort(sizes, order);
        foreach (int group in order)
        {
            bool isOverCount = _now.Count > _tariff.Standard.Count;
            if (_now.Count <= Fewest || (!isOverCount && !MayExchange()))
            {
                return;
            }

            _trial.CopyFrom(_now);
            _trial.RemoveAt(_now.Groups.IndexOf(group));
            Refit(_trial);
            if (isOverCount || _tariff.Prefers(_trial.Fit, _now.Fit))
            {
                (_now, _trial) = (_trial, _now);
            }
        }
    }

    // Takes out each group in turn, and replaces it or puts it back.
    private void Exchange()
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> order = Workspace.Span<int>(_now.Count - Locked);
        _now.Groups[Locked..].CopyTo(order);
        foreach (int group in order)
        {
            if (!MayExchange())
            {
                return;
            }

            _before.CopyFrom(_now);
            _now.RemoveAt(_now.Groups.IndexOf(group));
            Refit(_now);
            if (FindAddition(barred: group) && _tariff.Prefers(_leader.Fit, _before.Fit))
            {
                (_now, _leader) = (_leader, _now);
            }
            else
            {
                (_now, _before) = (_before, _now);
            }
        }
    }

    // Leaves the best of the shortlist, with the present groups, as the leader. False if none lowers the residual.
    private bool FindAddition(int barred)
    {
        context.CountIteration();
        using Workspace.Scope scope = Workspace.Open();
        (bool isFound, double lead) = (false, double.NegativeInfinity);
        foreach (int group in Shortlist(barred))
        {
            _trial.CopyFrom(_now);
            _trial.Append(group, groups[group].Length);
            Refit(_trial);
            double gain = _now.SquaredResidual - _trial.SquaredResidual;
            double price = _tariff.Standard.Count is null ? _tariff.SeenVariance(_now.Fit) * _tariff.Limit(groups[group].Length) : 0;
            if (gain - price > lead && (gain > 0 || _now.Count < Fewest))
            {
                (_leader, _trial, isFound, lead) = (_trial, _leader, true, gain - price);
            }
        }

        return isFound;
    }

    private void Refit(State state)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> rows = groups.ColumnsOf(state.Groups, Workspace);
        state.SquaredResidual = PositiveRefit<T>.Improve(context, _instance, _y, rows, state.Values);
        _operationsLeft -= (double)_y.Columns * rows.Length * ((rows.Length * (rows.Length + 30) / 12.0) + (_y.Rows / 4.0));
    }

    // A column's gain lies between its positive correlations with the residual, and those over its distance from the chosen ones' span.
    private Span<int> Shortlist(int barred)
    {
        Span<int> list = Workspace.Span<int>(2 * Shortlisted);
        using Workspace.Scope scope = Workspace.Open();
        Span<int> rows = groups.ColumnsOf(_now.Groups, Workspace);
        Span<double> scores = Scores(rows), distances = Distances(rows);
        int count = 0;
        foreach (bool byDistance in (ReadOnlySpan<bool>)[true, false])
        {
            var leaders = new Leaders(Workspace.Span<double>(Shortlisted), list.Slice(count, Shortlisted), floor: _now.Count < Fewest ? -1 : 0);
            for (int group = 0; group < groups.Count; group++)
            {
                double score = 0;
                foreach (int row in groups[group])
                {
                    score += scores[row] / (byDistance ? distances[row] : 1) / groups[group].Length;
                }

                bool isOnOffer = score > leaders.Bar && group != barred && groups[group].Length > 0 && _now.HasRoomFor(groups[group].Length);
                if (isOnOffer && !_now.Groups.Contains(group) && !list[..count].Contains(group))
                {
                    leaders.Add(score, group);
                }
            }

            count += leaders.Count;
        }

        return list[..count];
    }

    // Under sum-to-one a column must pull harder, for each unit of its share, than those that it would displace.
    private Span<double> Scores(ReadOnlySpan<int> rows)
    {
        IColumns<T> a = _instance.A;
        Span<double> scores = Workspace.Span<double>(a.Count);
        using Workspace.Scope scope = Workspace.Open();
        Block<T> correlations = a.Correlations(LeastSquares<T>.Residual(context.Algebra, a.Atoms(rows, Workspace), _y, _now.Values), context.Algebra);
        if (context.Options.SumToOne)
        {
            Span<T> multipliers = Workspace.Span<T>(_y.Columns);
            multipliers.Clear();
            for (int i = 0; i < rows.Length; i++)
            {
                TensorPrimitives.MultiplyAdd(_now.Values.Row(i), correlations.Row(rows[i]), multipliers, multipliers);
            }

            foreach (int row in rules.AllowedRows)
            {
                Vectors.Add(correlations.Row(row), Scalar.From<T>(-1 / _instance.Y.Scale / a.Lengths[row]), multipliers);
            }
        }

        correlations.ClipBelowZero();
        RowKernels.SumSquares(correlations.View, scores);
        return scores;
    }

    private Span<double> Distances(ReadOnlySpan<int> rows)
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

    /// <summary>A list of groups, with their rows' values for the sampled signals.</summary>
    private sealed class State(int mostGroups)
    {
        private readonly int[] _groups = new int[mostGroups];
        private readonly int[] _starts = new int[mostGroups + 1];

        public Block<T> Storage { get; set; }

        public int Count { get; private set; }

        public double SquaredResidual { get; set; }

        public ReadOnlySpan<int> Groups => _groups.AsSpan(0, Count);

        public Block<T> Values => Storage.Top(_starts[Count]);

        public GroupedFit Fit => new(Count, _starts[Count], SquaredResidual);

        public Block<T> ValuesOf(int index) => Storage.RowRange(_starts[index], _starts[index + 1] - _starts[index]);

        public bool HasRoomFor(int rows) => _starts[Count] + rows <= Storage.Rows;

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
