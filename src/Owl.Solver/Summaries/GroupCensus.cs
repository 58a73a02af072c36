using Owl.Solver.Execution;

namespace Owl.Solver.Summaries;

/// <summary>Counts the rows of each class in each group, and then shares whole groups among the folds.</summary>
internal sealed class GroupCensus
{
    private readonly Dictionary<FoldKey, long> _rows = [];

    public void Add(FoldKey key) => _rows[key] = _rows.GetValueOrDefault(key) + 1;

    /// <summary>The largest group goes first, each to the fold that has the least of its classes so far.</summary>
    /// <param name="folds">Null for the default, or one for each group if they are fewer.</param>
    /// <param name="seed">Orders the groups of one size.</param>
    public FoldPlan Plan(int? folds, int seed)
    {
        ILookup<int, (int Class, long Rows)> groups = _rows.ToLookup(pair => pair.Key.Group, pair => (pair.Key.Stratum, pair.Value));
        int count = folds ?? Math.Clamp(groups.Count, 2, FoldPlan.DefaultFolds);
        if (groups.Count < count)
        {
            throw new ArgumentException($"There are {count} folds, but only {groups.Count} group(s) of rows to share among them.");
        }

        var totals = _rows.GroupBy(pair => pair.Key.Stratum).ToDictionary(part => part.Key, part => (double)part.Sum(pair => pair.Value));
        var shares = totals.ToDictionary(total => total.Key, _ => new double[count]);
        long[] sizes = new long[count];
        var random = new Shuffler(seed);
        Dictionary<int, int> foldOfGroup = [];
        foreach (IGrouping<int, (int Class, long Rows)> group in groups.OrderBy(group => (-group.Sum(part => part.Rows), random.NextUniform())))
        {
            double Crowding(int fold) => group.Sum(part => shares[part.Class][fold] * part.Rows / totals[part.Class]);
            int best = foldOfGroup[group.Key] = Enumerable.Range(0, count).MinBy(fold => (Crowding(fold), sizes[fold]));
            foreach ((int classOfRows, long rows) in group)
            {
                shares[classOfRows][best] += rows / totals[classOfRows];
                sizes[best] += rows;
            }
        }

        return new FoldPlan(count, seed, foldOfGroup);
    }
}
