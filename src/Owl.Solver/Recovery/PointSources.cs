using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Recovery;

/// <summary>
/// For a fine grid of groups, with sources that each keep one direction, as dipoles do. Such a source is placed better by that direction
/// alone. It lies between the groups, so no few of them fit to the noise, but the rank of the signal still says how many there are.
/// </summary>
internal sealed class PointSources<T>(Context<T> context, GroupFit<T> fit, GroupPolisher<T> polisher)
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

    /// <summary>Null unless such sources explain Y. Otherwise their groups are written, as many as the count or else the rank.</summary>
    public SolveReport? TryFind(in Frame<T> frame, in Goal goal, in NoiseModel given, Span<int> groups)
    {
        if (!frame.Rules.Required.IsEmpty || WithFloor(frame, goal, given) is not { } noise)
        {
            return null;
        }

        int count = goal.Count ?? noise.Rank;
        bool showsEverySource = noise.Rank >= count;

        // The faintest source may show only at the edge of the noise.
        noise = noise with { Rank = Math.Min(Math.Min(noise.Rank + 1, frame.Spectrum.Rank), count) };
        var tariff = Tariff.ForReduced(frame, noise, fit.Groups.Filled, count);
        int room = (int)Math.Min(frame.Rules.AllowedRows.Length, (long)count * fit.Groups.Largest);
        if (2 * room > frame.Y.Dimension)
        {
            return null;
        }

        using Workspace.Scope scope = context.Workspace.Open();
        Block<T> y = frame.Spectrum.Reduced(noise.Rank);
        Span<int> scanned = Scan(frame.A, y, tariff, room);
        _ = fit.Open(frame.A, y, room);
        GroupedFit whole = Search(tariff, scanned, singleDirections: false), single = Search(tariff, scanned, singleDirections: true);
        double excess = Math.Max(0, single.SquaredResidual * (1 - (tariff.Standard.Variance!.Value / tariff.SeenVariance(single))));
        bool liesBetween = polisher.LoneliestShare < NeighbourShare && (goal.Count is not null || excess < MismatchShare * polisher.WeakestCost);
        bool keepsOneDirection = tariff.SeenVariance(single) < Slack * tariff.SeenVariance(whole);
        bool leavesOutSignal = given.Variance is not null && given.Rank > count + 1;
        if (!liesBetween || !keepsOneDirection || leavesOutSignal || single.Groups < count || !context.MayGoOn)
        {
            return null;
        }

        // Least squares lets the strongest source's misfit move the others, so it places them only where the subspace lacks one.
        (showsEverySource && scanned.Length == count ? scanned : fit.Chosen).CopyTo(groups);
        bool fits = tariff.Fits(single);
        return tariff.Report(frame, goal, noise, single, isRecovery: true, fits ? Doubt.CloseRival : Doubt.InexactModel) with
        {
            Method = SolverMethod.Greedy,
            ModelErrorShare = fits || goal.Count is not null ? 0 : Math.Sqrt(excess) / frame.Y.Norm,
        };
    }

    // Null if Y shows no noise, or no few directions above it.
    private static NoiseModel? WithFloor(in Frame<T> frame, in Goal goal, in NoiseModel given)
    {
        ReadOnlySpan<double> values = frame.Spectrum.Values;
        if (given.Variance is not null)
        {
            return given.Variance > 0 && given.Rank < values.Length ? given : null;
        }

        for (int rank = 0; rank <= values.Length - LongFloor; rank++)
        {
            if (NoiseFloor.IsFlat(values[rank..], frame.Y.Dimension - rank, frame.Y.Count - rank))
            {
                return rank == 0 ? null : NoiseModel.Choose(frame, goal with { Rank = rank }) with { RankDisagrees = false };
            }
        }

        return null;
    }

    // Against the signal's subspace, with its directions at one length, a strong source does not draw the others to itself.
    private Span<int> Scan(IColumns<T> a, Block<T> y, in Tariff tariff, int room)
    {
        Workspace workspace = context.Workspace;
        Span<int> groups = workspace.Span<int>(tariff.Standard.Count!.Value);
        using Workspace.Scope scope = workspace.Open();
        _ = fit.Open(a, workspace.AdjointOf(Subspace.Even(workspace.AdjointOf(y), context.Algebra)), room);
        Search(tariff, [], singleDirections: true);
        fit.Chosen.CopyTo(groups);
        return groups[..fit.Count];
    }

    private GroupedFit Search(in Tariff tariff, ReadOnlySpan<int> start, bool singleDirections)
    {
        polisher.Restart(tariff, singleDirections);
        polisher.Grow(start);
        polisher.Settle();
        return polisher.Current;
    }
}
