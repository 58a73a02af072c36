namespace Owl.Solver.Verdicts;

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

    /// <summary>The rows beyond the rank explain more than noise in the directions below the floor.</summary>
    OwnDirection = 8,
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

/// <summary>Which rows are the answer.</summary>
internal enum Ruling
{
    /// <summary>Those of the plain model.</summary>
    Plain,

    /// <summary>Those, with each split source counted once.</summary>
    Merged,

    /// <summary>Those up to the elbow.</summary>
    Elbow,
}

/// <summary>Does the plain model stand, or are its weaker rows the work of an error in A?</summary>
internal static class ModelVerdict
{
    /// <summary>Rows this many times weaker than the others, that add no direction to Y, are an error in the others' columns.</summary>
    public const double CoreGap = 10;

    /// <summary>Without that sign, only a gap this wide overrules rows that fit.</summary>
    public const double WideGap = 100;

    // A source too faint to raise the rank takes a row or two. More than that is an error in A as well.
    private const int FewExtraRows = 2;

    public static Ruling Rule(in SolveReport plain, Signs signs, in Elbow elbow)
    {
        if (plain.Doubt is Doubt.Interrupted or Doubt.NotTested)
        {
            return Ruling.Plain;
        }

        if (plain.Status != SolveStatus.Converged)
        {
            return Ruling.Elbow;
        }

        int extra = plain.SupportSize - elbow.Size;
        if (signs.Has(Signs.OwnDirection) && extra <= FewExtraRows)
        {
            return Ruling.Plain;
        }

        if (elbow.IsClear && extra > 0 && ExtraRowsMend(plain, signs, elbow))
        {
            return Ruling.Elbow;
        }

        return signs.Has(Signs.Split) ? Ruling.Merged : Ruling.Plain;
    }

    /// <summary>Whether the plain model's rows fade into the misfit, with no floor under them and no clear last one.</summary>
    public static bool Fades(in SolveReport plain, in Elbow elbow)
    {
        bool endsClearly = elbow.Rank is not null || plain.SupportSize == 0 || (elbow.IsClear && 2 * elbow.Size > plain.SupportSize);
        return !endsClearly && plain.Doubt is not (Doubt.None or Doubt.Interrupted);
    }

    // Enum.HasFlag allocates until the JIT has optimised its caller.
    public static bool Has(this Signs signs, Signs sign) => (signs & sign) != 0;

    private static bool ExtraRowsMend(in SolveReport plain, Signs signs, in Elbow elbow)
    {
        // Among columns that do not overlap, an error in A is like noise. It takes many rows to fit, and a few that fit are real.
        bool areMany = plain.SupportSize > elbow.Size + Math.Max(FewExtraRows, elbow.Size / 4);
        bool isStrained = !plain.IsCertified || signs.Has(Signs.Uneven);
        if (!elbow.IsCoherent && !(areMany && isStrained))
        {
            return false;
        }

        bool isCore = elbow.Size == elbow.Rank && (elbow.Gap > CoreGap || isStrained);
        bool isOverfitted = elbow.Rank is not null && (signs.Has(Signs.Split) || plain.Doubt == Doubt.NotUnique);
        return isCore || isOverfitted || (isStrained && (elbow.IsOffGrid || elbow.Gap > WideGap));
    }
}
