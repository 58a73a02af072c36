using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Noise;

/// <summary>On a large A, seeks the needed rows among those found so far and the columns closest to Y. Each addition would else be a pass over A.</summary>
internal sealed class Shortlist<T>(Context<T> context, NeededRows<T> search)
    where T : unmanaged, INumberBase<T>
{
    private const int FewestOthers = 128;

    private readonly WorkingSet<T>? _set = context.Shape.WholeIsCostly ? new WorkingSet<T>(context, Math.Min(context.Shape.Rank, context.Shape.Room)) : null;

    public long ScratchElements => search.ScratchElements + (_set is null ? 0 : (_set.Capacity * (context.Shape.Sensors + 6L)) + (2L * context.Shape.Columns));

    /// <inheritdoc cref="NeededRows{T}.Find"/>
    public Verdict Find(in Frame<T> frame, in Goal goal, double? places, ReadOnlySpan<int> seed, ReadOnlySpan<int> otherSeed)
    {
        // Sources that slide need their neighbours.
        if (_set is null || places is not null || frame.Rules.Required.Length + seed.Length + otherSeed.Length >= _set.Capacity)
        {
            return search.Find(frame, goal, places, seed, otherSeed);
        }

        using Workspace.Scope scope = _set.Open(frame);
        _set.Add(seed);
        _set.Add(otherSeed);
        Span<double> scores = context.Workspace.Span<double>(frame.A.Count);
        frame.A.Score(frame.Spectrum.Reduced(frame.Spectrum.Rank), scores, context.Algebra);
        frame.Rules.PoolScores(scores);
        _set.AddBest(scores, Math.Max(frame.Rules.RowsIn(FewestOthers), _set.Count));
        Frame<T> part = _set.ToFrame();
        Verdict verdict = search.Find(part, goal, null, _set.PlacesOf(seed), _set.PlacesOf(otherSeed));
        Renumber(search.Found.Groups, part.Rules.Groups, frame.Rules.Groups);
        Renumber(search.Safe.Groups, part.Rules.Groups, frame.Rules.Groups);
        return verdict;
    }

    private void Renumber(Span<int> groups, GroupMap part, GroupMap whole)
    {
        foreach (ref int group in groups)
        {
            group = whole.Of(_set!.Columns[part[group][0]]);
        }
    }
}
