using Owl.Solver.Execution;
using Owl.Solver.Selection;

namespace Owl.Solver.Prediction;

/// <summary>A recipe, and the held-out errors that chose it.</summary>
/// <param name="Recipe">What was chosen.</param>
/// <param name="Curve">The error at each count.</param>
/// <param name="Observations">The effective rows times the independent targets.</param>
/// <param name="Evidence">The square of how many deviations the best model was above chance, or 0 if the folds disagree.</param>
internal sealed record Tuning(Recipe Recipe, HeldOutPoint[] Curve, double Observations, double Evidence)
{
    /// <summary>Three deviations. The best of the models that are tried passes this on about one table of noise in ten.</summary>
    public const double LeastEvidence = 9;

    // Five deviations, which it does not. An honest score has no such choice, so two are enough for that.
    private const double PlainEvidence = 25;
    private const double LeastEvidenceOfAScore = 4;

    public bool FoundNothing => Evidence <= LeastEvidence;

    /// <summary>Whether it takes a score of the whole procedure to tell the model from luck.</summary>
    public bool IsDoubtful => !FoundNothing && Evidence < PlainEvidence;

    /// <summary>Whether such a score is not clearly better than chance.</summary>
    public bool IsChance(double heldOutError) => -2 * Observations * Math.Log(heldOutError) < LeastEvidenceOfAScore;
}

/// <summary>
/// Chooses the ridge, the refit's ridge and the count by cross-validation. Greedy paths under several ridges come first. Where
/// they show that the data needs little shrinking, a closer fit pays, and full searches under weak ridges are tried too.
/// </summary>
internal sealed class Tuner<T>(Folds<T> folds, ColumnRoles roles, int? count, SelectionOptions options, Clock clock)
    where T : unmanaged, INumberBase<T>
{
    public const int MostColumns = 1024;

    private const string Rule = "The count is the smallest whose held-out error is within one standard error of the lowest, fold by fold.";
    private const int FirstLimit = 32;

    // The path is made longer while the count lies beyond this share of it.
    private const double NearTheEnd = 0.6;

    // The best all-round ridge.
    private const double DefaultRidge = 1;

    // More columns want more shrinking. This was the best rate over ten tables of genes, signals and images.
    private const double UsualRidgePerColumn = 0.125;

    // A ridge up to this is weak. A refit that wants no more than the second shows precise data.
    private const double WeakRidge = 1e-3;
    private const double LightRefit = 0.03;

    private static readonly double[] GreedyRidges = [3, 1, 0.3, 0.03, WeakRidge];
    private static readonly double[] WeakRidges = [0, 1e-7, 1e-5, WeakRidge];
    private static readonly double[] Refits = [3, 1, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 0];

    private readonly Trials<T> _trials = new(folds, roles, count ?? roles.Required.Length, options, clock);

    /// <summary>For when there is no time to choose.</summary>
    public Recipe Untuned => Attempts([DefaultRidge], count ?? Math.Max(1, roles.Required.Length), isGreedy: true)[0].Recipe;

    /// <param name="withheld">A fold that is to have no part in the choice.</param>
    public Tuning Choose(int? withheld)
    {
        if (BestGreedy(withheld) is not { } greedy)
        {
            return new Tuning(Untuned, [], 0, double.PositiveInfinity);
        }

        double observations = Rows(withheld) * folds.Plan.EffectiveShare * greedy.EffectiveTargets;
        double evidence = clock.IsUp ? double.PositiveInfinity : Evidence(greedy, observations);
        bool nothingPredicts = evidence <= Tuning.LeastEvidence;
        Contender winner = greedy;
        if (!nothingPredicts && (greedy.Ridge <= WeakRidge || greedy.BestRefit <= LightRefit) && BestFull(greedy.BestCount, withheld) is { } full)
        {
            winner = Prefers(full, greedy) ? full : greedy;
        }

        int chosen = count ?? (nothingPredicts ? roles.Required.Length : Math.Max(1, winner.Count));
        Recipe recipe = winner.Recipe(chosen) with
        {
            Persists = winner != greedy,
            Rival = count is null || options.Ridge is not null || winner.Ridge == 0 ? null : (winner.Best.Total, folds.Plan.EffectiveShare),
        };
        return new Tuning(recipe, [.. winner.Curve], observations, evidence);
    }

    // Under a strong ridge a full search predicts no better than a greedy one, so it must earn its place.
    private static bool Prefers(Contender full, Contender greedy) =>
        full.Best.Beats(greedy.Best) || (!greedy.Best.Beats(full.Best) && (greedy.Ridge <= WeakRidge || full.Count < greedy.Count));

    private long Rows(int? withheld) => folds.Rows(folds.All.Where(fold => fold != withheld));

    private Contender? BestGreedy(int? withheld)
    {
        int most = Math.Max(Math.Max(1, roles.Required.Length), (int)Math.Min(Math.Min(roles.Offered, MostColumns), Rows(withheld)));
        Contender? best = null;
        for (int limit = count ?? Math.Min(most, roles.Required.Length + FirstLimit); ; limit = Math.Min(most, 2 * limit))
        {
            Contender[] all = _trials.Run(Attempts(GreedyRidges, limit, isGreedy: true), withheld);
            if (all.Length == 0 || (clock.IsUp && best is not null))
            {
                return best;
            }

            // The weak ridge is last, and wins only clearly: by chance it overfits more often than it helps.
            Contender[] strong = [.. all.Take(Math.Max(1, all.Length - 1))];
            Contender lowest = strong.MinBy(contender => contender.Best.Total)!;
            best = count is null ? lowest : NearestToUsual(strong, lowest);
            best = all[^1].Best.Beats(best.Best) ? all[^1] : best;
            if (count is not null || limit == most || best.Count <= NearTheEnd * limit)
            {
                return best;
            }
        }
    }

    // Held-out errors tell strong ridges apart only roughly, so the usual one for the count stands unless it is clearly worse.
    private static Contender NearestToUsual(Contender[] all, Contender lowest) => all
        .Where(contender => contender == lowest || contender.Best.Total <= lowest.Best.Total + lowest.Best.Noise)
        .MinBy(contender => Math.Abs(Math.Log(contender.Ridge / (UsualRidgePerColumn * contender.Limit))))!;

    // Least squares stands unless a ridge is clearly better.
    private Contender? BestFull(int limit, int? withheld)
    {
        Contender[] all = _trials.Run(Attempts(WeakRidges, Math.Max(1, limit), isGreedy: false), withheld);
        if (clock.IsUp)
        {
            return null;
        }

        Contender lowest = all.MinBy(contender => contender.Best.Total)!;
        return lowest.Best.Beats(all[0].Best, standardErrors: 2) ? lowest : all[0];
    }

    // In noise, the rows times the independent targets times the share that is explained is about χ² with one degree of freedom.
    // Rows may depend on each other in ways that were not seen, so the folds must agree too.
    private static double Evidence(Contender contender, double observations)
    {
        FoldErrors best = Enumerable.Range(0, contender.Limit + 1).Select(contender.At).MinBy(errors => errors.Total)!;
        FoldErrors chance = contender.At(0);
        return best.Beats(chance) ? observations * Math.Log(chance.Total / best.Total) : 0;
    }

    private Attempt[] Attempts(double[] ridges, int limit, bool isGreedy)
    {
        var recipe = new Recipe(new SelectionGoal(limit, null)) { IsGreedy = isGreedy, IsTuned = true, CountRule = count is null ? Rule : null };
        return options.Ridge is { } given
            ? [new Attempt(recipe with { Ridge = given, RefitRidge = given }, [given])]
            : [.. ridges.Select(ridge => new Attempt(
                recipe with { Ridge = ridge, RefitRidge = ridge, RidgesAreRelative = true }, [.. Refits.Where(refit => refit <= ridge)]))];
    }
}
