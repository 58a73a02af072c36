namespace Owl.Solver.Proofs;

/// <summary>
/// A branch that is being explored, with its three bounds. Each is kept only while it is of use, and one that costs a factorisation is bought
/// once the branch has cost about as much without it.
/// </summary>
internal sealed class Node
{
    // A rough relaxation serves, since the next node goes on from it.
    private const int MostRounds = 8;
    private const double Precision = 1;

    // No more columns than this are factored, nor any again before this share of them is left.
    private const int MostFactored = 160;
    private const double Stale = 0.85;

    // The work that earns a factorisation, over its own. It is far less where there is no relaxation.
    private const double Patience = 2;
    private const double PatienceWithoutABound = 0.2;

    private readonly LinearAlgebra<double> _algebra;
    private readonly Meter _meter;
    private readonly WholeFit _whole;
    private readonly RankBound _rank;
    private readonly Relaxation _relaxation;
    private double[] _gains = [];
    private double _workAtFactoring;
    private int _widthAtFactoring;

    public Node(ProofTable table, LinearAlgebra<double> algebra, Meter meter)
    {
        (Remainder, _algebra, _meter) = (new(table, algebra), algebra, meter);
        (_whole, _rank, _relaxation) = (new(Remainder), new(Remainder), new(Remainder));
    }

    public Remainder Remainder { get; }

    /// <summary>Whether so many of its columns are gone that a copy of the rest would be quicker.</summary>
    public bool IsMostlyGone => 2 * Remainder.FreeWidth < Remainder.Width && Remainder.Width > 32;

    private ProofTable Table => Remainder.Table;

    public void Open(Branch branch)
    {
        Remainder.Open(branch.Chosen, branch.Free);
        _whole.Clear();
        _rank.Clear();
        _relaxation.Clear();
        for (int at = 0; at < branch.Coefficients.Length; at++)
        {
            _relaxation.Coefficients(at / branch.Active.Length)[branch.Active[at % branch.Active.Length]] = branch.Coefficients[at];
        }

        (_workAtFactoring, _widthAtFactoring) = (_meter.Work, int.MaxValue);
    }

    /// <summary>Becomes the branch of another node's free units that also has these slots, which leave so much room.</summary>
    public void Open(Node parent, ReadOnlySpan<int> chosen, int room)
    {
        Remainder.Open(parent.Remainder, chosen, parent.Remainder.Free);
        _meter.Work += 8.0 * (Remainder.Width + 8) * (Table.TargetCount + 2);
        (_workAtFactoring, _widthAtFactoring) = (chosen.IsEmpty ? parent._workAtFactoring : _meter.Work, parent._widthAtFactoring);
        if (room > 1)
        {
            _rank.Clear();
            _whole.Inherit(parent._whole);
            _relaxation.Inherit(parent._relaxation);
            _meter.Work += _whole.Exists ? 4.0 * Remainder.Width * Remainder.Width : 0;
        }
    }

    /// <summary>Takes a slot that is no longer free out of the bounds.</summary>
    public void Drop(int slot)
    {
        _whole.Drop(slot);
        _relaxation.Drop(slot);
        _meter.Work += _whole.Exists ? (Remainder.Width + 32.0) * Remainder.FreeWidth : 0;
    }

    /// <summary>Returns a bound on the subsets that are better than the cutoff, and removes the units that are in none of them.</summary>
    public double Tighten(int room, double cutoff)
    {
        if (_whole.Bound < cutoff && IsWorthTheRank(room))
        {
            ScreenByRank(room, cutoff);
        }

        double byRank = Remainder.Left - _rank.Gain(room);
        bool IsOpen() => Math.Max(byRank, _whole.Bound) < cutoff && Remainder.Free.Length > room;
        if (IsOpen() && IsWorthFactoring())
        {
            Factor(byRank);
        }

        double bound = Math.Max(byRank, _whole.Bound);
        return IsOpen() && _relaxation.Exists ? Math.Max(bound, Relax(room, cutoff, byRank)) : bound;
    }

    /// <summary>The slot to branch on: the one whose loss would raise the bound most.</summary>
    public int Pick()
    {
        if (_whole.Dependent >= 0 && !_relaxation.Exists)
        {
            return _whole.Dependent;
        }

        ReadOnlySpan<double> gains = _relaxation.Exists || _whole.Exists ? [] : Gains();
        (int best, double most) = (Remainder.Free[0], -1);
        foreach (int slot in Remainder.Free)
        {
            double worth = _relaxation.Exists ? _relaxation.Size(slot) : 0;
            for (int place = Remainder.Starts[slot]; !_relaxation.Exists && place < Remainder.Starts[slot + 1]; place++)
            {
                worth += _whole.Exists ? _whole.Cost(place) : gains[place];
            }

            (best, most) = worth > most ? (slot, worth) : (best, most);
        }

        return best;
    }

    /// <summary>For each column, what it would gain by itself. That is infinite where the products cannot tell.</summary>
    public ReadOnlySpan<double> Gains()
    {
        Span<double> gains = Buffers.Ensure(ref _gains, Remainder.Width);
        gains.Clear();
        for (int target = 0; target < Table.TargetCount; target++)
        {
            TensorPrimitives.MultiplyAdd(Remainder.Along(target), Remainder.Along(target), gains, gains);
        }

        ReadOnlySpan<double> diagonal = Remainder.Diagonal;
        for (int place = 0; place < gains.Length; place++)
        {
            gains[place] = diagonal[place] > 0 ? gains[place] / diagonal[place] : double.PositiveInfinity;
        }

        return gains;
    }

    /// <summary>What is left of it, for the frontier.</summary>
    public Branch ToBranch(double bound)
    {
        (List<int> active, List<int> places, int width) = ([], [], 0);
        foreach (int slot in _relaxation.Exists ? Remainder.Free : [])
        {
            for (int place = Remainder.Starts[slot]; place < Remainder.Starts[slot + 1]; place++, width++)
            {
                if (_relaxation.Size(slot) > 0)
                {
                    active.Add(width);
                    places.Add(place);
                }
            }
        }

        double[] coefficients = new double[places.Count * Table.TargetCount];
        for (int at = 0; at < coefficients.Length; at++)
        {
            coefficients[at] = _relaxation.Coefficients(at / places.Count)[places[at % places.Count]];
        }

        return new([.. Remainder.Chosen], Array.ConvertAll(Remainder.Free.ToArray(), Remainder.Unit), bound) { Active = [.. active], Coefficients = coefficients };
    }

    // The multiply-adds of factoring a matrix of this order, with the overhead of a small one.
    private static double Factoring(int order) => Math.Pow(order + 16, 3);

    // It could save trying every subset, of which there are at least so many.
    private bool IsWorthTheRank(int room) => !_rank.Exists && Table.TargetCount > room * Table.Units.Largest
        && Math.Pow((double)Remainder.Free.Length / room, room) * 80 * (Table.TargetCount + 8) > Factoring(Table.TargetCount);

    // With no ridge, more columns than dimensions have no factorisation.
    private bool IsWorthFactoring() => Remainder.FreeWidth <= Math.Min(MostFactored, Stale * _widthAtFactoring)
        && (_relaxation.Exists || Remainder.FreeWidth + Remainder.Chosen.Length <= Table.Dimension)
        && _meter.Work - _workAtFactoring >= (_relaxation.Exists ? Patience : PatienceWithoutABound) * Factoring(Remainder.FreeWidth);

    // A subset gains no more than one of its columns does, and then the strongest directions.
    private void ScreenByRank(int room, double cutoff)
    {
        _rank.Compute(_algebra);
        _meter.Work += Factoring(Table.TargetCount);
        if (Table.Units.AreSingles)
        {
            Screen(Gains(), Remainder.Left - _rank.Gain(room - 1) - cutoff);
        }
    }

    // The relaxation starts from the whole fit's bound, so it is of little use where that by rank is higher.
    private void Factor(double byRank)
    {
        _whole.Factor();
        if (_whole.Exists && _whole.Bound > byRank)
        {
            Shift.TryRaise(Remainder, _whole, _relaxation, _algebra);
        }

        _meter.Work += Factoring(Remainder.FreeWidth);
        (_workAtFactoring, _widthAtFactoring) = (_meter.Work, _whole.Exists ? Remainder.FreeWidth : int.MaxValue);
    }

    private double Relax(int room, double cutoff, double byRank)
    {
        double before = _relaxation.Work, bound = _relaxation.Solve(room, cutoff, Precision, MostRounds);
        _meter.Work += _relaxation.Work - before;
        if (_relaxation.Bound > _whole.Bound)
        {
            _whole.Clear();
        }

        if (bound < cutoff)
        {
            // To take a unit puts its score in the place of the last leader's.
            Screen(_relaxation.Scores, _relaxation.Bound + _relaxation.Leader(room - 1) - cutoff);
        }

        if (_relaxation.Value < byRank)
        {
            _relaxation.Abandon();
        }

        return bound;
    }

    private void Screen(ReadOnlySpan<double> scores, double bar)
    {
        foreach (int slot in Remainder.Free)
        {
            if (scores[slot] <= bar)
            {
                Drop(slot);
            }
        }

        Remainder.RemoveUpTo(scores, bar);
    }
}

/// <summary>Roughly the multiply-adds of one thread so far. Decisions follow it and not the time, so that they are the same on every run.</summary>
internal sealed class Meter
{
    public double Work { get; set; }
}
