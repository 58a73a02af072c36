using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;

namespace Owl.Solver.Search;

/// <summary>Cuts down a rough support, which may be far too large, before it is worth a local search.</summary>
internal readonly struct Pruning(IFit fit, Workspace workspace, Clock clock)
{
    private const int ShortestTail = 10;

    // A residual this far below the cost of the weakest row is no row's doing.
    private const double FarBelowARow = 1e-4;

    /// <summary>Removes groups while they are not worth having. Returns the criterion, loosened if that showed the data to be rounded.</summary>
    public Criterion Run(in Criterion criterion)
    {
        var search = new LocalSearch<Criterion>(fit, criterion, clock);
        if (criterion.IsExact(fit.Fit) && !clock.IsUp)
        {
            DropIdle(criterion);
        }

        if (criterion.Count is null && !clock.IsUp && (criterion.IsGuess(fit.Fit) || MayHoldRounding(criterion, search)))
        {
            ByEvidence(criterion, search);
            return LeavesOnlyRounding(criterion, search) ? criterion.AllowingRounding(fit.Fit.SquaredResidual) : criterion;
        }

        if (criterion is { Variance: > 0, Count: null } && !clock.IsUp)
        {
            DropIdleTail(criterion);
        }

        // A count must be kept even when time is up.
        while ((!clock.IsUp || fit.Chosen.Length > criterion.Count) && search.TryRemove())
        {
        }

        return criterion;
    }

    // Whether the residual, or the weakest group, is small enough to be the rounding of a stored file.
    private bool MayHoldRounding(in Criterion criterion, in LocalSearch<Criterion> search) =>
        criterion.Variance is null or 0
        && fit.Fit.SquaredResidual <= criterion.RoundingSquared
        && (!criterion.IsExact(fit.Fit) || search.Weakest().Cost <= criterion.RoundingSquared);

    private bool LeavesOnlyRounding(in Criterion criterion, in LocalSearch<Criterion> search) =>
        fit.Fit.SquaredResidual <= criterion.RoundingSquared
        && fit.Fit.SquaredResidual <= FarBelowARow * search.Weakest().Cost
        && criterion.Evidence(fit.Fit) > Statistics.ClearEvidence;

    // A route offers its groups best first. Where the last many are all idle, one factorisation is quicker than removing each.
    private void DropIdleTail(in Criterion criterion)
    {
        Fit now = fit.Fit;
        int kept = now.Size;
        while (kept > now.Locked && fit.RemovalOf(kept - 1) is var last && last.Cost <= criterion.Threshold(now, last.Dimensions))
        {
            kept--;
        }

        if (now.Size - kept >= ShortestTail && criterion.Fits(now))
        {
            TryKeeping(fit.Chosen[..kept], criterion);
        }
    }

    // In an exact fit on independent columns, the false rows are all zero together.
    private void DropIdle(in Criterion criterion)
    {
        using Workspace.Scope scope = workspace.Open();
        Span<int> kept = workspace.Span<int>(fit.Chosen.Length);
        (int count, int locked) = (0, fit.Fit.Locked);
        for (int i = 0; i < kept.Length; i++)
        {
            if (i < locked || fit.RemovalOf(i).Cost > criterion.ExactSquared)
            {
                kept[count++] = fit.Chosen[i];
            }
        }

        TryKeeping(kept[..count], criterion with { Variance = 0 });
    }

    private void TryKeeping(ReadOnlySpan<int> kept, in Criterion criterion)
    {
        using Workspace.Scope scope = workspace.Open();
        Span<int> all = workspace.Span<int>(fit.Chosen.Length);
        fit.Chosen.CopyTo(all);
        fit.Set(kept, fit.Fit.Locked);
        if (!criterion.Fits(fit.Fit))
        {
            fit.Set(all, fit.Fit.Locked);
        }
    }

    // Removes every group in turn, and goes back to the support with the most evidence.
    private void ByEvidence(in Criterion criterion, in LocalSearch<Criterion> search)
    {
        using Workspace.Scope scope = workspace.Open();
        Span<int> best = workspace.Span<int>(fit.Chosen.Length);
        (int size, double most) = (0, double.NegativeInfinity);
        while (true)
        {
            double evidence = criterion.Evidence(fit.Fit);
            if (evidence > most)
            {
                (size, most) = (fit.Chosen.Length, evidence);
                fit.Chosen.CopyTo(best);
            }

            // Once the rows are few, the residual is a fair measure of the noise, and evidence that has fallen so far does not rise again.
            bool isPastThePeak = Certificate.MeasuresTheNoise(criterion, fit.Fit) && evidence < most - Statistics.ClearEvidence;
            if (search.Weakest() is not { Exists: true } weakest || isPastThePeak || clock.IsUp)
            {
                break;
            }

            fit.RemoveAt(weakest.Index);
        }

        fit.Set(best[..size], fit.Fit.Locked);
    }
}
