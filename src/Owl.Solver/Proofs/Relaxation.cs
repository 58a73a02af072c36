using System.Runtime.CompilerServices;

namespace Owl.Solver.Proofs;

/// <summary>
/// The perspective relaxation, in which each free unit is in by a share. The Gram matrix is split as G₀ + D, with G₀ ⪰ 0 and D diagonal.
/// For any coefficients B, with slopes S = AᵀY − G₀B, no subset of r units gains more than ⟨B, G₀B⟩ plus the r largest of their scores Σ S²/D.
/// So the bound is true however far coordinate descent has come.
/// </summary>
internal sealed class Relaxation(Remainder remainder)
{
    // So many units beyond the room may enter in a round.
    private const int Entering = 6;
    private const int Sweeps = 2;

    private double[] _diagonal = [];
    private double[] _reciprocals = [];
    private double[] _coefficients = [];
    private double[] _slopes = [];
    private double[] _squares = [];
    private double[] _scores = [];
    private double[] _sizes = [];
    private double[] _curvatures = [];
    private double[] _steps = [];
    private bool[] _isFull = [];
    private int[] _leaders = [];
    private int _leaderCount;
    private bool _isReady;

    // The units with a share of 1, and the sum of the others' sizes.
    private int _full;
    private double _shared;

    /// <summary>Whether every column has a part in D.</summary>
    public bool Exists { get; private set; }

    /// <summary>The bound that goes with the <see cref="Scores"/>.</summary>
    public double Bound { get; private set; }

    /// <summary>Its own objective so far. It will give no bound above that.</summary>
    public double Value { get; private set; }

    /// <summary>By slot.</summary>
    public ReadOnlySpan<double> Scores => _scores.AsSpan(0, remainder.Slots);

    /// <summary>D, by place.</summary>
    public Span<double> Diagonal => _diagonal.AsSpan(0, Width);

    /// <summary>Roughly the multiply-adds so far.</summary>
    public long Work { get; private set; }

    private int Width => remainder.Width;

    private int Targets => remainder.Table.TargetCount;

    /// <summary>Starts from zero, with the ridge as D.</summary>
    public void Clear()
    {
        Reserve();
        Buffers.Gather(remainder.Table.Ridges, remainder.Columns, Diagonal);

        // The products of the columns alone are positive only up to rounding.
        TensorPrimitives.Subtract(Diagonal, 100 * remainder.Table.Rounding, Diagonal);
        _coefficients.AsSpan(0, Width * Targets).Clear();
        Restart();
    }

    /// <summary>A D that suits a Gram matrix also suits what is left of it.</summary>
    public void Inherit(Relaxation parent)
    {
        (Exists, _isReady) = (parent.Exists, false);
        if (!Exists)
        {
            return;
        }

        Reserve();
        Buffers.Gather(parent.Diagonal, remainder.Origins, Diagonal);
        for (int target = 0; target < Targets; target++)
        {
            Buffers.Gather(parent.Coefficients(target), remainder.Origins, Coefficients(target));
        }
    }

    public void Abandon() => Exists = false;

    /// <summary>After D or the coefficients have been written.</summary>
    public void Restart() => (Exists, _isReady) = (Width > 0 && TensorPrimitives.Min<double>(Diagonal) > 0, false);

    public Span<double> Coefficients(int target) => _coefficients.AsSpan(target * Width, Width);

    /// <summary>How far in a unit is, up to a common factor.</summary>
    public double Size(int slot) => _sizes[slot];

    /// <summary>The score of the unit with this rank, from 0. It may be up to the room.</summary>
    public double Leader(int rank) => _scores[_leaders[rank]];

    /// <summary>Descends until the bound passes the cutoff, or plainly never will. There are more free units than room.</summary>
    /// <param name="room">How many more units a subset has.</param>
    /// <param name="cutoff">The objective to beat.</param>
    /// <param name="precision">It ends once the bound lacks of the <see cref="Value"/> only this share of what that lacks of the cutoff.</param>
    /// <param name="mostRounds">Or after so many rounds.</param>
    public double Solve(int room, double cutoff, double precision, int mostRounds)
    {
        Prepare();
        double best = 0;
        for (int round = 0; ; round++)
        {
            double value = Value = Evaluate(room);
            best = Math.Max(best, Bound);
            if (best >= cutoff || round == mostRounds || value - best <= precision * (cutoff - value))
            {
                return best;
            }

            remainder.Alarm?.Check();
            for (int sweep = 0; sweep < Sweeps; sweep++)
            {
                foreach (int slot in _leaders.AsSpan(0, sweep == 0 ? _leaderCount : 0))
                {
                    if (_sizes[slot] == 0)
                    {
                        Update(slot, room);
                    }
                }

                foreach (int slot in remainder.Free)
                {
                    if (_sizes[slot] > 0)
                    {
                        Update(slot, room);
                    }
                }
            }
        }
    }

    public void Drop(int slot)
    {
        if (!Exists || (_isReady && _sizes[slot] == 0))
        {
            return;
        }

        for (int place = remainder.Starts[slot]; place < remainder.Starts[slot + 1]; place++)
        {
            for (int target = 0; target < Targets; target++)
            {
                Move(place, target, 0);
            }
        }

        _sizes[slot] = 0;
    }

    private Span<double> Slopes(int target) => _slopes.AsSpan(target * Width, Width);

    private void Reserve()
    {
        Buffers.Ensure(ref _diagonal, Width);
        Buffers.Ensure(ref _reciprocals, Width);
        Buffers.Ensure(ref _squares, Width);
        Buffers.Ensure(ref _coefficients, Width * Targets);
        Buffers.Ensure(ref _slopes, Width * Targets);
        Buffers.Ensure(ref _scores, remainder.Slots);
        Buffers.Ensure(ref _sizes, remainder.Slots);
        Buffers.Ensure(ref _curvatures, remainder.Slots);
        Buffers.Ensure(ref _isFull, remainder.Slots);
        Buffers.Ensure(ref _steps, remainder.Table.Units.Largest * Targets);
    }

    // The slopes and sizes of the coefficients as they were handed over.
    private void Prepare()
    {
        if (_isReady)
        {
            return;
        }

        _isReady = true;
        TensorPrimitives.Reciprocal<double>(Diagonal, _reciprocals);
        _curvatures.AsSpan(0, remainder.Slots).Fill(-1);
        _sizes.AsSpan(0, remainder.Slots).Clear();
        for (int target = 0; target < Targets; target++)
        {
            remainder.Along(target).CopyTo(Slopes(target));
        }

        (int width, int targets) = (Width, Targets);
        ReadOnlySpan<int> starts = remainder.Starts;
        foreach (int slot in remainder.Free)
        {
            double squares = 0;
            for (int place = starts[slot]; place < starts[slot + 1]; place++)
            {
                for (int target = 0, at = place; target < targets; target++, at += width)
                {
                    (double value, _coefficients[at]) = (_coefficients[at], 0);
                    squares += _diagonal[place] * value * value;
                    Move(place, target, value);
                }
            }

            _sizes[slot] = Math.Sqrt(squares);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Move(int place, int target, double value)
    {
        int at = (target * Width) + place;
        double step = value - _coefficients[at];
        _coefficients[at] = value;
        if (step != 0 && _isReady)
        {
            Vectors.Add(Slopes(target), -step, remainder.Row(place));
            _slopes[at] += step * _diagonal[place];
            Work += Width + 64;
        }
    }

    // Sets the scores and the bound, and returns the relaxation's own value, which is no less than any bound that it can give.
    private double Evaluate(int room)
    {
        Span<double> squares = _squares.AsSpan(0, Width);
        (double along, double sloping, double norm) = (0, 0, 0);
        squares.Clear();
        for (int target = 0; target < Targets; target++)
        {
            along += Vectors.Dot<double>(Coefficients(target), remainder.Along(target));
            sloping += Vectors.Dot<double>(Coefficients(target), Slopes(target));
            norm += Vectors.SquaredNorm<double>(Coefficients(target));
            TensorPrimitives.MultiplyAdd(Slopes(target), Slopes(target), squares, squares);
        }

        Rank(squares, room + Entering);
        double leading = 0;
        for (int rank = 0; rank < room; rank++)
        {
            leading += Leader(rank);
        }

        Work += 8L * Width * (Targets + 2);
        Bound = remainder.Left - (along - sloping) - leading - (remainder.Table.Rounding * norm);
        return remainder.Left - along - sloping + Share(room);
    }

    private void Rank(ReadOnlySpan<double> squares, int most)
    {
        Span<int> leaders = Buffers.Ensure(ref _leaders, most);
        ReadOnlySpan<int> starts = remainder.Starts;
        (double[] scores, int count, double bar) = (_scores, 0, -1);
        foreach (int slot in remainder.Free)
        {
            double score = 0;
            for (int place = starts[slot]; place < starts[slot + 1]; place++)
            {
                score += squares[place] * _reciprocals[place];
            }

            scores[slot] = score;
            if (score > bar)
            {
                int rank = count < most ? count++ : most - 1;
                for (; rank > 0 && scores[leaders[rank - 1]] < score; rank--)
                {
                    leaders[rank] = leaders[rank - 1];
                }

                leaders[rank] = slot;
                bar = count == most ? scores[leaders[most - 1]] : bar;
            }
        }

        _leaderCount = count;
    }

    // Gives the room out in proportion to the sizes, with no share above 1, and returns Σ size²/share.
    private double Share(int room)
    {
        for (double level = double.PositiveInfinity; ;)
        {
            (int full, double shared, double squares, double largest) = (0, 0, 0, 0);
            foreach (int slot in remainder.Free)
            {
                double size = _sizes[slot];
                _isFull[slot] = size > level && full < room - 1;
                (full, shared, squares, largest) = _isFull[slot] ? (full + 1, shared, squares + (size * size), largest) : (full, shared + size, squares, size > largest ? size : largest);
            }

            double next = shared / (room - full);
            if (!(largest > next && next < level))
            {
                (_full, _shared) = (full, shared);
                return squares + (shared * next);
            }

            level = next;
        }
    }

    // The best step for one unit, with the others held.
    private void Update(int slot, int room)
    {
        (int first, int end, int width, int targets) = (remainder.Starts[slot], remainder.Starts[slot + 1], Width, Targets);
        (double curvature, double squares, int count) = (_curvatures[slot] >= 0 ? _curvatures[slot] : _curvatures[slot] = Curvature(first, end), 0, 0);
        for (int place = first; place < end; place++)
        {
            for (int target = 0, at = place; target < targets; target++, at += width)
            {
                double step = _steps[count++] = (curvature * _coefficients[at]) + (_slopes[at] * _reciprocals[place]);
                squares += _diagonal[place] * step * step;
            }
        }

        (int full, double shared) = _isFull[slot] ? (_full - 1, _shared) : (_full, _shared - _sizes[slot]);
        (double pull, int left) = (Math.Sqrt(squares), room - full);
        double size = ((pull * left) - shared) / ((curvature * left) + 1);
        bool isFull = left > 1 && size * (left - 1) > shared;
        size = isFull ? pull / (curvature + 1) : size > 0 ? size : 0;
        (_sizes[slot], _isFull[slot], _full, _shared) = (size, isFull, isFull ? full + 1 : full, isFull ? shared : shared + size);
        (double factor, count) = (size > 0 && pull > 0 ? size / pull : 0, 0);
        for (int place = first; place < end; place++)
        {
            for (int target = 0; target < targets; target++)
            {
                Move(place, target, factor * _steps[count++]);
            }
        }
    }

    // That of G₀ in the units of D, or by Gershgorin's circles a little more.
    private double Curvature(int first, int end)
    {
        double largest = 1;
        for (int place = first; place < end; place++)
        {
            double sum = remainder.Diagonal[place] * _reciprocals[place];
            for (int other = first; other < end; other++)
            {
                sum += other == place ? 0 : Math.Abs(remainder.Row(place)[other]) * Math.Sqrt(_reciprocals[place] * _reciprocals[other]);
            }

            largest = Math.Max(largest, sum);
        }

        return largest - 1;
    }
}
