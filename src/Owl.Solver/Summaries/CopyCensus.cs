using System.Runtime.InteropServices;

namespace Owl.Solver.Summaries;

/// <summary>
/// Finds the rows that are copies of others. In a table of few values, rows also agree by coincidence. New rows will agree with those
/// just as often, so they are no copies.
/// </summary>
internal sealed class CopyCensus
{
    // Among more different rows than this, a model of a thousand columns gains under 1% by learning some by heart.
    public const int MostRows = 1 << 20;

    // Coincidence is reckoned only roughly, since columns are not independent.
    private const double Margin = 4;

    private readonly Dictionary<ulong, Repeats> _byFeatures = [];

    // Only the rows whose features were seen before.
    private readonly Dictionary<ulong, Repeats> _byWhole = [];
    private long _all;

    public bool IsFull => _byFeatures.Count + _byWhole.Count > MostRows;

    public void Add(Fingerprint fingerprint, int classOfRow, double weight)
    {
        var row = new Repeats(fingerprint.Whole, classOfRow, 1, weight, weight * weight);
        ref Repeats alike = ref CollectionsMarshal.GetValueRefOrAddDefault(_byFeatures, fingerprint.Features, out bool wasSeen);
        if (wasSeen)
        {
            _byWhole.TryAdd(alike.First, alike);
            _byWhole[row.First] = _byWhole.TryGetValue(row.First, out Repeats same) ? same.Plus(row) : row;
        }

        alike = wasSeen ? alike.Plus(row) : row;
        _all++;
    }

    /// <summary>They are keyed by their features' fingerprint if that is all that they must share, and otherwise by the whole row's.</summary>
    /// <param name="coincidence">Gives the chance that two independent rows agree in their features and, if asked, in their targets too.</param>
    public Dictionary<ulong, Repeats> Copies(Func<bool, double> coincidence)
    {
        if (IsFull || _byWhole.Count == 0)
        {
            return [];
        }

        // Features that recur with other targets are repeated measurements of one sample. If they recur in every fold, they are levels.
        (Dictionary<ulong, Repeats> replicates, Dictionary<ulong, Repeats> copies) = (Repeated(_byFeatures), Repeated(_byWhole));
        double pairs = 0.5 * _all * _all;
        if (_all < (long)FoldPlan.DefaultFolds * _byFeatures.Count && replicates.Count > Margin * pairs * coincidence(false))
        {
            return replicates;
        }

        // Among levels, rows that agree in their features and not in their targets are known to be coincidences.
        int known = _byWhole.Count - _byFeatures.Values.Count(repeats => repeats.Count > 1);
        return copies.Count > 0 && copies.Count > Margin * ((pairs * coincidence(true)) + known) ? copies : [];
    }

    // A row that would more than fill a fold is a common value, as a row of zeros may be.
    private Dictionary<ulong, Repeats> Repeated(Dictionary<ulong, Repeats> rows) =>
        rows.Where(row => row.Value.Count > 1 && row.Value.Count * FoldPlan.DefaultFolds <= _all).ToDictionary();
}

/// <summary>The occurrences of one row, with the whole fingerprint and the class of the first.</summary>
internal readonly record struct Repeats(ulong First, int Class, long Count, double Weight, double SquaredWeights)
{
    public Repeats Plus(Repeats more) => this with { Count = Count + more.Count, Weight = Weight + more.Weight, SquaredWeights = SquaredWeights + more.SquaredWeights };
}
