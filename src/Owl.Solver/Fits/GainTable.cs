using Owl.Solver.Operators;

namespace Owl.Solver.Fits;

/// <summary>The best column to bring in, the place of the one that it replaces (−1 for none), and the fall in the squared residual.</summary>
internal readonly record struct Move(int Column, int Index, double Gain)
{
    public bool Exists => Column >= 0;
}

/// <summary>
/// For every atom, what adding it to a <see cref="Fitting{T}"/> would gain, and on request what exchanging
/// it for each chosen atom would. A move costs one pass over the atoms, which the threads share by bands.
/// The figures drift, so <see cref="MoveSearch{T}"/> checks each move before it trusts it.
/// </summary>
internal sealed class GainTable<T>(LinearAlgebra<T> algebra, Fitting<T> subset) : ITeamWork
    where T : unmanaged, INumberBase<T>
{
    private const int Band = 240;

    private readonly Move[] _best = new Move[algebra.Team.Size];

    // Per atom: its squared distance from the chosen atoms, its squared correlation with the residual,
    // and the distance below which it does not count, which is infinite if it is chosen or barred.
    private Block<T> _distances;
    private Block<T> _correlations;
    private Block<T> _floors;
    private Block<T> _floorsOfNone;

    // Per chosen atom i and atom j: j's coefficient on i, and j's correlation with the residual along row i of Z.
    private Block<T> _shares;
    private Block<T> _crosses;

    private Pass _pass;
    private Block<T> _operand;
    private Addition<T> _addition;
    private (double Distance, double Gain)[] _missed = [];
    private int _index;
    private double _dualSquare;
    private double _energy;

    private enum Pass
    {
        Build,
        Add,
        CatchUp,
        Remove,
        Scan,
    }

    public bool HasExchanges { get; private set; }

    public ReadOnlySpan<T> Distances => _distances.Row(0);

    private T Floor => Scalar.From<T>(subset.LeastDistance);

    private int Width => _distances.Columns;

    public static long ScratchElements(long atoms, long capacity, long dimension, long signals) =>
        (atoms * ((2 * capacity) + 4)) + ((Math.Min(Band, atoms) + dimension) * ((2 * capacity) + signals + 2)) + (Math.Min(Band, atoms) * (dimension + 8));

    /// <summary>Takes storage in the subset's scope. Exchanges are possible with up to this many chosen atoms.</summary>
    public void Attach(ReadOnlySpan<bool> allowed, int exchangeCapacity)
    {
        Workspace workspace = algebra.Workspace;
        _distances = workspace.Matrix<T>(1, allowed.Length);
        _correlations = workspace.Matrix<T>(1, allowed.Length);
        _floors = workspace.Matrix<T>(1, allowed.Length);
        _floorsOfNone = workspace.Matrix<T>(1, allowed.Length);
        _shares = workspace.Matrix<T>(exchangeCapacity, allowed.Length);
        _crosses = workspace.Matrix<T>(exchangeCapacity, allowed.Length);
        Span<T> floors = _floorsOfNone.Row(0);
        T floor = Floor;
        for (int j = 0; j < floors.Length; j++)
        {
            floors[j] = allowed[j] ? floor : Scalar.From<T>(double.PositiveInfinity);
        }
    }

    /// <summary>Computes every figure afresh, for a fitting that was just set for it.</summary>
    public void Build(bool exchanges)
    {
        _floors.CopyFrom(_floorsOfNone);
        foreach (int atom in subset.Chosen)
        {
            Bar(atom);
        }

        HasExchanges = exchanges;
        Run(Pass.Build, subset.ProbeCost * (subset.Count + 1L));
    }

    /// <summary>Keeps an atom from being offered, until the next <see cref="Build"/>.</summary>
    public void Bar(int atom) => _floors[0, atom] = Scalar.From<T>(double.PositiveInfinity);

    public bool IsOffered(int atom) => Scalar.Real(_distances[0, atom]) > Scalar.Real(_floors[0, atom]);

    /// <summary>What adding this atom would gain, or −1 if it is not offered.</summary>
    public double GainOf(int atom) => IsOffered(atom) ? Scalar.Real(_correlations[0, atom]) / Scalar.Real(_distances[0, atom]) : -1;

    public Move BestAddition()
    {
        double gain = -1;
        ReadOnlySpan<T> distances = Distances;
        int column = GainLoops<T>.Best(distances, _correlations.Row(0), _floors.Row(0), distances, distances, default, ref gain);
        return new Move(column, -1, gain);
    }

    /// <summary>Up to so many atoms whose addition would gain most, in no order.</summary>
    public int[] Leaders(int count)
    {
        int[] best = new int[count];
        var leaders = new Leaders(new double[count], best, floor: 0);
        ReadOnlySpan<T> distances = Distances, correlations = _correlations.Row(0);
        for (int atom = 0; atom < distances.Length; atom++)
        {
            if (Scalar.Real(correlations[atom]) > leaders.Bar * Scalar.Real(distances[atom]) && GainOf(atom) is var gain && gain > leaders.Bar)
            {
                leaders.Add(gain, atom);
            }
        }

        return best[..leaders.Count];
    }

    /// <summary>The best exchange whose gain is above the threshold, which may be negative.</summary>
    public Move BestExchange(double threshold)
    {
        Array.Fill(_best, new Move(-1, -1, threshold));
        Run(Pass.Scan, subset.Count);
        Move best = _best[0];
        foreach (Move move in _best)
        {
            best = move.Gain > best.Gain ? move : best;
        }

        return best;
    }

    public void Add(in Addition<T> addition)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        subset.Add(in addition);
        Bar(addition.Column);
        (_addition, _operand) = (addition, algebra.Workspace.Matrix<T>(1, subset.Count));
        HasExchanges &= subset.Count <= _shares.Rows;
        for (int i = 0; HasExchanges && i < subset.Count; i++)
        {
            _operand[0, i] = Scalar.Times(Vectors.Dot<T>(subset.Coefficients.Row(i), addition.Values), -addition.Distance);
        }

        Run(Pass.Add, subset.ProbeCost + (HasExchanges ? 2L * subset.Count : 0));
    }

    /// <summary>Takes in, with one pass, additions that were made on the fitting alone. There must be no exchanges.</summary>
    /// <param name="vectors">Those of the additions, joined as the fitting's probe takes them.</param>
    /// <param name="additions">The distance and the gain of each.</param>
    public void CatchUp(Block<T> vectors, (double Distance, double Gain)[] additions)
    {
        if (additions.Length > 0)
        {
            (_addition, _missed) = (new Addition<T>(-1, 0, 0, vectors, default, default), additions);
            Run(Pass.CatchUp, subset.ProbeCost * additions.Length);
        }
    }

    /// <summary>Needs <see cref="HasExchanges"/>.</summary>
    public void RemoveAt(int index)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> values = algebra.Workspace.CopyOf(subset.Coefficients.RowRange(index, 1));
        (_index, _dualSquare, _energy) = (index, subset.DualSquare(index), values.SquaredNorm());
        _operand = algebra.Workspace.Matrix<T>(2, subset.Count);
        _floors[0, subset.Chosen[index]] = Floor;
        subset.RemoveAt(index, _operand.Row(0));
        for (int i = 0; i < subset.Count; i++)
        {
            _operand[1, i == index ? subset.Count : i] = Scalar.Times(Vectors.Dot<T>(subset.Coefficients.Row(i), values.Row(0)), 1 / _dualSquare);
        }

        Run(Pass.Remove, 2L * subset.Count);
    }

    public void Run(int part, int parts)
    {
        (int start, int count) = Team.Share(Width, part, parts, 8);
        LinearAlgebra<T> member = algebra.Members[part];
        int band = Math.Max(subset.Grain, _pass == Pass.Build ? Band : 4 * Band);
        for (int first = start; first < start + count; first += band)
        {
            using Workspace.Scope scope = member.Workspace.Open();
            int width = Math.Min(band, start + count - first);
            switch (_pass)
            {
                case Pass.Build: BuildBand(member, first, width); break;
                case Pass.Add: AddBand(member, first, width); break;
                case Pass.CatchUp: CatchUpBand(member, first, width); break;
                case Pass.Remove: RemoveBand(first, width); break;
                default: ScanBand(ref _best[part], first, width); break;
            }
        }
    }

    private static Span<T> Part(Block<T> table, int row, int first, int width) => table.Row(row).Slice(first, width);

    private void Run(Pass pass, long operationsPerAtom)
    {
        _pass = pass;
        algebra.Team.Run(this, Math.Min(Math.Max(1, Width / subset.Grain), algebra.Team.PartsFor(operationsPerAtom * Width)));
    }

    private void BuildBand(LinearAlgebra<T> member, int first, int width)
    {
        int rows = HasExchanges ? subset.Count : 0;
        var band = new TableBand<T>(
            first, Part(_distances, 0, first, width), Part(_correlations, 0, first, width), Part(_floors, 0, first, width),
            _shares.Slice(0, rows, first, width), _crosses.Slice(0, rows, first, width));
        subset.Fill(band, member);
    }

    private void AddBand(LinearAlgebra<T> member, int first, int width)
    {
        Block<T> products = member.Workspace.Matrix<T>(2, width);
        subset.Probe(_addition, first, products, member);
        Span<T> share = products.Row(0), cross = products.Row(1);
        TakeIn(_addition.Distance, _addition.Gain, first, share, cross);
        if (!HasExchanges)
        {
            return;
        }

        int last = subset.Count - 1;
        for (int i = 0; i < last; i++)
        {
            Vectors.Add(Part(_shares, i, first, width), -_addition.Shares[i], share);
            Vectors.Add(Part(_crosses, i, first, width), -_addition.Shares[i], cross, _operand[0, i], share);
        }

        share.CopyTo(Part(_shares, last, first, width));
        Vectors.Sum(cross, -_addition.Gain, share, Part(_crosses, last, first, width));
    }

    private void CatchUpBand(LinearAlgebra<T> member, int first, int width)
    {
        Block<T> products = member.Workspace.Matrix<T>(2 * _missed.Length, width);
        subset.Probe(_addition, first, products, member);
        for (int i = 0; i < _missed.Length; i++)
        {
            TakeIn(_missed[i].Distance, _missed[i].Gain, first, products.Row(2 * i), products.Row((2 * i) + 1));
        }
    }

    private void TakeIn(double distance, double gain, int first, ReadOnlySpan<T> share, ReadOnlySpan<T> cross)
    {
        var change = new RankOneChange(-distance, -2 * distance, distance * gain);
        GainLoops<T>.Update(Part(_distances, 0, first, share.Length), Part(_correlations, 0, first, share.Length), share, cross, change);
    }

    private void RemoveBand(int first, int width)
    {
        Span<T> share = Part(_shares, _index, first, width), cross = Part(_crosses, _index, first, width);
        double d = 1 / _dualSquare;
        var change = new RankOneChange(d, 2 * d, _energy * d * d);
        GainLoops<T>.Update(Part(_distances, 0, first, width), Part(_correlations, 0, first, width), share, cross, change);
        int last = subset.Count;
        for (int i = 0; i <= last; i++)
        {
            if (i != _index)
            {
                Vectors.Add(Part(_shares, i, first, width), -_operand[0, i], share);
                Vectors.Add(Part(_crosses, i, first, width), -_operand[0, i], cross, _operand[1, i], share);
            }
        }

        Part(_shares, last, first, width).CopyTo(share);
        Part(_crosses, last, first, width).CopyTo(cross);
    }

    private void ScanBand(ref Move best, int first, int width)
    {
        ReadOnlySpan<T> distances = Part(_distances, 0, first, width);
        ReadOnlySpan<T> correlations = Part(_correlations, 0, first, width);
        ReadOnlySpan<T> floors = Part(_floors, 0, first, width);
        for (int i = subset.Locked; i < subset.Count; i++)
        {
            double d = 1 / subset.DualSquare(i);
            double cost = subset.RemovalCost(i);
            var removal = new RankOneChange(d, 2 * d, cost * d);
            double gain = best.Gain + cost;
            int found = GainLoops<T>.Best(distances, correlations, floors, Part(_shares, i, first, width), Part(_crosses, i, first, width), removal, ref gain);
            if (found >= 0 && gain - cost > best.Gain)
            {
                best = new Move(first + found, i, gain - cost);
            }
        }
    }
}
