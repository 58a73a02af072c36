using Owl.Solver.Operators;

namespace Owl.Solver.Fits;

/// <summary>What adding one group would do.</summary>
/// <param name="Group">Its number, or −1 if none adds anything.</param>
/// <param name="Gain">What it would take off the squared residual.</param>
/// <param name="Directions">How many independent directions it would bring.</param>
internal readonly record struct GroupOffer(int Group, double Gain, int Directions)
{
    public static GroupOffer None => new(-1, 0, 0);

    /// <summary>How much less the next best would gain, if that is known.</summary>
    public double? Lead { get; init; }

    public bool Exists => Group >= 0;
}

/// <summary>
/// For every group, the Gram matrix of its columns' parts outside a span, and their correlations with the residual. From
/// those follows the gain of the whole group, or of the best single direction in it.
/// </summary>
internal sealed class GroupGains<T>(LinearAlgebra<T> algebra)
    where T : unmanaged, INumberBase<T>
{
    private const int PowerSteps = 30;
    private const int SmallGroup = 16;

    private Block<T> _whole;
    private Block<T> _outside;

    // A row for each column. Where each is a group of its own they are kept as the adjoint, so that every loop is long.
    private Block<T> _correlations;
    private bool _areSingles;
    private Block<T> _factor;
    private Block<T> _solved;

    // A squared distance below this is lost in the rounding of a difference of inner products.
    private static double LeastDistance => Scalar.IsSingle<T>() ? 3e-5 : 1e-12;

    public static long ScratchElements(GroupMap groups, long columns, long dimension, long signals) =>
        (2 * groups.SquaredSizes) + ((groups.AreSingles ? 2 : 1) * columns * (signals + 1)) + (groups.Largest * ((2L * groups.Largest) + dimension + signals + 4));

    /// <summary>Takes storage in the present scope. Call <see cref="Reset"/> next.</summary>
    /// <param name="a">The columns.</param>
    /// <param name="groups">Their groups.</param>
    /// <param name="scales">Empty, or what a ridge leaves of each unit column in the data's own coordinates.</param>
    /// <param name="signals">The columns of Y.</param>
    public void Open(IColumns<T> a, GroupMap groups, ReadOnlySpan<double> scales, int signals)
    {
        Workspace workspace = algebra.Workspace;
        int entries = checked((int)groups.SquaredSizes);
        (_whole, _outside) = (workspace.Matrix<T>(1, entries), workspace.Matrix<T>(1, entries));
        _areSingles = groups.AreSingles && scales.IsEmpty;
        _correlations = _areSingles ? workspace.Matrix<T>(signals, a.Count) : workspace.Matrix<T>(a.Count, signals);
        (_factor, _solved) = (workspace.Matrix<T>(groups.Largest, groups.Largest), workspace.Matrix<T>(groups.Largest, signals));
        if (_areSingles)
        {
            ReadOnlySpan<double> lengths = a.Lengths;
            Span<T> squares = _whole.Row(0);
            for (int column = 0; column < lengths.Length; column++)
            {
                squares[column] = lengths[column] > 0 ? T.One : T.Zero;
            }

            return;
        }

        for (int group = 0, at = 0; group < groups.Count; group++)
        {
            ReadOnlySpan<int> members = groups[group];
            CheckAlarmBefore(members.Length);
            Span<T> gram = _whole.Row(0).Slice(at, members.Length * members.Length);
            if (members.Length > 1)
            {
                a.Overlap(members, gram, workspace);
            }

            for (int i = 0; i < members.Length; i++)
            {
                for (int j = 0; j < members.Length; j++)
                {
                    double scale = scales.IsEmpty ? 1 : scales[members[i]] * scales[members[j]];
                    gram[(i * members.Length) + j] = i == j ? T.One : Scalar.Times(gram[(i * members.Length) + j], scale);
                }
            }

            at += gram.Length;
        }
    }

    /// <summary>Goes back to an empty span, with this residual.</summary>
    public void Reset(IColumns<T> a, ReadOnlySpan<double> scales, Block<T> residual)
    {
        _outside.CopyFrom(_whole);
        if (_areSingles)
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            _correlations.CopyAdjointFrom(a.Correlations(residual, algebra));
            return;
        }

        a.Correlate(residual, 0, _correlations, algebra);
        if (!scales.IsEmpty)
        {
            RowKernels.Scale(_correlations.Span, scales);
        }
    }

    /// <summary>Takes orthonormal directions into the span (sign −1), or out of it (+1).</summary>
    /// <param name="groups">The groups.</param>
    /// <param name="probes">Each direction's products with all the columns.</param>
    /// <param name="sign">Which way.</param>
    public void MoveSpan(GroupMap groups, Block<T> probes, int sign)
    {
        if (_areSingles && probes.Rows > 0)
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            Span<T> squares = algebra.Workspace.Span<T>(probes.Columns);
            ColumnKernels.SumSquares(probes, squares);
            Vectors.Sum(_outside.Row(0), sign, squares, _outside.Row(0));
            return;
        }

        for (int direction = 0; direction < probes.Rows; direction++)
        {
            algebra.Workspace.Alarm?.Check();
            ReadOnlySpan<T> products = probes.Row(direction);
            Span<T> outside = _outside.Row(0);
            for (int group = 0, at = 0; group < groups.Count; group++)
            {
                ReadOnlySpan<int> members = groups[group];
                for (int i = 0; i < members.Length; i++, at += members.Length)
                {
                    T left = Scalar.Times(Scalar.Conjugate(products[members[i]]), sign);
                    for (int j = 0; j <= i; j++)
                    {
                        outside[at + j] += left * products[members[j]];
                    }
                }
            }
        }
    }

    /// <summary>Takes Y's part along those directions out of the residual (sign −1), or puts it back (+1).</summary>
    public void MoveResidual(Block<T> probes, Block<T> along, int sign)
    {
        if (!_areSingles)
        {
            algebra.Multiply(probes, along, _correlations, Adjoint.Left, sign, 1);
            return;
        }

        for (int signal = 0; signal < along.Columns; signal++)
        {
            for (int direction = 0; direction < along.Rows; direction++)
            {
                Vectors.Add(_correlations.Row(signal), Scalar.Times(Scalar.Conjugate(along[direction, signal]), sign), probes.Row(direction));
            }
        }
    }

    /// <summary>The group whose gain is furthest above the price of its directions.</summary>
    /// <param name="groups">The groups.</param>
    /// <param name="isChosen">By group.</param>
    /// <param name="barred">Another that is not on offer, or −1.</param>
    /// <param name="prices">By number of directions, from 0.</param>
    /// <param name="single">Whether only the best direction of each counts.</param>
    public GroupOffer Best(GroupMap groups, ReadOnlySpan<bool> isChosen, int barred, ReadOnlySpan<double> prices, bool single)
    {
        (GroupOffer best, double lead) = (GroupOffer.None, double.NegativeInfinity);
        for (int group = 0, at = 0; group < groups.Count; at += groups[group].Length * groups[group].Length, group++)
        {
            ReadOnlySpan<int> members = groups[group];
            if (isChosen[group] || group == barred || Whiten(members, at) is not (> 0 and int directions))
            {
                continue;
            }

            // The whole gain bounds that of one direction, so most groups need no more.
            double gain = _solved.Top(members.Length).SquaredNorm();
            if (gain - prices[directions] <= lead)
            {
                continue;
            }

            using Workspace.Scope scope = algebra.Workspace.Open();
            gain = single ? StrongestDirection(algebra.Workspace.Span<T>(members.Length)) : gain;
            if (gain - prices[directions] > lead)
            {
                (best, lead) = (new GroupOffer(group, gain, directions), gain - prices[directions]);
            }
        }

        return best;
    }

    /// <inheritdoc cref="IPairFit{T}.WriteGains"/>
    public void Write(GroupMap groups, Span<double> gains, Span<double> dimensions)
    {
        if (_areSingles)
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            Span<T> squares = algebra.Workspace.Span<T>(gains.Length);
            ColumnKernels.SumSquares(_correlations, squares);
            ReadOnlySpan<T> distances = _outside.Row(0);
            for (int column = 0; column < distances.Length; column++)
            {
                double distance = Scalar.Real(distances[column]);
                (gains[column], dimensions[column]) = distance > LeastDistance ? (Scalar.Real(squares[column]) / distance, 1) : (0, 0);
            }

            return;
        }

        for (int group = 0, at = 0; group < groups.Count; at += groups[group].Length * groups[group].Length, group++)
        {
            dimensions[group] = Whiten(groups[group], at);
            gains[group] = _solved.Top(groups[group].Length).SquaredNorm();
        }
    }

    /// <summary>The least and the greatest squared distance from the span of the other groups' columns, where those lie outside it.</summary>
    public (double Nearest, double Farthest) Distances(GroupMap groups, ReadOnlySpan<bool> isChosen)
    {
        (double nearest, double farthest) = (1, 0);
        for (int group = 0, at = 0; group < groups.Count; at += groups[group].Length * groups[group].Length, group++)
        {
            for (int i = 0, size = isChosen[group] ? 0 : groups[group].Length; i < size; i++)
            {
                double distance = Scalar.Real(_outside[0, at + (i * size) + i]);
                (nearest, farthest) = distance > LeastDistance ? (Math.Min(nearest, distance), Math.Max(farthest, distance)) : (nearest, farthest);
            }
        }

        return (nearest, farthest);
    }

    /// <summary>The mix of a group's columns that gains the most, in new scratch.</summary>
    public Span<T> BestMix(GroupMap groups, int group)
    {
        int at = 0;
        for (int earlier = 0; earlier < group; earlier++)
        {
            at += groups[earlier].Length * groups[earlier].Length;
        }

        Span<T> mix = algebra.Workspace.Span<T>(groups[group].Length);
        Whiten(groups[group], at);
        StrongestDirection(mix);
        return mix;
    }

    // A small group takes less time than reading the clock does.
    private void CheckAlarmBefore(int members)
    {
        if (members > SmallGroup)
        {
            algebra.Workspace.Alarm?.Check();
        }
    }

    // With the group's Gram matrix as LLᴴ, writes L and L⁻¹ times its correlations. A dependent column gets zeros in both.
    private int Whiten(ReadOnlySpan<int> members, int at)
    {
        CheckAlarmBefore(members.Length);
        ReadOnlySpan<T> gram = _outside.Row(0)[at..];
        int directions = 0;
        for (int i = 0; i < members.Length; i++)
        {
            Span<T> row = _factor.Row(i), solved = _solved.Row(i);
            if (_areSingles)
            {
                _solved.RowRange(i, 1).CopyAdjointFrom(_correlations.ColumnRange(members[i], 1));
            }
            else
            {
                _correlations.Row(members[i]).CopyTo(solved);
            }

            double distance = Scalar.Real(gram[(i * members.Length) + i]);
            for (int j = 0; j < i; j++)
            {
                ReadOnlySpan<T> earlier = _factor.Row(j);
                row[j] = T.IsZero(earlier[j]) ? T.Zero : (gram[(i * members.Length) + j] - Vectors.Dot<T>(row[..j], earlier[..j])) / earlier[j];
                distance -= Scalar.AbsSquared(row[j]);
                Vectors.Add(solved, -row[j], _solved.Row(j));
            }

            double length = distance > LeastDistance ? Math.Sqrt(distance) : 0;
            row[i] = Scalar.From<T>(length);
            Vectors.Scale(solved, length > 0 ? 1 / length : 0);
            directions += length > 0 ? 1 : 0;
        }

        return directions;
    }

    // The first singular pair of the whitened correlations, by power iteration from their longest row. Returns its gain.
    private double StrongestDirection(Span<T> mix)
    {
        Span<T> course = algebra.Workspace.Span<T>(_solved.Columns);
        int longest = 0;
        for (int i = 1; i < mix.Length; i++)
        {
            longest = Vectors.SquaredNorm<T>(_solved.Row(i)) > Vectors.SquaredNorm<T>(_solved.Row(longest)) ? i : longest;
        }

        mix.Clear();
        mix[longest] = T.One;
        double gain = 0;
        for (int step = 0; step < PowerSteps; step++)
        {
            course.Clear();
            for (int i = 0; i < mix.Length; i++)
            {
                Vectors.Add(course, Scalar.Conjugate(mix[i]), _solved.Row(i));
            }

            (double before, gain) = (gain, Vectors.SquaredNorm<T>(course));
            if (gain <= before * (1 + 1e-9))
            {
                break;
            }

            for (int i = 0; i < mix.Length; i++)
            {
                mix[i] = Vectors.Dot<T>(_solved.Row(i), course);
            }

            Vectors.Scale(mix, 1 / Vectors.Norm<T>(mix));
        }

        // Back from the orthonormal basis to the columns, by L⁻ᴴ.
        for (int i = mix.Length - 1; i >= 0; i--)
        {
            mix[i] = T.IsZero(_factor[i, i]) ? T.Zero : mix[i] / _factor[i, i];
            for (int j = 0; j < i; j++)
            {
                mix[j] -= Scalar.Conjugate(_factor[i, j]) * mix[i];
            }
        }

        return gain;
    }
}
