using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Noise;

/// <summary>What the test of rows says of one support for several pairs.</summary>
/// <param name="Weakest">The place of the unlocked group that is needed least, or −1.</param>
/// <param name="Margin">Its worth over what chance gives at the false alarm. Above 1, all the groups are needed.</param>
/// <param name="CertainMargin">The same at a certificate's risk.</param>
/// <param name="Flaw">What the residuals show beside white noise, or <see cref="Doubt.None"/>.</param>
internal readonly record struct PairsVerdict(int Weakest, double Margin, double CertainMargin, Doubt Flaw);

/// <summary>
/// Puts each chosen group to the <see cref="RowTest"/> in every pair, and joins the chances by Fisher's method: their logarithms add up
/// to a χ². A pair of noise then costs two degrees of freedom for each look, however loud or large it is.
/// </summary>
/// <param name="context">The solver's.</param>
/// <param name="rules">Those of the support.</param>
/// <param name="pairs">All of them.</param>
/// <param name="choices">How many independent ones chance has.</param>
internal sealed class PairsTest<T>(Context<T> context, RowRules rules, Pair<T>[] pairs, double choices)
    where T : unmanaged, INumberBase<T>
{
    // Chance shows a flaw in a few pairs of a thousand.
    private const double FlawedShare = 0.02;

    // The rows of a tally, which has a column for each chosen group.
    private const int Surprises = 0;
    private const int Looks = 1;
    private const int Shares = 2;

    public long ScratchElements
    {
        get
        {
            (long m, long sensors) = (context.Shape.Rank, context.Shape.Sensors);
            return Likelihood<T>.ScratchElements(m, sensors, Math.Min(2 * sensors, context.Shape.Signals)) + (4 * m * sensors) + (12L * context.Shape.Columns);
        }
    }

    private Workspace Workspace => context.Workspace;

    /// <param name="fit">The support.</param>
    /// <param name="leastError">That of its atoms, squared.</param>
    /// <param name="shares">Receives, for each chosen group, the share of all the squared Y that only it explains.</param>
    public PairsVerdict Run(PairsFit<T> fit, double leastError, Span<double> shares)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<double> tally = Workspace.Matrix<double>(3, fit.Chosen.Length);
        (int inexact, int uneven, double whole) = (0, 0, 0);
        tally.Clear();
        foreach (Pair<T> pair in pairs)
        {
            whole = double.Hypot(whole, Math.Sqrt(pair.SquaredNorm) / pair.Scale);
        }

        for (int pair = 0; pair < pairs.Length; pair++)
        {
            Doubt flaw = pairs[pair].SquaredNorm > 0 ? Add(pairs[pair], fit.ColumnsOf(pair), fit.Chosen, leastError, whole, tally) : Doubt.None;
            (inexact, uneven) = (inexact + (flaw == Doubt.InexactModel ? 1 : 0), uneven + (flaw == Doubt.UnevenNoise ? 1 : 0));
        }

        tally.Row(Shares).CopyTo(shares);
        (int weakest, double least, double leastCertain) = (-1, double.PositiveInfinity, double.PositiveInfinity);
        for (int place = fit.Fit.Locked; place < tally.Columns; place++)
        {
            double margin = shares[place] < rules.Smallest * rules.Smallest ? 0 : Margin(tally, place, rules.FalseAlarm);
            (weakest, least) = margin < least ? (place, margin) : (weakest, least);
            leastCertain = Math.Min(leastCertain, Margin(tally, place, Certificate.Risk));
        }

        bool isFlawed = inexact + uneven > FlawedShare * pairs.Length;
        return new(weakest, least, leastCertain, !isFlawed ? Doubt.None : inexact >= uneven ? Doubt.InexactModel : Doubt.UnevenNoise);
    }

    private double Margin(Block<double> tally, int place, double risk) => tally[Looks, place] is > 0 and double looks
        ? tally[Surprises, place] / looks / Tails.Limit(2 * looks, double.PositiveInfinity, Math.Log(choices / risk))
        : 0;

    // Adds one pair's figures to the tally, and returns what its residual shows.
    private Doubt Add(Pair<T> pair, IColumns<T> a, ReadOnlySpan<int> groups, double leastError, double whole, Block<double> tally)
    {
        using Workspace.Scope scope = Workspace.Open();
        Workspace.Alarm?.Check();
        Span<int> sizes = Workspace.Span<int>(groups.Length), columns = Independent(a, groups, sizes);
        if (columns.Length >= pair.Sensors)
        {
            return Doubt.None;
        }

        var premises = new Premises(pair.Sensors, pair.Signals, (int)(pair.Freedom / pair.Signals), null, pair.ExactSquared) { LeastError = leastError };
        var likelihood = new Likelihood<T>(pair.Instance.BySensor(a.Atoms(columns, Workspace), context.Algebra), pair.NarrowBySensor, premises, context.Algebra);
        Block<T> unique = likelihood.Unique(sizes);
        for (int place = 0, first = 0; place < groups.Length; first += sizes[place++])
        {
            Block<T> own = unique.RowRange(first, sizes[place]);
            (double surprise, int looks) = own.Rows == 0 ? default : likelihood.Test.Surprise(likelihood.LossOf(own, own.Top(0), own.Rows));
            tally[Surprises, place] += surprise;
            tally[Looks, place] += looks;
            tally[Shares, place] += Math.Pow(Math.Sqrt(own.SquaredNorm()) / pair.Scale / whole, 2);
        }

        return likelihood.IsExact ? Doubt.None : likelihood.HasError ? Doubt.InexactModel : likelihood.Test.IsCorrelatedBeside ? Doubt.UnevenNoise : Doubt.None;
    }

    // The columns of the groups that are independent of those before them in this A, in new scratch, and how many each group has.
    private Span<int> Independent(IColumns<T> a, ReadOnlySpan<int> groups, Span<int> sizes)
    {
        Span<int> columns = Workspace.Span<int>(rules.Groups.SizeOf(groups));
        var basis = new GrowingBasis<T>(Workspace.Matrix<T>(Math.Min(columns.Length, a.Dimension), a.Dimension));
        sizes.Clear();
        for (int place = 0; place < groups.Length; place++)
        {
            foreach (int column in rules.Groups[groups[place]])
            {
                columns[basis.Count] = column;
                sizes[place] += basis.TryAdd(a, column) ? 1 : 0;
            }
        }

        return columns[..basis.Count];
    }
}
