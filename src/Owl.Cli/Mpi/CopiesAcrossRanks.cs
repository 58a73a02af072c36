using Owl.Solver.Summaries;

namespace Owl.Cli.Mpi;

/// <summary>A rank sees only its own rows. These are their fingerprints, by which all ranks agree on one fold for each row that has copies.</summary>
internal sealed class CopiesAcrossRanks
{
    private readonly List<Fingerprint> _rows = [];
    private long _count;

    public void Add(Fingerprint fingerprint)
    {
        if (++_count <= CopyCensus.MostRows)
        {
            _rows.Add(fingerprint);
        }
    }

    /// <summary>Every rank must call this. Null if no row has a copy, or the rows are too many for copies to matter.</summary>
    /// <param name="world">The ranks.</param>
    /// <param name="plan">How this rank has dealt its rows.</param>
    /// <param name="coincidence">See <see cref="RowSurvey.Coincidence"/>, of this rank.</param>
    public FoldPlan? Agree(MpiWorld world, FoldPlan plan, Func<bool, double> coincidence)
    {
        // A lone row tells nothing of coincidence.
        double[] sums = _count > 1 ? [_count, _count * coincidence(false), _count * coincidence(true)] : [_count, 0, 0];
        world.Reduce(sums);
        double rows = world.Broadcast<double>(sums)[0];
        if (rows > CopyCensus.MostRows)
        {
            return null;
        }

        List<Fingerprint> all = world.Gather(_rows);
        Copy[] copies = world.Broadcast<Copy>(world.Rank == 0 ? Deal(all, plan, withTargets => sums[withTargets ? 2 : 1] / rows) : []);
        return copies.Length == 0 ? null : plan with
        {
            Copied = [.. plan.Copied, .. copies.Select(copy => copy.Fingerprint)],
            FoldOfCopies = copies.ToDictionary(copy => copy.Fingerprint, copy => copy.Fold),
            EffectiveShare = Math.Min(plan.EffectiveShare, 1 - (copies.Sum(copy => copy.Count - 1) / rows)),
        };
    }

    private static Copy[] Deal(List<Fingerprint> rows, FoldPlan plan, Func<bool, double> coincidence)
    {
        var census = new CopyCensus();
        rows.ForEach(row => census.Add(row, classOfRow: 0, weight: 1));
        Dictionary<ulong, Repeats> copies = census.Copies(coincidence);
        var dealer = new FoldDealer(new FoldPlan(plan.Folds, plan.Seed) { SerialRows = plan.SerialRows.Count == 0 ? [] : new() { [0] = copies.Count } });
        IEnumerable<ulong> copied = rows.SelectMany(row => (ulong[])[row.Features, row.Whole]).Where(copies.ContainsKey).Distinct();
        return [.. copied.Select(row => new Copy(row, copies[row].Count, dealer.Next(default)))];
    }

    private readonly record struct Copy(ulong Fingerprint, long Count, int Fold);
}
