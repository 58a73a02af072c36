using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;

namespace Owl.Solver.Search;

/// <summary>Adds, removes and exchanges groups. The fit does the arithmetic, and the criterion says which moves are worth making.</summary>
internal readonly struct LocalSearch<TCriterion>(IFit fit, TCriterion criterion, Clock clock)
    where TCriterion : struct, ICriterion
{
    private const int MostRounds = 50;

    /// <summary>Adds the best group, if it is worth having.</summary>
    public bool TryAdd() => fit.TryAddBest(criterion.LeastGain(WritePrices(), fit.NextDimensions()));

    /// <summary>Adds the best group in turn, while one is wanted and worth having.</summary>
    public void AddWhile(Func<bool> isWanted)
    {
        while (isWanted() && TryAdd())
        {
        }
    }

    public Removal Weakest()
    {
        WritePrices();
        return fit.Weakest();
    }

    /// <summary>Removes the weakest group, if the fit is better off without it.</summary>
    public bool TryRemove()
    {
        Removal weakest = Weakest();
        bool isSurplus = weakest.Exists && criterion.IsSurplus(fit.Fit, weakest);
        if (isSurplus)
        {
            fit.RemoveAt(weakest.Index);
        }

        return isSurplus;
    }

    /// <summary>Exchanges until none helps, and tells of each with their number so far.</summary>
    public void Exchange(Action<int>? made = null)
    {
        // Each exchange is an improvement, so the limit only guards against a cycle in rounding error.
        for (int count = 1; count <= 100 + (20 * WritePrices().Size) && !clock.IsUp && fit.TryExchange(); count++)
        {
            made?.Invoke(count);
        }
    }

    /// <summary>Exchanges, removes and adds until nothing changes.</summary>
    /// <param name="mostGroups">No group is added beyond so many.</param>
    /// <param name="mostDimensions">Nor once they span so many dimensions.</param>
    /// <param name="exactSquared">No exchange can improve a squared residual this small.</param>
    /// <param name="addsSingly">Whether exchanges follow each addition. With noise, one may make the next addition needless.</param>
    public void Settle(int mostGroups, int mostDimensions, double exactSquared, bool addsSingly)
    {
        fit.Refresh();
        for (int round = 0; round < MostRounds && !clock.IsUp; round++)
        {
            if (fit.Fit.SquaredResidual > exactSquared)
            {
                Exchange();
            }

            if (!RemoveSurplus() && !AddMissing(mostGroups, mostDimensions, exactSquared, addsSingly))
            {
                return;
            }
        }
    }

    public bool HasRivalWithin(double margin)
    {
        WritePrices();
        return fit.HasRivalWithin(margin);
    }

    private bool RemoveSurplus()
    {
        int before = fit.Chosen.Length;
        while (TryRemove())
        {
        }

        return fit.Chosen.Length < before;
    }

    // True if another round may help.
    private bool AddMissing(int mostGroups, int mostDimensions, double exactSquared, bool addsSingly)
    {
        for (bool isFirst = true; !clock.IsUp; isFirst = false)
        {
            Fit now = fit.Fit;
            bool isFull = now.Size >= mostGroups || now.Dimensions >= mostDimensions;
            if (isFull || (!isFirst && (addsSingly || now.SquaredResidual <= exactSquared)))
            {
                return !isFirst;
            }

            if (!TryAdd())
            {
                break;
            }
        }

        return false;
    }

    private Fit WritePrices()
    {
        Fit now = fit.Fit;
        Span<double> prices = fit.Prices;
        for (int dimensions = 1; dimensions < prices.Length; dimensions++)
        {
            prices[dimensions] = criterion.Price(now, dimensions);
        }

        return now;
    }
}
