using Owl.Solver.Criteria;

namespace Owl.Solver.Noise;

/// <summary>What an audit saw in an answer of the plain model.</summary>
[Flags]
internal enum Symptoms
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

    /// <summary>The symptoms that call for a second look.</summary>
    Troubling = Uneven | Split | WeakRows,
}

/// <summary>Where the best rows for each count stop paying.</summary>
internal readonly record struct Elbow
{
    /// <summary>How many rows it has.</summary>
    public int Size { get; init; }

    /// <summary>How many groups those are.</summary>
    public int Count { get; init; }

    /// <summary>Whether each group is one source between the places of a grid. No rows can then fit to the noise.</summary>
    public bool IsPointSources { get; init; }

    /// <summary>Whether the last row is worth far more than any that could follow. If not, the size is only the likeliest.</summary>
    public bool IsClear { get; init; }

    /// <summary>What the last row gains, over what the next would.</summary>
    public double Gap { get; init; }

    /// <summary>Whether its columns have neighbours, so that a few more rows could fit an error in them.</summary>
    public bool IsCoherent { get; init; }

    /// <summary>Whether further rows would only make up for sources that lie between columns.</summary>
    public bool IsOffGrid { get; init; }

    /// <summary>The directions of Y above its floor, if it has one.</summary>
    public int? Rank { get; init; }

    /// <summary>The variance of the noise alone, as far as it can be told from other misfit.</summary>
    public double Variance { get; init; }
}

/// <summary>Does the plain model stand, or are its weaker rows the work of an error in A?</summary>
internal static class ModelChoice
{
    /// <summary>Among columns that do not overlap, only a gap this wide overrules rows that fit.</summary>
    public const double WideGap = 100;

    /// <summary>With this many sensors for each row, the rows cannot absorb what bad sensors add.</summary>
    public const int SensorsPerSafeRow = 4;

    // A source too faint to raise the rank takes a row or two. More than that is an error in A as well.
    private const int FewExtraRows = 2;

    // Such rows have passed a test of their own, so a mild sign of their direction is enough, unless the grid explains them too.
    private const double MildDeviations = 2;
    private const double StrictDeviations = 3.5;

    /// <summary>Whether a few rows leave an even residual. Weights could then only hide the signal of some of them.</summary>
    public static bool ClearsTheSensors(in SolveReport plain, Symptoms symptoms, int sensors) =>
        Fits(plain, symptoms) && !symptoms.Has(Symptoms.Uneven) && SensorsPerSafeRow * plain.SupportSize <= sensors;

    /// <summary>Whether the rows up to the elbow are the better answer.</summary>
    /// <param name="elbow">Where rows stop paying.</param>
    /// <param name="plain">The plain model's report.</param>
    /// <param name="symptoms">What its audit saw.</param>
    /// <param name="ownDirection">By how many deviations its further rows explain more than noise below Y's floor.</param>
    public static bool Overrules(in Elbow elbow, in SolveReport plain, Symptoms symptoms, double ownDirection = 0)
    {
        if (plain.Doubt is Doubt.Interrupted or Doubt.NotTested)
        {
            return false;
        }

        // With no floor under Y, a few strong rows that leave more than a given level are as good as a fit.
        bool fits = Fits(plain, symptoms) || (plain.IsRoughlySparse && elbow.Rank is null);
        if (!fits || (elbow.IsPointSources && !plain.IsCertified))
        {
            return true;
        }

        double extra = ExtraGroups(plain, elbow);
        bool looksLikeOne = symptoms.Has(Symptoms.Split) || elbow.IsOffGrid;
        bool isFaintSource = extra <= FewExtraRows && ownDirection > (looksLikeOne ? StrictDeviations : MildDeviations);
        return elbow.IsClear && extra > 0 && !isFaintSource && ExtraRowsFitAnError(plain, symptoms, elbow);
    }

    /// <summary>The same where a count was given. Least squares lets a strong source's misfit take rows from weaker ones.</summary>
    public static bool OverrulesCount(in Elbow elbow, int count, in SolveReport plain, Symptoms symptoms) =>
        elbow.IsClear && elbow.Count == count && (plain.Doubt == Doubt.DoesNotFit || symptoms.Has(Symptoms.Split) || (elbow.IsPointSources && !plain.IsCertified));

    /// <summary>Whether the plain model's rows fade into the misfit, with no floor under them and no clear last one.</summary>
    public static bool Fades(in SolveReport plain, in Elbow elbow)
    {
        bool endsClearly = elbow.Rank is not null || plain.SupportSize == 0 || (elbow.IsClear && 2 * elbow.Size > plain.SupportSize);
        return !endsClearly && plain.Doubt is not (Doubt.None or Doubt.Interrupted);
    }

    // Enum.HasFlag allocates until the JIT has optimised its caller.
    public static bool Has(this Symptoms symptoms, Symptoms symptom) => (symptoms & symptom) != 0;

    private static double ExtraGroups(in SolveReport plain, in Elbow elbow) => (double)(plain.SupportSize - elbow.Size) * Math.Max(1, elbow.Count) / Math.Max(1, elbow.Size);

    // A fit that leaves most equations spare is no chance, even if it takes every row.
    private static bool Fits(in SolveReport plain, Symptoms symptoms) =>
        plain.Status == SolveStatus.Converged || (plain.Doubt == Doubt.CouldBeChance && symptoms.Has(Symptoms.Tall));

    private static bool ExtraRowsFitAnError(in SolveReport plain, Symptoms symptoms, in Elbow elbow)
    {
        bool isStrained = !plain.IsCertified || symptoms.Has(Symptoms.Uneven);
        if (elbow.IsOffGrid && isStrained)
        {
            return true;
        }

        // Rows that fit an error in A gain less and less, down to the noise. So if the weakest is far above an even residual, all are real.
        if (!symptoms.Has(Symptoms.Tapering) && !symptoms.Has(Symptoms.Uneven))
        {
            return false;
        }

        // Among columns that do not overlap, an error in A is like noise, and takes many rows to fit.
        bool areMany = isStrained && ExtraGroups(plain, elbow) > Math.Max(FewExtraRows, elbow.Count / 4);
        if (elbow.Size == elbow.Rank)
        {
            return areMany || symptoms.Has(Symptoms.Split) || (elbow.IsCoherent && elbow.Gap > Strengths.CoreGap) || (isStrained && elbow.Gap > WideGap);
        }

        bool isOverfitted = elbow.Rank is not null && (symptoms.Has(Symptoms.Split) || plain.Doubt == Doubt.NotUnique);
        bool hasWideGap = elbow.Gap > WideGap && (symptoms.Has(Symptoms.Uneven) || !symptoms.Has(Symptoms.Tall));
        return areMany && (isOverfitted || hasWideGap);
    }
}
