using Owl.Solver.Criteria;
using Owl.Solver.Execution;

namespace Owl.Solver.Fits;

/// <summary>The moves of a fit that has no table of exchanges. It tries one by taking a group out, and asking for the best other.</summary>
internal abstract class TrialFit(int largestGroup) : IFit
{
    private readonly double[] _prices = new double[largestGroup + 1];
    private GroupOffer? _next;

    // The least that any exchange costs, if all were tried since the last change.
    private double? _rivalCost;

    // The same for the last group alone, if it was the best of all when it came and nothing has changed since. A sweep then passes it over.
    private double? _lead;

    public abstract ReadOnlySpan<int> Chosen { get; }

    public abstract Fit Fit { get; }

    public int Steps { get; protected set; }

    public Span<double> Prices => _prices;

    protected int Locked { get; private set; }

    protected abstract GroupMap Groups { get; }

    /// <summary>A fall in the squared residual that rounding could give.</summary>
    protected abstract double Negligible { get; }

    /// <summary>Whether exchanges may still be tried.</summary>
    protected virtual bool MayExchange => true;

    public void Set(ReadOnlySpan<int> groups, int locked, int limit = int.MaxValue)
    {
        Replace(groups, locked, limit);
        (Locked, _rivalCost, _lead) = (Math.Min(locked, Chosen.Length), null, null);
    }

    public abstract void Refresh();

    public int NextDimensions() => (_next = Best(barred: -1)).Value.Directions;

    public bool TryAddBest(double threshold)
    {
        (GroupOffer offer, _next) = (_next ?? Best(barred: -1), null);
        bool isAdded = offer.Exists && offer.Gain > threshold && TryAdd(offer.Group);
        _lead = isAdded ? offer.Lead : _lead;
        return isAdded;
    }

    public abstract Removal RemovalOf(int index);

    public virtual Removal Weakest()
    {
        Removal weakest = Removal.None;
        for (int index = Locked; index < Chosen.Length; index++)
        {
            Removal removal = RemovalOf(index);
            weakest = removal.Cost - _prices[removal.Dimensions] < weakest.Cost - _prices[weakest.Dimensions] ? removal : weakest;
        }

        return weakest;
    }

    public void RemoveAt(int index)
    {
        TakeOut(index);
        (_rivalCost, _lead) = (null, null);
    }

    public virtual bool TryExchange() => Sweep(exchanges: true);

    public virtual bool HasRivalWithin(double margin)
    {
        if (_rivalCost is null)
        {
            Sweep(exchanges: false);
        }

        return !(_rivalCost >= margin);
    }

    public void Kick(ref Shuffler random)
    {
        int count = Chosen.Length;
        for (int left = 1 + random.Next(Math.Max(2, count / 3)); left > 0 && Chosen.Length > Locked; left--)
        {
            RemoveAt(Locked + random.Next(Chosen.Length - Locked));
        }

        for (int tries = 0; Chosen.Length < count && tries < 4 * count; tries++)
        {
            TryAdd(random.Next(Groups.Count));
        }

        Refresh();
        while (Chosen.Length < count && TryAddBest(-1))
        {
        }
    }

    /// <summary>Adds a group as the last, unless it is chosen or empty, or there is no room.</summary>
    public bool TryAdd(int group)
    {
        bool isAdded = TryAppend(group);
        (Steps, _rivalCost, _lead) = isAdded ? (Steps + 1, null, null) : (Steps, _rivalCost, _lead);
        return isAdded;
    }

    /// <summary>The group whose gain is furthest above its price. One that is not chosen may be barred.</summary>
    public abstract GroupOffer Best(int barred);

    /// <summary>Removes a group, keeps the order of the others, and returns how many dimensions that frees.</summary>
    public abstract int TakeOut(int index);

    /// <summary>Undoes a removal that was the last change. The group becomes the last.</summary>
    public abstract void PutBack();

    /// <summary>As <see cref="Set"/>. The groups may be <see cref="Chosen"/> itself.</summary>
    protected abstract void Replace(ReadOnlySpan<int> groups, int locked, int limit);

    protected abstract bool TryAppend(int group);

    // Each group that is tried goes to the end of the list, so the next call goes on where this one stopped.
    private bool Sweep(bool exchanges)
    {
        (double rivalCost, int known, _lead) = (_lead ?? double.PositiveInfinity, _lead is null ? 0 : 1, null);
        for (int left = Chosen.Length - Locked - known; left > 0; left--)
        {
            if (!MayExchange)
            {
                return false;
            }

            (int group, double before, double negligible) = (Chosen[Locked], Fit.SquaredResidual, Negligible);
            int freed = TakeOut(Locked);
            GroupOffer rival = Best(barred: group);
            double surcharge = _prices[rival.Directions] - _prices[freed], cost = Fit.SquaredResidual - rival.Gain - before + surcharge;
            rivalCost = rival.Exists ? Math.Min(rivalCost, cost) : rivalCost;
            if (!exchanges || !rival.Exists || !(cost < -negligible) || !TryAdd(rival.Group))
            {
                PutBack();
            }
            else if (Fit.SquaredResidual + surcharge < before - negligible)
            {
                _lead = rival.Lead is { } lead ? Math.Min(lead, -cost) : null;
                return true;
            }
            else
            {
                // The gains promised more than the data gave.
                TakeOut(Chosen.Length - 1);
                TryAppend(group);
                Refresh();
            }
        }

        _rivalCost = rivalCost;
        return false;
    }
}
