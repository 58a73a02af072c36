using Owl.Solver.Criteria;

namespace Owl.Solver.Noise;

/// <summary>
/// The least squared residual at each count of groups, and where more stop paying. A row's worth is the fall that it brings in the
/// logarithm of the residual. That needs no noise level, and an error in A, which is small beside the signal, earns its rows little.
/// </summary>
/// <param name="residuals">By count. Those before the first are not read.</param>
/// <param name="dimensions">What the groups span, by count.</param>
/// <param name="first">The fewest allowed.</param>
/// <param name="statistics">Of the signals that were fitted.</param>
/// <param name="signalSquared">Their squared norm.</param>
/// <param name="exactSquared">The residual of an exact fit. None is lower.</param>
internal readonly ref struct CountCurve(
    ReadOnlySpan<double> residuals, ReadOnlySpan<double> dimensions, int first, Statistics statistics, double signalSquared, double exactSquared)
{
    /// <summary>A row is compared with this many after it.</summary>
    public const int RowsAhead = 3;

    // A row is clearly the last if it is worth this many times the next few, and what chance gives.
    private const double ClearRatio = 2.5;

    // As many rows as the rank are the usual answer. They count as this clear if they leave less than this share of the signal.
    private const double RatioOfTheRank = 10;
    private const double LeftByTheRank = 0.15;

    private readonly ReadOnlySpan<double> _residuals = residuals;
    private readonly ReadOnlySpan<double> _dimensions = dimensions;

    public int Last => _residuals.Length - 1;

    /// <summary>Over the most that a false row is likely to be worth.</summary>
    public double Worth(int count)
    {
        double byChance = statistics.GroupLimit(_dimensions[count] / count) / statistics.Signals / Math.Max(1, statistics.Dimension - _dimensions[count]);
        return Math.Log(_residuals[count - 1] / _residuals[count]) / Math.Log(1 + byChance);
    }

    /// <summary>What the last of this many rows gains, over what the next would. It is 0 where either is unknown.</summary>
    public double Gap(int count) => count > first && count < Last ? Gain(count) / Gain(count + 1) : 0;

    /// <summary>What up to as many rows again would gain, as long as each is worth more than chance.</summary>
    public double FurtherGain(int count)
    {
        int end = count;
        while (end < Math.Min(Last, 2 * count) && Worth(end + 1) > 1)
        {
            end++;
        }

        return _residuals[count] - _residuals[end];
    }

    /// <summary>The count up to this one that is clearly the last, if any is.</summary>
    /// <param name="most">One more row would split a source, unless this is the last count.</param>
    /// <param name="rank">The directions of the signal, if they show.</param>
    public int? Clearest(int most, int? rank)
    {
        (int? clearest, double best) = (null, ClearRatio);
        for (int count = first + 1; count <= most; count++)
        {
            // When few columns are left, the residual falls to whatever they cannot reach, and that is no elbow.
            if (clearest is not null && 2 * count > statistics.Choices)
            {
                break;
            }

            bool isFullSignal = _residuals[count] < LeftByTheRank * signalSquared || (count == most && most < Last);
            double ratio = Math.Max(Ratio(count, rank), _dimensions[count] == rank && isFullSignal && Worth(count) > 1 ? RatioOfTheRank : 0);
            bool isBeyondChance = statistics.Evidence(_dimensions[count], count, _residuals[count], signalSquared) > Statistics.ClearEvidence;
            (clearest, best) = ratio > best && isBeyondChance ? (count, ratio) : (clearest, best);
        }

        return clearest;
    }

    /// <summary>The count up to this one, and to half the dimension, with the most evidence. It is the first if none has clear evidence.</summary>
    public int Likeliest(int most)
    {
        (int likeliest, double best) = (first, Statistics.ClearEvidence);
        for (int count = first + 1; count <= most && (count == 1 || 2 * _dimensions[count] <= statistics.Dimension); count++)
        {
            double evidence = statistics.Evidence(_dimensions[count], count, _residuals[count], signalSquared);
            (likeliest, best) = evidence > best ? (count, evidence) : (likeliest, best);
        }

        return likeliest;
    }

    private double Gain(int count) => Math.Max(_residuals[count - 1] - _residuals[count], exactSquared);

    private double Ratio(int count, int? rank)
    {
        if (count == Last)
        {
            return _residuals[count] <= exactSquared ? Worth(count) : 0;
        }

        // Below the rank, a direction is still waiting for its row.
        if (_dimensions[count] < rank && Worth(count + 1) > 1)
        {
            return 0;
        }

        double next = 1;
        for (int ahead = count + 1; ahead <= Math.Min(Last, count + RowsAhead); ahead++)
        {
            next = Math.Max(next, Worth(ahead));
        }

        return Worth(count) / next;
    }
}
