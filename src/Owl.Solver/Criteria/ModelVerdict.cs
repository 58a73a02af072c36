namespace Owl.Solver.Criteria;

/// <summary>What an audit saw in an answer of the plain model.</summary>
[Flags]
internal enum Signs
{
    None = 0,

    /// <summary>The residual differs by sensor or by signal, or has outliers.</summary>
    Uneven = 1,

    /// <summary>Two neighbouring columns carry the same waveform.</summary>
    Split = 2,

    /// <summary>Some rows may only be mending a flaw of the others.</summary>
    WeakRows = 4,

    /// <summary>The weakest row gains little more than chance would.</summary>
    Tapering = 8,

    /// <summary>There are over twice as many measurements as rows to choose from.</summary>
    Tall = 16,

    /// <summary>The signs that call for a second look.</summary>
    Troubling = Uneven | Split | WeakRows,
}

/// <summary>Where the best rows for each count stop paying.</summary>
internal readonly record struct Elbow
{
    public int Size { get; init; }

    /// <summary>Whether the last row is worth far more than any that could follow. If not, the size is only the likeliest.</summary>
    public bool IsClear { get; init; }

    /// <summary>What the last row gains, over what the next would.</summary>
    public double Gap { get; init; }

    /// <summary>Whether its columns have neighbours, so that a few more rows could mend an error in them.</summary>
    public bool IsCoherent { get; init; }

    /// <summary>Whether further rows would only make up for sources that lie between columns.</summary>
    public bool IsOffGrid { get; init; }

    /// <summary>The directions of Y above its floor, if it has one.</summary>
    public int? Rank { get; init; }

    /// <summary>The variance of the noise alone, as far as it can be told from other misfit.</summary>
    public double Variance { get; init; }
}

/// <summary>Does the plain model stand, or are its weaker rows the work of an error in A?</summary>
internal static class ModelVerdict
{
    /// <summary>Rows this many times weaker than the others, that add no direction to Y, are an error in the others' columns.</summary>
    public const double CoreGap = 10;

    /// <summary>Without that sign, only a gap this wide overrules rows that fit.</summary>
    public const double WideGap = 100;

    /// <summary>With this many sensors for each row, the rows cannot absorb what bad sensors add.</summary>
    public const int SensorsPerSafeRow = 4;

    // A source too faint to raise the rank takes a row or two. More than that is an error in A as well.
    private const int FewExtraRows = 2;

    // Such rows have passed a test of their own, so a mild sign of their direction is enough, unless the grid explains them too.
    private const double MildDeviations = 2;
    private const double StrictDeviations = 3.5;

    /// <summary>Whether a few rows leave an even residual. Weights could then only hide the signal of some of them.</summary>
    public static bool ClearsTheSensors(in SolveReport plain, Signs signs, int sensors) =>
        Fits(plain, signs) && !signs.Has(Signs.Uneven) && SensorsPerSafeRow * plain.SupportSize <= sensors;

    /// <summary>Whether the rows up to the elbow are the better answer.</summary>
    /// <param name="elbow">Where rows stop paying.</param>
    /// <param name="plain">The plain model's report.</param>
    /// <param name="signs">What its audit saw.</param>
    /// <param name="ownDirection">By how many deviations its further rows explain more than noise below Y's floor.</param>
    public static bool Overrules(in Elbow elbow, in SolveReport plain, Signs signs, double ownDirection = 0)
    {
        if (plain.Doubt is Doubt.Interrupted or Doubt.NotTested)
        {
            return false;
        }

        if (!Fits(plain, signs))
        {
            return true;
        }

        int extra = plain.SupportSize - elbow.Size;
        bool looksLikeOne = signs.Has(Signs.Split) || elbow.IsOffGrid;
        bool isFaintSource = extra <= FewExtraRows && ownDirection > (looksLikeOne ? StrictDeviations : MildDeviations);
        return elbow.IsClear && extra > 0 && !isFaintSource && ExtraRowsMend(plain, signs, elbow);
    }

    /// <summary>Whether the plain model's rows fade into the misfit, with no floor under them and no clear last one.</summary>
    public static bool Fades(in SolveReport plain, in Elbow elbow)
    {
        bool endsClearly = elbow.Rank is not null || plain.SupportSize == 0 || (elbow.IsClear && 2 * elbow.Size > plain.SupportSize);
        return !endsClearly && plain.Doubt is not (Doubt.None or Doubt.Interrupted);
    }

    // Enum.HasFlag allocates until the JIT has optimised its caller.
    public static bool Has(this Signs signs, Signs sign) => (signs & sign) != 0;

    // A fit that leaves most equations spare is no chance, even if it takes every row.
    private static bool Fits(in SolveReport plain, Signs signs) =>
        plain.Status == SolveStatus.Converged || (plain.Doubt == Doubt.CouldBeChance && signs.Has(Signs.Tall));

    private static bool ExtraRowsMend(in SolveReport plain, Signs signs, in Elbow elbow)
    {
        bool isStrained = !plain.IsCertified || signs.Has(Signs.Uneven);
        if (elbow.IsOffGrid && isStrained)
        {
            return true;
        }

        // Rows that mend go on until they sink into the noise. Those that end far above an even residual are real.
        if (!signs.Has(Signs.Tapering) && !signs.Has(Signs.Uneven))
        {
            return false;
        }

        // Among columns that do not overlap, an error in A is like noise, and takes many rows to fit.
        bool areMany = isStrained && plain.SupportSize > elbow.Size + Math.Max(FewExtraRows, elbow.Size / 4);
        if (elbow.Size == elbow.Rank)
        {
            return areMany || signs.Has(Signs.Split) || (elbow.IsCoherent && elbow.Gap > CoreGap) || (isStrained && elbow.Gap > WideGap);
        }

        bool isOverfitted = elbow.Rank is not null && (signs.Has(Signs.Split) || plain.Doubt == Doubt.NotUnique);
        bool hasWideGap = elbow.Gap > WideGap && (signs.Has(Signs.Uneven) || !signs.Has(Signs.Tall));
        return areMany && (isOverfitted || hasWideGap);
    }
}
