using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;

namespace Owl.Solver.Recovery;

/// <summary>Adds, removes and exchanges whole groups for as long as the tariff prefers the result.</summary>
internal sealed class GroupPolisher<T>(Context<T> context, GroupFit<T> fit, RowRules rules)
    where T : unmanaged, INumberBase<T>
{
    private const int MostSweeps = 12;

    // Past the best evidence, so many more groups are tried before giving up on a fit.
    private const int Patience = 8;

    private readonly double[] _prices = new double[fit.Groups.Largest + 1];
    private Tariff _tariff;

    public GroupedFit Current => new(fit.Count, DimensionsOf(fit.Rank, fit.Chosen), fit.SquaredResidual);

    /// <summary>After <see cref="Settle"/>: the least that the squared residual rises if a group is exchanged for another.</summary>
    public double RivalCost { get; private set; }

    /// <summary>The least that it rises if a group is removed.</summary>
    public double WeakestCost { get; private set; }

    /// <summary>The most that a group loses to its closest rival, as a share of its own gain.</summary>
    public double LoneliestShare { get; private set; }

    private int Locked => fit.TakesSingleDirections ? 0 : rules.RequiredGroups.Length;

    /// <summary>Starts again from the required groups.</summary>
    public void Restart(in Tariff tariff, bool singleDirections = false)
    {
        (_tariff, fit.TakesSingleDirections) = (tariff, singleDirections);
        fit.Clear();
        foreach (int group in rules.RequiredGroups[..Locked])
        {
            fit.Add(group);
        }
    }

    /// <summary>Adds these groups in order, and then the best ones, until they fit. If none do, it goes back to the likeliest list.</summary>
    public void Grow(ReadOnlySpan<int> ranked)
    {
        (GroupedFit best, int bestCount) = (Current, fit.Count);
        while (!_tariff.IsEnough(Current) && (fit.Count == 0 || context.MayGoOn))
        {
            while (!ranked.IsEmpty && (fit.Holds(ranked[0]) || !Suits(ranked[0])))
            {
                ranked = ranked[1..];
            }

            bool isHopeless = ranked.IsEmpty && _tariff.Standard.Count is null && fit.Count > (2 * bestCount) + Patience;
            int group = !ranked.IsEmpty ? ranked[0] : isHopeless ? -1 : Offer().Group;
            if (group < 0 || !Suits(group))
            {
                break;
            }

            context.CountIteration();
            fit.Add(group);
            (best, bestCount) = _tariff.Prefers(Current, best) ? (Current, fit.Count) : (best, bestCount);
        }

        while (fit.Count > bestCount)
        {
            fit.RemoveAt(fit.Count - 1);
        }
    }

    /// <summary>Sweeps until nothing changes. False if time, or the sweeps, ran out first.</summary>
    public bool Settle()
    {
        for (int sweep = 0; sweep < MostSweeps && context.MayGoOn; sweep++)
        {
            context.CountIteration();
            bool hasChanged = Sweep();
            while (context.MayGoOn && TryAdd())
            {
                hasChanged = true;
            }

            if (!hasChanged)
            {
                return context.MayGoOn;
            }

            fit.Refresh();
        }

        return false;
    }

    /// <summary>Removes a few groups at random, and adds the best others.</summary>
    public void Kick(ref Shuffler random)
    {
        int wanted = fit.Count, barred = -1;
        for (int left = 1 + random.Next(Math.Max(2, wanted / 3)); left > 0 && fit.Count > Locked; left--)
        {
            int index = Locked + random.Next(fit.Count - Locked);
            barred = fit.Chosen[index];
            fit.RemoveAt(index);
        }

        if (fit.Count < wanted && Offer(barred) is { Exists: true } offer && Suits(offer.Group))
        {
            fit.Add(offer.Group);
        }

        Grow([]);
    }

    private bool Suits(int group) => fit.Groups[group].Length > 0 && fit.HasRoomFor(group);

    // One direction of a group has a course over all the signals, and its mix of the group's columns to fit.
    private double DimensionsOf(int rank, ReadOnlySpan<int> groups) =>
        !fit.TakesSingleDirections ? rank : rank + ((double)(fit.Groups.SizeOf(groups) - groups.Length) / _tariff.Standard.Statistics.Signals);

    private GroupOffer Offer(int barred = -1)
    {
        _tariff.WritePrices(Current, _prices);
        if (fit.TakesSingleDirections)
        {
            Array.Clear(_prices);
        }

        return fit.Best(_prices, barred);
    }

    private GroupedFit With(in GroupOffer offer)
    {
        double more = DimensionsOf(fit.TakesSingleDirections ? 1 : offer.Directions, [offer.Group]);
        return new(fit.Count + 1, Current.Dimensions + more, Math.Max(0, fit.SquaredResidual - offer.Gain));
    }

    private bool TryAdd()
    {
        GroupedFit before = Current;
        if (Offer() is not { Exists: true } offer || !Suits(offer.Group) || !_tariff.Prefers(With(offer), before))
        {
            return false;
        }

        fit.Add(offer.Group);
        if (_tariff.Prefers(Current, before))
        {
            return true;
        }

        fit.RemoveAt(fit.Count - 1);
        return false;
    }

    // Takes out each group in turn, and leaves it out, replaces it or puts it back.
    private bool Sweep()
    {
        (RivalCost, WeakestCost, LoneliestShare) = (double.PositiveInfinity, double.PositiveInfinity, 0);
        bool hasChanged = false;
        for (int left = fit.Count - Locked; left > 0 && context.MayGoOn; left--)
        {
            (GroupedFit before, int group) = (Current, fit.Chosen[Locked]);
            fit.RemoveAt(Locked);
            if (_tariff.Prefers(Current, before))
            {
                hasChanged = true;
                continue;
            }

            double loss = fit.SquaredResidual - before.SquaredResidual;
            GroupOffer rival = Offer(barred: group);
            (WeakestCost, RivalCost) = (Math.Min(WeakestCost, loss), Math.Min(RivalCost, loss - rival.Gain));
            LoneliestShare = Math.Max(LoneliestShare, 1 - (rival.Gain / loss));
            hasChanged |= TryReplace(group, fit.TakesSingleDirections ? Offer() : rival, before);
        }

        return hasChanged;
    }

    // A single direction may be replaced by a better one of its own group, which counts as a change only if it gains much.
    private bool TryReplace(int removed, in GroupOffer offer, in GroupedFit before)
    {
        const double Turned = 0.999;
        if (!offer.Exists || !Suits(offer.Group) || !_tariff.Prefers(With(offer), before))
        {
            fit.PutBack();
            return false;
        }

        fit.Add(offer.Group);
        if (fit.TakesSingleDirections || _tariff.Prefers(Current, before))
        {
            return offer.Group != removed || fit.SquaredResidual < Turned * before.SquaredResidual;
        }

        // The table promised more than the data gave.
        fit.RemoveAt(fit.Count - 1);
        fit.Add(removed);
        return false;
    }
}
