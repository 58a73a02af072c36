using Owl.Solver.Selection;

namespace Owl.Solver.Prediction;

/// <summary>
/// Chooses the kind of model, its ridges and its count by cross-validation. Greedy subsets under several ridges come first. Where they show
/// that the data needs little shrinking, a closer fit pays, and full searches under weak ridges are tried too. With no count, the ℓ2,1 path is the last rival.
/// </summary>
internal sealed class Tuner<T>(Folds<T> folds, int? count, Brief brief)
    where T : unmanaged, INumberBase<T>
{
    public const int MostColumns = 1024;

    private const string SubsetRule = "The count has the lowest held-out error, with a small price on each column.";
    private const string PathRule = "The count is that of the penalised model with the lowest held-out error, with a small price on each column.";

    // A search is made longer while its best step lies beyond this share of it.
    private const double NearTheEnd = 0.6;

    // The steps of a penalised path: those that are tried first, and the most.
    private const int FirstPathSteps = 8;
    private const int MostPathSteps = 32;

    // The best all-round ridge.
    private const double DefaultRidge = 1;

    // More columns want more shrinking. This was the best rate over ten tables of genes, signals and images.
    private const double UsualRidgePerColumn = 0.125;

    // A ridge up to this is weak. A refit that wants no more than the second shows precise data.
    private const double WeakRidge = 1e-3;
    private const double LightRefit = 0.03;

    // The relative noise of a held-out error falls as the root of the rows. The price of a factor of e in the count is this share of it.
    private const double PriceInNoise = 0.2;

    // A signal is plain once it is as large as what so many columns could gain by luck, which is 2·ln N each.
    private const double LuckyColumns = 10;

    private static readonly double[] WeakRidges = [0, 1e-7, 1e-5, WeakRidge];

    private readonly Trials<T> _trials = new(folds, brief);

    /// <summary>For when there is no time to choose.</summary>
    public Recipe Untuned => Attempts([DefaultRidge], count ?? Math.Max(1, Required), isGreedy: true)[0].Recipe;

    private SearchGrid Grid => field ??= SearchGrid.Of(folds.HoldsRows, count, units => CanOverfit(units));

    private SelectionOptions Options => brief.Options;

    private int Required => brief.Roles.Required.Length;

    // A discriminant needs a ridge that the path does not give, and categories of many levels have no quick path under squares.
    private bool TriesPath => count is null && Options is { Method: SolverMethod.Auto, Ridge: null }
        && (folds.Loss != Loss.Squares || (brief.Roles.Classes.Length == 0 && (folds.HoldsRows || !Storage.MayHaveManyLevels(brief.Roles))));

    /// <param name="withheld">A fold that is to have no part in the choice.</param>
    public Tuning Choose(int? withheld)
    {
        if ((Options.Method == SolverMethod.L21 ? BestPath(withheld, null) : BestGreedy(Grid.Ridges, withheld)) is not { } first)
        {
            return new Tuning(Untuned, [], 0, double.PositiveInfinity);
        }

        double observations = Rows(withheld) * folds.Plan.EffectiveShare * first.EffectiveTargets;
        double evidence = brief.Clock.IsUp ? double.PositiveInfinity : Evidence(first, observations);
        if (evidence <= Tuning.LeastEvidence)
        {
            return new Tuning(first.Subset(count ?? Required) with { Rival = RivalTo(first) }, [.. first.Curve], observations, evidence);
        }

        Contender winner = first.Attempt.IsPenalized ? first : !folds.HoldsRows ? Fuller(first, withheld) : Weaker(Finer(first, withheld), evidence, withheld);
        if (TriesPath && CanOverfit(winner.Count) && BestPath(withheld, winner) is { } path)
        {
            winner = Excess(path, winner) < 0 && path.Best.Beats(winner.Best) ? path : winner;
        }

        Recipe recipe = winner.Recipe with { Rival = RivalTo(winner) };
        return new Tuning(
            !folds.HoldsRows ? recipe with { Persists = !recipe.IsGreedy } : recipe with { IsGreedy = count is null || winner.Ridge > LightRefit },
            [.. winner.Curve],
            observations,
            evidence);
    }

    // Under a strong ridge a full search predicts no better than a greedy one, so it must earn its place.
    private static bool Prefers(Contender full, Contender greedy) =>
        full.Best.Beats(greedy.Best) || (!greedy.Best.Beats(full.Best) && (greedy.Ridge <= WeakRidge || full.Count < greedy.Count));

    // Held-out errors tell strong ridges apart only roughly, so the usual one for the count stands unless it is clearly worse.
    private static Contender NearestToUsual(Contender[] all, Contender lowest) => all
        .Where(contender => contender == lowest || contender.Best.Total <= lowest.Best.Total + lowest.Best.Noise)
        .MinBy(contender => Math.Abs(Math.Log(contender.Ridge / (UsualRidgePerColumn * contender.Limit))))!;

    // In noise, the rows times the independent targets times the share that is explained is about χ² with one degree of freedom.
    // Rows may depend on each other in ways that were not seen, so the folds must agree too.
    private static double Evidence(Contender contender, double observations) =>
        contender.Lowest.Beats(contender.Chance) ? observations * Math.Log(contender.Chance.Total / contender.Lowest.Total) : 0;

    // Where each refit is a fit, a longer search tries only the best so far and its neighbours.
    private static Attempt AboutBestRefit(Attempt attempt, Contender shorter) =>
        attempt with { Refits = [.. attempt.Refits.Where((_, place) => Math.Abs(place - attempt.Refits.IndexOf(shorter.BestRefit)) <= 1)] };

    // Below 0, a penalised model predicts so much better than a subset that it is worth any further columns.
    private double Excess(Contender path, Contender subset) =>
        Math.Log(path.Best.Total / subset.Best.Total) + (Grid.PathPrice * Math.Max(0, Math.Log(path.Count / subset.Count)));

    private (double, double)? RivalTo(Contender winner) =>
        folds.HoldsRows || count is null || Options.Ridge is not null || winner.Ridge == 0 ? null : (winner.Best.Total, folds.Plan.EffectiveShare);

    // Each class has coefficients of its own, which only its share of the rows pins down.
    private bool CanOverfit(double units) => Overfitting.CanMatter(
        (int)Math.Clamp(units, 1, Math.Max(1, brief.Roles.Offered)), brief.Roles.Offered, brief.Roles.Groups.Largest, Rows(null) * folds.Plan.EffectiveShare * folds.RarestShare);

    private long Rows(int? withheld) => folds.Rows(folds.All.Where(fold => fold != withheld));

    private Contender[] Try(Attempt[] attempts, int? withheld)
    {
        double price = PriceInNoise / Math.Sqrt(Rows(withheld) * folds.Plan.EffectiveShare);
        return [.. _trials.Run(attempts, withheld).Zip(attempts, (scores, attempt) => new Contender(attempt, scores, count ?? Required, price))];
    }

    private Contender? BestGreedy(double[] offered, int? withheld)
    {
        int most = Math.Max(Math.Max(1, Required), (int)Math.Min(Math.Min(brief.Roles.Offered, MostColumns), Rows(withheld)));
        Contender[] all = [];
        bool IsOpen(Contender contender) => contender.Limit < most && contender.Count > NearTheEnd * contender.Limit;
        for (int limit = count ?? Math.Min(most, Required + Grid.FirstLimit); ; limit = Math.Min(most, 2 * limit))
        {
            // A search that has passed its best is not taken further.
            double[] ridges = all.Length == 0 ? offered : [.. all.Where(IsOpen).Select(contender => contender.Ridge)];
            Attempt[] attempts = Attempts(ridges, limit, isGreedy: true);
            Contender[] longer = Try(all is [var lone] && !Grid.HasEveryCount ? [AboutBestRefit(attempts[0], lone)] : attempts, withheld);
            if (longer.Length == 0 || (brief.Clock.IsUp && all.Length > 0))
            {
                return all.Length == 0 ? null : Winner(all);
            }

            all = all.Length == 0 ? longer : [.. all.Select(old => Array.Find(longer, contender => contender.Ridge == old.Ridge) ?? old)];
            if (count is not null || !(IsOpen(Winner(all)) || IsOpen(all[0])))
            {
                return Winner(all);
            }
        }
    }

    // The weak ridge is last, and wins only clearly: by chance it overfits more often than it helps.
    private Contender Winner(Contender[] all)
    {
        Contender[] strong = [.. all.Take(Math.Max(1, all.Length - 1))];
        Contender lowest = strong.MinBy(contender => contender.Cost)!, best = count is null ? lowest : NearestToUsual(strong, lowest);
        return all[^1].Best.Beats(best.Best) ? all[^1] : best;
    }

    private Contender Fuller(Contender greedy, int? withheld)
    {
        bool isPrecise = greedy.Ridge <= WeakRidge || greedy.BestRefit <= LightRefit;
        return isPrecise && BestFull(Math.Max(greedy.LowestCount, (int)greedy.Count), withheld) is { } full && Prefers(full, greedy) ? full : greedy;
    }

    // Under a likelihood a weak ridge is tried only where the signal is plain. It may then do with fewer columns.
    private Contender Weaker(Contender greedy, double evidence, int? withheld)
    {
        bool mayPay = count is null && Options.Ridge is null && greedy.Ridge > LightRefit && evidence > LuckyColumns * 2 * Math.Log(brief.Roles.Offered);
        return mayPay && BestGreedy([Grid.Refits[^2]], withheld) is { } weak && Finer(weak, withheld) is var finer && finer.Cost < greedy.Cost && !brief.Clock.IsUp ? finer : greedy;
    }

    // Where the error falls sharply to its best, the counts that the steps passed over are tried too.
    private Contender Finer(Contender greedy, int? withheld)
    {
        int[] steps = greedy.Attempt.Steps;
        int sharp = Enumerable.Range(1, greedy.Step).LastOrDefault(step => greedy.At(step).Beats(greedy.At(step - 1), standardErrors: 2.5));
        if (count is not null || sharp == 0 || sharp < greedy.Step - 1 || steps[greedy.Step] - steps[sharp - 1] > Grid.FirstLimit)
        {
            return greedy;
        }

        Attempt finer = greedy.Attempt with { Refits = [greedy.BestRefit], Steps = [.. steps.Union(Enumerable.Range(steps[sharp - 1], steps[greedy.Step] - steps[sharp - 1])).Order()] };
        return Try([finer], withheld) is [var refined] && !brief.Clock.IsUp ? refined : greedy;
    }

    // Least squares stands unless a ridge is clearly better. But where a faint ridge has a use for twice the columns, no few are the true ones.
    // Least squares then finds others in each fold, with errors that swing widely, and it is the one that must lead clearly.
    private Contender? BestFull(int limit, int? withheld)
    {
        Contender[] all = Try(Attempts(WeakRidges, Math.Max(1, limit), isGreedy: false), withheld);
        if (brief.Clock.IsUp)
        {
            return null;
        }

        (Contender plain, Contender ridged) = (all[0], all.Skip(1).DefaultIfEmpty(all[0]).MinBy(contender => contender.Best.Total)!);
        bool isDense = ridged.Count > 2 * plain.Count;
        return (isDense ? !plain.Best.Beats(ridged.Best, standardErrors: 2) : ridged.Best.Beats(plain.Best, standardErrors: 2)) ? ridged : plain;
    }

    // The path is followed while its error still falls, and could yet come to beat the subset's.
    private Contender? BestPath(int? withheld, Contender? subset)
    {
        var recipe = new Recipe(default) { AlphaShare = 1, IsTuned = true, IsGreedy = true, CountRule = PathRule, Ridge = Options.Ridge ?? 0, RefitRidge = Options.Ridge ?? 0 };
        Contender? best = null;
        for (int last = FirstPathSteps; last <= MostPathSteps; last += Grid.MorePathSteps)
        {
            if (Try([new Attempt(recipe, [recipe.Ridge], [.. Enumerable.Range(0, last + 1)])], withheld) is not [var path] || brief.Clock.IsUp)
            {
                break;
            }

            // The gains of the steps to come are taken to fall as the last two did, though no faster than α² does.
            double Gain(int step) => Math.Log(path.At(step - 1).Total / path.At(step).Total);
            double fall = Math.Clamp(Gain(last) / Math.Max(Gain(last - 1), double.Epsilon), Alphas.Ratio * Alphas.Ratio, 1);
            double hope = Enumerable.Range(0, MostPathSteps - last).Sum(step => Gain(last) * Math.Pow(fall, step));
            best = path;
            if (path.Step < last || path.Count > MostColumns || (subset is not null && Excess(path, subset) > hope))
            {
                break;
            }
        }

        return best;
    }

    private Attempt[] Attempts(double[] ridges, int limit, bool isGreedy)
    {
        var recipe = new Recipe(new SelectionGoal(limit, null)) { IsGreedy = isGreedy, IsTuned = true, CountRule = count is null ? SubsetRule : null };
        int[] steps = Grid.Steps(count ?? Required, limit);
        return Options.Ridge is { } given
            ? [new Attempt(recipe with { Ridge = given, RefitRidge = given }, [given], steps)]
            : [.. ridges.Select(ridge => new Attempt(
                recipe with { Ridge = ridge, RefitRidge = ridge, RidgesAreRelative = true }, [.. Grid.Refits.Where(refit => refit <= ridge)], steps)
            {
                DistrustsNoRidge = folds.Loss == Loss.Logistic,
            })];
    }
}
