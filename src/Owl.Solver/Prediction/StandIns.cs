namespace Owl.Solver.Prediction;

/// <summary>Finds what a fold had in place of a column that other folds chose.</summary>
internal static class StandIns<T>
    where T : unmanaged, INumberBase<T>
{
    // Below this, a column shares under a quarter of the other's variance, and is no substitute.
    private const double LeastCorrelation = 0.5;

    private const int LargestGroup = 32;

    public static StandIn[] Find(Folds<T> folds, int[][] choices, GroupMap groups)
    {
        // Each pair is compared, and to name single levels of a large category would tell nobody anything.
        choices = Array.ConvertAll(choices, chosen => Array.FindAll(chosen, column => groups[groups.Of(column)].Length <= LargestGroup));
        int[] columns = [.. choices.SelectMany(chosen => chosen).Distinct().Order()];
        if (choices.All(chosen => chosen.Length == columns.Length))
        {
            return [];
        }

        (Func<int, int, double> ofPlaces, Dictionary<(int, int), double> known) = (folds.Correlations(columns), []);
        double Correlation(int first, int second) => known.TryGetValue((first, second), out double correlation)
            ? correlation
            : known[(first, second)] = ofPlaces(columns.BinarySearch(first), columns.BinarySearch(second));

        return [.. columns.SelectMany(column => For(column, choices, Correlation)).OrderByDescending(standIn => standIn.Folds)];
    }

    private static IEnumerable<StandIn> For(int column, int[][] choices, Func<int, int, double> correlation)
    {
        // What is always chosen beside a column is its companion, and not its substitute.
        int[] companions = choices.Where(chosen => chosen.Contains(column)).Aggregate((shared, chosen) => [.. shared.Intersect(chosen)]);
        return choices.Where(chosen => !chosen.Contains(column))
            .SelectMany(chosen => chosen.Except(companions).OrderByDescending(other => correlation(column, other)).Take(1))
            .CountBy(other => other)
            .Select(pair => new StandIn(column, pair.Key, pair.Value, Math.Min(1, correlation(column, pair.Key))))
            .Where(standIn => standIn.Correlation >= LeastCorrelation);
    }
}
