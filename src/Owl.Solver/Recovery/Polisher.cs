using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;

namespace Owl.Solver.Recovery;

/// <summary>Turns a rough support into one that no removal, addition or exchange improves. The verdicts say which moves do.</summary>
internal sealed class Polisher<T>(Context<T> context, SubsetSearch<T> search)
    where T : unmanaged, INumberBase<T>
{
    private const int MaxRounds = 50;
    private const int ShortestTail = 10;

    // A squared distance. The audit looks for no neighbour that is further.
    private const double NearSpan = 0.15;

    /// <summary>What is measured of the subset as it stands.</summary>
    public Fit Fit => new(Subset.Count, Subset.Locked, Subset.SquaredResidual, Subset.CheapestCost());

    private Subset<T> Subset => search.Subset;

    private bool HasTime => !context.Clock.IsUp;

    /// <summary>Removes rows while they are not worth having. Returns the standard, loosened if that showed the data to be rounded.</summary>
    public Standard Prune(in Standard standard)
    {
        if (standard.IsExact(Fit) && HasTime)
        {
            DropIdleRows(standard);
        }

        bool goesByEvidence = standard.IsGuess(Fit) || FitVerdict.MayHoldRounding(standard, Fit);
        if (goesByEvidence && standard.Count is null && HasTime)
        {
            PruneByEvidence(standard);
            return FitVerdict.LeavesOnlyRounding(standard, Fit) ? standard.AllowingRounding(Subset.SquaredResidual) : standard;
        }

        if (standard is { Variance: > 0, Count: null } && HasTime)
        {
            DropIdleTail(standard);
        }

        // A count must be kept even when time is up.
        while (RowVerdict.HasSurplus(standard, Fit) && (HasTime || Subset.Count > standard.Count))
        {
            Subset.RemoveAt(Subset.CheapestRemoval());
        }

        return standard;
    }

    /// <summary>Exchanges, removes and adds rows until nothing changes.</summary>
    public void Settle(in Standard standard, int mostRows)
    {
        if (!HasTime)
        {
            return;
        }

        search.Refresh(exchanges: true);
        for (int round = 0; round < MaxRounds && HasTime; round++)
        {
            if (!standard.IsExact(Fit))
            {
                search.Exchange(context.Clock);
            }

            if (!RemoveSurplus(standard) && !AddMissing(standard, standard.Count ?? mostRows))
            {
                break;
            }
        }

        bool explainsNothing = standard.IsGuess(Fit) && standard.Evidence(Fit) <= Statistics.ClearEvidence;
        if (explainsNothing && standard.Count is null && HasTime)
        {
            search.Start(Subset.Chosen[..Subset.Locked], Subset.Locked, exchanges: true);
        }
    }

    /// <summary>The certificate of a subset that has just been settled.</summary>
    public Doubt Examine(in Standard standard)
    {
        if (!HasTime)
        {
            return Doubt.Interrupted;
        }

        // Rivals take a pass over the table, so they are sought only if nothing else is in doubt.
        Fit fit = Fit;
        Doubt doubt = Certificate.Examine(standard, fit, double.PositiveInfinity);
        if (doubt == Doubt.None && search.Table.BestExchange(-Certificate.RivalMargin(standard, fit)) is { Exists: true } rival)
        {
            return Certificate.Examine(standard, fit, -rival.Gain);
        }

        return doubt;
    }

    /// <summary>Whether any other column is close enough to the span of a subset that has just been settled to be the neighbour of a chosen one.</summary>
    public bool HasNearColumns()
    {
        ReadOnlySpan<T> distances = search.Table.Distances;
        for (int column = 0; column < distances.Length; column++)
        {
            if (Scalar.Real(distances[column]) < NearSpan && search.Table.IsOffered(column))
            {
                return true;
            }
        }

        return false;
    }

    private bool RemoveSurplus(in Standard standard)
    {
        int before = Subset.Count;
        while (RowVerdict.HasSurplus(standard, Fit))
        {
            search.RemoveAt(Subset.CheapestRemoval());
        }

        return Subset.Count < before;
    }

    // True if another round may help. With noise that is after each row, since an exchange may then make the next needless.
    private bool AddMissing(in Standard standard, int limit)
    {
        while (Subset.Count < limit && HasTime)
        {
            if (!search.TryAddBest(RowVerdict.AdditionThreshold(standard, Fit, search.Table.BestAddition().Gain)))
            {
                return false;
            }

            if (standard.Variance != 0 || Subset.Count == limit || standard.IsExact(Fit))
            {
                return true;
            }
        }

        return false;
    }

    // A route offers its rows best first. Where the last many are all idle, one factorisation is quicker than removing each.
    private void DropIdleTail(in Standard standard)
    {
        (int count, double threshold) = (Subset.Count, RowVerdict.Threshold(standard, Fit));
        int kept = count;
        while (kept > Subset.Locked && Subset.RemovalCost(kept - 1) <= threshold)
        {
            kept--;
        }

        if (count - kept < ShortestTail || !FitVerdict.Fits(standard, Fit))
        {
            return;
        }

        using Workspace.Scope scope = context.Workspace.Open();
        Span<int> all = context.Workspace.Span<int>(count);
        Subset.Chosen.CopyTo(all);
        Subset.Set(all[..kept], Subset.Locked);
        if (!FitVerdict.Fits(standard, Fit))
        {
            Subset.Set(all, Subset.Locked);
        }
    }

    // In an exact fit on independent rows, the false ones are all zero together.
    private void DropIdleRows(in Standard standard)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        Span<int> all = context.Workspace.Span<int>(Subset.Count);
        Span<int> kept = context.Workspace.Span<int>(Subset.Count);
        Subset.Chosen.CopyTo(all);
        int count = 0;
        for (int i = 0; i < all.Length; i++)
        {
            if (i < Subset.Locked || Subset.RemovalCost(i) > standard.ExactSquared)
            {
                kept[count++] = all[i];
            }
        }

        Subset.Set(kept[..count], Subset.Locked);
        if (!standard.IsExact(Fit))
        {
            Subset.Set(all, Subset.Locked);
        }
    }

    // Removes every row in turn, and goes back to the support with the most evidence.
    private void PruneByEvidence(in Standard standard)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        Span<int> best = context.Workspace.Span<int>(Subset.Count);
        (int size, double most) = (0, double.NegativeInfinity);
        while (true)
        {
            double evidence = standard.Evidence(Subset.Count, Subset.SquaredResidual);
            if (evidence > most)
            {
                (size, most) = (Subset.Count, evidence);
                Subset.Chosen.CopyTo(best);
            }

            if (Subset.CheapestRemoval() is not (>= 0 and int index) || !HasTime)
            {
                break;
            }

            Subset.RemoveAt(index);
        }

        Subset.Set(best[..size], Subset.Locked);
    }
}
