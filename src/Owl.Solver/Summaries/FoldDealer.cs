using Owl.Solver.Execution;

namespace Owl.Solver.Summaries;

/// <summary>How rows go to folds. Two dealers of one plan deal the same rows alike, so a later pass can find each row's fold again.</summary>
/// <param name="Folds">How many there are.</param>
/// <param name="Seed">Breaks the ties.</param>
/// <param name="FoldOfGroup">Null unless groups of rows stay together.</param>
internal sealed record FoldPlan(int Folds, int Seed, IReadOnlyDictionary<int, int>? FoldOfGroup = null)
{
    public const int DefaultFolds = 5;

    /// <summary>The fingerprints of the rows whose copies follow them into their fold.</summary>
    public HashSet<ulong> Copied { get; init; } = [];

    /// <summary>For a near copy, by its features: those of the row that it follows.</summary>
    public Dictionary<ulong, ulong> Originals { get; init; } = [];

    /// <summary>The folds of those of them that other processes deal too.</summary>
    public Dictionary<ulong, int> FoldOfCopies { get; init; } = [];

    /// <summary>If rows are held out in runs: how many each class has, without copies. Rows that have no class count under 0.</summary>
    public Dictionary<int, long> SerialRows { get; init; } = [];

    /// <summary>The share of the rows that would say as much, if they were independent and of one weight.</summary>
    public double EffectiveShare { get; init; } = 1;

    /// <summary>If the caller dealt the rows: the fold of each, by its place in the table.</summary>
    public int[]? Given { get; init; }

    /// <summary>Whether it deals as a plan does that knows nothing of the rows.</summary>
    public bool IsPlain => Copied.Count == 0 && SerialRows.Count == 0;

    public IEnumerable<string> Notices()
    {
        if (Copied.Count > 0)
        {
            yield return $"{Copied.Count} row(s) occur more than once. The copies of each were held out together.";
        }

        if (SerialRows.Count > 0)
        {
            yield return "The rows follow from their neighbours, as in a time series, so they were held out in runs.";
        }
    }
}

/// <summary>What decides a row's fold.</summary>
/// <param name="Class">Null if the targets have no classes.</param>
/// <param name="Group">It counts only if the plan has groups.</param>
internal readonly record struct FoldKey(int? Class, int Group)
{
    private const int ClassBits = 20;

    /// <summary>If each value of a column has its own model, the number of this row's.</summary>
    public int? Value { get; init; }

    /// <summary>Its class and its value as one number. Each of those is shared evenly among the folds, and counts as a class in a plan.</summary>
    public int Stratum => (Class ?? 0) + ((Value ?? 0) << ClassBits);

    public static int ClassOf(int stratum) => stratum & ((1 << ClassBits) - 1);
}

/// <summary>Deals rows one at a time, so that the folds stay even in size and in each class however the rows are sorted.</summary>
internal sealed class FoldDealer(FoldPlan plan)
{
    private readonly int[] _deck = [.. Enumerable.Range(0, plan.Folds)];
    private readonly long[] _sizes = new long[plan.Folds];
    private readonly Dictionary<int, long[]> _sizesOfClass = [];
    private readonly Dictionary<int, long> _placeInClass = [];
    private readonly Dictionary<ulong, int> _foldOfCopies = new(plan.FoldOfCopies);
    private Shuffler _random = new(plan.Seed);
    private int _dealt;

    /// <summary>The fingerprint counts only if the plan has copies.</summary>
    public int Next(FoldKey key, Fingerprint fingerprint = default)
    {
        // What all processes have agreed on comes first.
        ulong features = plan.Originals.GetValueOrDefault(fingerprint.Features, fingerprint.Features);
        ulong row = !plan.FoldOfCopies.ContainsKey(fingerprint.Whole) && plan.Copied.Contains(features) ? features : fingerprint.Whole;
        return !plan.Copied.Contains(row) ? Deal(key) : _foldOfCopies.TryGetValue(row, out int fold) ? fold : _foldOfCopies[row] = Deal(key);
    }

    private int Deal(FoldKey key) =>
        plan.FoldOfGroup is { } folds ? folds[key.Group]
        : plan.SerialRows.GetValueOrDefault(key.Stratum) is var rows && rows >= plan.Folds ? NextInRun(key.Stratum, rows)
        : key is not { Class: null, Value: null } ? NextOfClass(key.Stratum)
        : NextFromDeck();

    // Each class is cut into one run for each fold.
    private int NextInRun(int classOfRow, long rows)
    {
        long place = _placeInClass.GetValueOrDefault(classOfRow);
        _placeInClass[classOfRow] = place + 1;
        return (int)(Math.Min(place, rows - 1) * plan.Folds / rows);
    }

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
