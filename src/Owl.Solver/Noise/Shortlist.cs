using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Noise;

/// <summary>On a large A, seeks the elbow among the rows found so far and the columns closest to Y. Each addition would else be a pass over A.</summary>
internal sealed class Shortlist<T>(Context<T> context, IRecoveryFit<T> fit)
    where T : unmanaged, INumberBase<T>
{
    private const int FewestOthers = 128;

    private readonly ElbowSearch<T> _search = new(context, fit);
    private readonly WorkingSet<T>? _set = context.Shape.WholeIsCostly ? new WorkingSet<T>(context, Math.Min(context.Shape.Rank, context.Shape.Room)) : null;

    /// <inheritdoc cref="ElbowSearch{T}.Rows"/>
    public ReadOnlySpan<int> Rows => _search.Rows;

    /// <inheritdoc cref="ElbowSearch{T}.SafeRows"/>
    public ReadOnlySpan<int> SafeRows => _search.SafeRows;

    public long ScratchElements => _search.ScratchElements + (_set is null ? 0 : (_set.Capacity * (context.Shape.Sensors + 6L)) + (2L * context.Shape.Columns));

    /// <inheritdoc cref="ElbowSearch{T}.Find"/>
    public Elbow Find(in Frame<T> frame, in Goal goal, ReadOnlySpan<int> seed, ReadOnlySpan<int> otherSeed)
    {
        if (_set is null || frame.Rules.Required.Length + seed.Length + otherSeed.Length >= _set.Capacity)
        {
            return _search.Find(frame, goal, seed, otherSeed);
        }

        using Workspace.Scope scope = _set.Open(frame);
        _set.Add(seed);
        _set.Add(otherSeed);
        Span<double> scores = context.Workspace.Span<double>(frame.A.Count);
        frame.A.Score(frame.Spectrum.Reduced(frame.Spectrum.Rank), scores, context.Algebra);
        frame.Rules.PoolScores(scores);
        _set.AddBest(scores, Math.Max(frame.Rules.RowsIn(FewestOthers), _set.Count));
        Elbow elbow = _search.Find(_set.ToFrame(), goal, _set.PlacesOf(seed), _set.PlacesOf(otherSeed));
        Renumber(_set, _search.Rows);
        Renumber(_set, elbow.IsPointSources ? [] : _search.SafeRows);
        return elbow;
    }

    private static void Renumber(WorkingSet<T> set, Span<int> places)
    {
        foreach (ref int place in places)
        {
            place = set.Columns[place];
        }
    }
}
