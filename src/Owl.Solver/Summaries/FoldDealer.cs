using Owl.Solver.Execution;

namespace Owl.Solver.Summaries;

/// <summary>How rows go to folds. Two dealers of one plan deal the same rows alike, so a later pass can find each row's fold again.</summary>
/// <param name="Folds">How many there are.</param>
/// <param name="Seed">Breaks the ties.</param>
/// <param name="FoldOfGroup">Null unless groups of rows stay together.</param>
internal sealed record FoldPlan(int Folds, int Seed, IReadOnlyDictionary<int, int>? FoldOfGroup = null)
{
    public const int DefaultFolds = 5;
}

/// <summary>What decides a row's fold.</summary>
/// <param name="Class">Null if the targets have no classes.</param>
/// <param name="Group">It counts only if the plan has groups.</param>
internal readonly record struct FoldKey(int? Class, int Group);

/// <summary>Deals rows one at a time, so that the folds stay even in size and in each class however the rows are sorted.</summary>
internal sealed class FoldDealer(FoldPlan plan)
{
    private readonly int[] _deck = [.. Enumerable.Range(0, plan.Folds)];
    private readonly long[] _sizes = new long[plan.Folds];
    private readonly Dictionary<int, long[]> _sizesOfClass = [];
    private Shuffler _random = new(plan.Seed);
    private int _dealt;

    public int Next(FoldKey key) =>
        plan.FoldOfGroup is { } folds ? folds[key.Group]
        : key.Class is { } classOfRow ? NextOfClass(classOfRow)
        : NextFromDeck();

    // Each run of as many rows as folds is shuffled.
    private int NextFromDeck()
    {
        int pick = _dealt + _random.Next(plan.Folds - _dealt), fold = _deck[pick];
        (_deck[pick], _deck[_dealt]) = (_deck[_dealt], fold);
        _dealt = (_dealt + 1) % plan.Folds;
        return fold;
    }

    // The fold with the fewest of this class, then with the fewest rows, then any.
    private int NextOfClass(int classOfRow)
    {
        if (!_sizesOfClass.TryGetValue(classOfRow, out long[]? ofClass))
        {
            _sizesOfClass[classOfRow] = ofClass = new long[plan.Folds];
        }

        (int best, int ties) = (0, 1);
        for (int fold = 1; fold < plan.Folds; fold++)
        {
            int order = (ofClass[fold], _sizes[fold]).CompareTo((ofClass[best], _sizes[best]));
            ties = order < 0 ? 1 : order == 0 ? ties + 1 : ties;
            best = order < 0 || (order == 0 && _random.Next(ties) == 0) ? fold : best;
        }

        ofClass[best]++;
        _sizes[best]++;
        return best;
    }
}
