namespace Owl.Solver.Criteria;

/// <summary>What the singular values of an M×K matrix say about white noise in it.</summary>
/// <param name="Variance">The variance of one entry. Zero when the matrix is short of full rank.</param>
/// <param name="Rank">The number of singular values above the floor.</param>
/// <param name="Samples">The number of entries that the variance rests on.</param>
/// <param name="IsPlain">Whether it is so long and so far below the signal that it can be nothing else.</param>
internal readonly record struct NoiseFloor(double Variance, int Rank, double Samples, bool IsPlain)
{
    public const double FewestSamples = 24;

    private const int FewestFloorValues = 4;
    private const int MostQuietValues = 4;

    // A floor is believed only under a clear step. Signals of full rank also have a tail.
    private const double Step = 2;

    // A level given by hand may be this far off in variance, besides what chance does to the floor.
    private const double GivenSlack = 1.15;

    // Signals of unequal strength can look like a floor, so one that is not plain counts only within this factor of the given variance.
    private const double NearEnough = 4;

    /// <summary>Whether this floor rules out noise of the given variance.</summary>
    public bool Contradicts(double given)
    {
        double ratio = given / Variance;
        double slack = GivenSlack + (5 * Math.Sqrt(2 / Samples));
        bool isOff = ratio > slack || ratio < 1 / slack;
        return isOff && (IsPlain || ratio > 1 / NearEnough);
    }

    /// <summary>The largest singular value that noise of this variance alone would give.</summary>
    public static double Edge(double variance, int rows, int columns) => Math.Sqrt(variance) * (Math.Sqrt(rows) + Math.Sqrt(columns));

    /// <summary>Whether these could be all the singular values of white noise of this shape.</summary>
    public static bool IsFlat(ReadOnlySpan<double> values, int rows, int columns)
    {
        double variance = Vectors.SquaredNorm(values) / rows / columns;
        double deviation = Math.Sqrt(variance);

        // The extreme values wander about their edges by less than one deviation.
        double top = Edge(variance, rows, columns) + deviation;
        double bottom = deviation * (Math.Abs(Math.Sqrt(rows) - Math.Sqrt(columns)) - 1);
        return values[0] <= top && values[^1] >= bottom;
    }

    /// <summary>All that lies below this rank, taken for a floor whatever it looks like.</summary>
    public static NoiseFloor Below(int rank, ReadOnlySpan<double> values, int rows, int columns)
    {
        double samples = (double)(rows - rank) * (columns - rank);
        return new NoiseFloor(Vectors.SquaredNorm(values[rank..]) / samples, rank, samples, IsPlain: false);
    }

    /// <summary>The floor among the directions that the matrix has. A copied signal or a mean reference takes one away, and leaves the noise.</summary>
    public static NoiseFloor? FindAmong(ReadOnlySpan<double> values, int rows, int columns) =>
        Find(values, Math.Max(rows, columns), values.Length);

    /// <summary>The floor below the given rank, or else one that may lack a few directions or have a few quiet ones, as a discounted sensor leaves.</summary>
    public static NoiseFloor? FindDespiteFlaws(ReadOnlySpan<double> values, int rows, int columns, int? givenRank)
    {
        if (givenRank is { } rank && rank < values.Length)
        {
            return Below(rank, values, rows, columns);
        }

        NoiseFloor? floor = null;
        for (int quiet = 0; floor is null && quiet <= Math.Min(MostQuietValues, values.Length / 8); quiet++)
        {
            floor = FindAmong(values[..^quiet], rows, columns);
        }

        bool lacksMost = 2 * values.Length <= Math.Min(rows, columns);
        return floor ?? (lacksMost ? Find(values, rows, columns) : null);
    }

    /// <summary>The floor, or null if the values show none.</summary>
    public static NoiseFloor? Find(ReadOnlySpan<double> values, int rows, int columns)
    {
        int order = Math.Min(rows, columns);
        if (values.Length < order)
        {
            return new NoiseFloor(0, values.Length, (double)(rows - values.Length) * (columns - values.Length), IsPlain: true);
        }

        for (int rank = 0; rank <= order - FewestFloorValues; rank++)
        {
            (int m, int k) = (rows - rank, columns - rank);
            double samples = (double)m * k, variance = Vectors.SquaredNorm(values[rank..]) / samples;
            if (samples >= FewestSamples && IsFlat(values[rank..], m, k))
            {
                // A long flat tail is a floor even if the weakest signal is close above it.
                bool isLong = order - rank >= 2 * FewestFloorValues, hasStep = rank > 0 && values[rank - 1] >= Step * values[rank];
                bool isClear = hasStep || (isLong && 2 * rank <= order && values[0] >= Step * Step * values[rank]);
                return isClear ? new NoiseFloor(variance, rank, samples, IsPlain: isLong && hasStep) : null;
            }
        }

        return null;
    }
}
