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
    /// <param name="coincidence">The chance that two independent rows of this rank agree.</param>
    public FoldPlan? Agree(MpiWorld world, FoldPlan plan, double coincidence)
    {
        // A lone row tells nothing of coincidence.
        double[] sums = [_count, _count > 1 ? _count * coincidence : 0];
        world.Reduce(sums);
        double rows = world.Broadcast<double>(sums)[0];
        if (rows > CopyCensus.MostRows)
        {
            return null;
        }

        List<Fingerprint> all = world.Gather(_rows);
        Copy[] copies = world.Broadcast<Copy>(world.Rank == 0 ? Deal(all, plan, sums[1] / rows) : []);
        return copies.Length == 0 ? null : plan with
        {
            Copied = [.. plan.Copied, .. copies.Select(copy => copy.Fingerprint)],
            FoldOfCopies = copies.ToDictionary(copy => copy.Fingerprint, copy => copy.Fold),
            EffectiveShare = Math.Min(plan.EffectiveShare, 1 - (copies.Sum(copy => copy.Count - 1) / rows)),
        };
    }

    private static Copy[] Deal(List<Fingerprint> rows, FoldPlan plan, double coincidence)
    {
        var census = new CopyCensus();
        rows.ForEach(row => census.Add(row, classOfRow: 0, weight: 1));
        Dictionary<ulong, Repeats> copies = census.Copies(() => coincidence);
        var dealer = new FoldDealer(new FoldPlan(plan.Folds, plan.Seed) { SerialRows = plan.SerialRows.Count == 0 ? [] : new() { [0] = copies.Count } });
        return [.. rows.Select(row => row.Whole).Where(copies.ContainsKey).Distinct().Select(row => new Copy(row, copies[row].Count, dealer.Next(default)))];
    }

    private readonly record struct Copy(ulong Fingerprint, long Count, int Fold);
}
