namespace Owl.Solver.Criteria;

/// <summary>What the singular values of an M×K matrix say about white noise in it.</summary>
/// <param name="Variance">The variance of one entry. Zero when the matrix has at most half of full rank, and no floor.</param>
/// <param name="Rank">The number of singular values above the floor.</param>
/// <param name="Samples">The number of entries that the variance rests on.</param>
/// <param name="IsPlain">Whether it is so long and so far below the signal that it can be nothing else.</param>
internal readonly record struct NoiseFloor(double Variance, int Rank, double Samples, bool IsPlain)
{
    public const double FewestSamples = 24;
    public const int FewestFloorValues = 4;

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

    /// <summary>Whether these could be all the singular values of white noise whose longer side has so many rows.</summary>
    public static bool IsFlat(ReadOnlySpan<double> values, int rows)
    {
        int columns = values.Length;
        double variance = Vectors.SquaredNorm(values) / rows / columns;
        double deviation = Math.Sqrt(variance);

        // The extreme values wander about their edges by less than one deviation.
        double top = Edge(variance, rows, columns) + deviation;
        double bottom = deviation * (Math.Abs(Math.Sqrt(rows) - Math.Sqrt(columns)) - 1);
        return values[0] <= top && values[^1] >= bottom;
    }

    /// <summary>The floor, or null if the values show none.</summary>
    /// <param name="values">Those above rounding error.</param>
    /// <param name="rows">M.</param>
    /// <param name="columns">K.</param>
    /// <param name="givenRank">If set, all that lies below it is the floor, whatever it looks like.</param>
    /// <param name="mayHaveQuietValues">Whether the last few may lie under the floor, as discounted sensors leave them.</param>
    public static NoiseFloor? Find(ReadOnlySpan<double> values, int rows, int columns, int? givenRank = null, bool mayHaveQuietValues = false)
    {
        bool lacksMost = 2 * values.Length <= Math.Min(rows, columns);
        if (givenRank is { } rank && rank < values.Length && !lacksMost)
        {
            return Below(rank, values, rows, columns);
        }

        for (int quiet = 0; quiet <= (mayHaveQuietValues ? values.Length / 8 : 0); quiet++)
        {
            if (FlatTail(values[..^quiet], rows, columns) is { } floor && (floor.IsPlain || !lacksMost))
            {
                return floor;
            }
        }

        // Noise fills all directions but the few that centring or a reference takes away.
        return lacksMost ? new NoiseFloor(0, values.Length, (double)(rows - values.Length) * (columns - values.Length), IsPlain: true) : null;
    }

    /// <summary>The shape of the white noise that would fill so many directions. Centring, for one, leaves noise with one signal fewer.</summary>
    public static (int Rows, int Columns) ShapeOf(int directions, int rows, int columns) => rows >= columns ? (rows, directions) : (directions, columns);

    private static NoiseFloor Below(int rank, ReadOnlySpan<double> values, int rows, int columns)
    {
        double samples = (double)(Math.Max(rows, columns) - rank) * (values.Length - rank);
        return new NoiseFloor(Vectors.SquaredNorm(values[rank..]) / samples, rank, samples, IsPlain: false);
    }

    private static NoiseFloor? FlatTail(ReadOnlySpan<double> values, int rows, int columns)
    {
        int order = values.Length;
        for (int rank = 0; rank <= order - FewestFloorValues; rank++)
        {
            NoiseFloor floor = Below(rank, values, rows, columns);
            if (floor.Samples >= FewestSamples && IsFlat(values[rank..], Math.Max(rows, columns) - rank))
            {
                // A long flat tail is a floor even if the weakest signal is close above it.
                bool isLong = order - rank >= 2 * FewestFloorValues, hasStep = rank > 0 && values[rank - 1] >= Step * values[rank];
                bool isClear = hasStep || (isLong && 2 * rank <= order && values[0] >= Step * Step * values[rank]);
                return isClear ? floor with { IsPlain = isLong && hasStep } : null;
            }
        }

        return null;
    }
}
