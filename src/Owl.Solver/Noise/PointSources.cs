using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;
using Owl.Solver.Search;

namespace Owl.Solver.Noise;

/// <summary>
/// For a fine grid of groups, with sources that each keep one direction, as dipoles do. Such a source is placed better by that direction
/// alone. It lies between the groups, so no few of them fit to the noise, but the rank of the signal still says how many there are.
/// </summary>
internal sealed class PointSources<T>(Context<T> context, GroupFit<T> fit)
    where T : unmanaged, INumberBase<T>
{
    // The grid is fine if each group has a rival that loses less than this share of its gain.
    private const double NeighbourShare = 0.2;

    // What is left beyond the noise must be less than this share of what the weakest source gains.
    private const double MismatchShare = 0.5;

    // Whole groups fit part of any error in A, so single directions stand while they leave less than this many times as much.
    private const double Slack = 4;

    // A flat tail of so many singular values is noise, even with no step above it.
    private const int LongFloor = 8;

    // Turning the directions has settled once a sweep leaves this share of the squared residual.
    private const double Settled = 0.999;
    private const int MostSweeps = 12;

    /// <summary>Null unless such sources explain Y. Otherwise their groups are written, as many as the count or else the rank.</summary>
    public Verdict? TryFind(in Frame<T> frame, in Goal goal, Sources found)
    {
        var given = NoiseEstimate.Choose(frame, new Goal { Rank = goal.Rank });
        if (!frame.Rules.Required.IsEmpty || WithFloor(frame, given) is not { } noise)
        {
            return null;
        }

        int count = goal.Count ?? noise.Rank;
        bool leavesOutSignal = given.Variance is not null && given.Rank > count + 1;
        if (leavesOutSignal || 2 * Math.Min(frame.Rules.RowChoices, (long)count * frame.Rules.Groups.Largest) > frame.Y.Dimension)
        {
            return null;
        }

        // The faintest source may show only at the edge of the noise.
        int directions = Math.Min(Math.Min(noise.Rank + 1, frame.Spectrum.Rank), count);
        Criterion criterion = Criterion.ForReduced(frame, noise, directions) with { Count = count };
        using Workspace.Scope scope = context.Workspace.Open();
        Block<T> y = frame.Spectrum.Reduced(directions);
        Span<int> scanned = Scan(frame, y, count);
        _ = fit.Open(frame.Instance, y);
        fit.Set(scanned, 0);
        new LocalSearch<Criterion>(fit, criterion, context.Clock).Exchange();
        double wholeVariance = criterion.ResidualVariance(fit.Fit);
        (double weakestCost, double largestLead) = FitSingleDirections(scanned, count);

        // One direction of a group has a course over all the signals, and its mix of the group's columns to fit.
        Fit single = fit.Fit with { Dimensions = fit.Fit.Dimensions + ((double)(frame.Rules.Groups.SizeOf(fit.Chosen) - count) / directions) };
        double excess = Math.Max(0, single.SquaredResidual * (1 - (criterion.Variance!.Value / criterion.ResidualVariance(single))));
        bool liesBetween = largestLead < NeighbourShare && (goal.Count is not null || excess < MismatchShare * weakestCost);
        if (!liesBetween || !(criterion.ResidualVariance(single) < Slack * wholeVariance) || single.Size < count || !context.MayGoOn)
        {
            return null;
        }

        // Least squares lets the strongest source's misfit move the others, so it places them only where the subspace lacks one.
        found.Set(noise.Rank >= count && scanned.Length == count ? scanned : fit.Chosen);
        return new Verdict { Needed = count, StandsOut = true, ExplainsMost = true, IsComplete = true, IsPointSources = true, HasFloor = true, Rank = directions, Directions = directions, Variance = noise.Variance!.Value };
    }

    // Null if Y shows no noise, or no few directions above it.
    private static NoiseEstimate? WithFloor(in Frame<T> frame, in NoiseEstimate given)
    {
        ReadOnlySpan<double> values = frame.Spectrum.Values;
        if (given.Variance is not null)
        {
            return given.Variance > 0 && given.Rank < values.Length ? given : null;
        }

        for (int rank = 0; rank <= values.Length - LongFloor; rank++)
        {
            if (NoiseFloor.IsFlat(values[rank..], Math.Max(frame.Y.Dimension, frame.Y.Count) - rank))
            {
                return rank > 0 && NoiseEstimate.Choose(frame, new Goal { Rank = rank }) is { Variance: > 0 } below ? below : null;
            }
        }

        return null;
    }

    // Against the signal's subspace, with its directions at one length, a strong source does not draw the others to itself.
    private Span<int> Scan(in Frame<T> frame, Block<T> y, int count)
    {
        Workspace workspace = context.Workspace;
        Span<int> groups = workspace.Span<int>(count);
        using Workspace.Scope scope = workspace.Open();
        _ = fit.Open(frame.Instance, workspace.AdjointOf(Subspace.Even(workspace.AdjointOf(y), context.Algebra)));
        FitSingleDirections([], count);
        fit.Chosen.CopyTo(groups);
        return groups[..fit.Chosen.Length];
    }

    // Returns the least that a source gains, and the most that one leads its closest rival by, as a share of its gain.
    private (double WeakestCost, double LargestLead) FitSingleDirections(ReadOnlySpan<int> start, int count)
    {
        fit.TakesSingleDirections = true;
        fit.Prices.Clear();
        fit.Set(start, 0);
        while (fit.Chosen.Length < count && fit.TryAddBest(0))
        {
        }

        (double weakestCost, double largestLead, double before) = (0, 0, double.PositiveInfinity);
        for (int sweep = 0; sweep < MostSweeps && fit.Fit.SquaredResidual < Settled * before && context.MayGoOn; sweep++)
        {
            context.CountIteration();
            (weakestCost, largestLead, before) = (double.PositiveInfinity, 0, fit.Fit.SquaredResidual);
            for (int left = fit.Chosen.Length; left > 0; left--)
            {
                (int group, double residual) = (fit.Chosen[0], fit.Fit.SquaredResidual);
                fit.RemoveAt(0);
                double cost = fit.Fit.SquaredResidual - residual;
                (weakestCost, largestLead) = (Math.Min(weakestCost, cost), Math.Max(largestLead, 1 - (fit.Best(barred: group).Gain / cost)));
                _ = fit.TryAddBest(0) || fit.TryAdd(group);
            }
        }

        return (weakestCost, largestLead);
    }
}
