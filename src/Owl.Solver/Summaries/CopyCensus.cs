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

    private readonly Dictionary<ulong, Repeats> _rows = [];
    private readonly HashSet<ulong> _features = [];
    private long _all;

    public bool IsFull => _rows.Count > MostRows;

    public void Add(Fingerprint fingerprint, int classOfRow, double weight)
    {
        ref Repeats repeats = ref CollectionsMarshal.GetValueRefOrAddDefault(_rows, fingerprint.Whole, out _);
        repeats = new(classOfRow, repeats.Count + 1, repeats.Weight + weight, repeats.SquaredWeights + (weight * weight));
        _features.Add(fingerprint.Features);
        _all++;
    }

    /// <param name="coincidence">Gives the chance that two independent rows agree.</param>
    public Dictionary<ulong, Repeats> Copies(Func<double> coincidence)
    {
        // A row that would fill a fold by itself is a common value, as a row of zeros may be.
        Dictionary<ulong, Repeats> copies = _rows.Where(row => row.Value.Count > 1 && row.Value.Count * FoldPlan.DefaultFolds <= _all).ToDictionary();
        if (IsFull || copies.Count == 0)
        {
            return [];
        }

        // Rows that agree in their features and not in their targets are known to be coincidences.
        double byChance = (0.5 * _all * _all * coincidence()) + _rows.Count - _features.Count;
        return copies.Count > Margin * byChance ? copies : [];
    }
}

/// <summary>The occurrences of one row.</summary>
internal readonly record struct Repeats(int Class, long Count, double Weight, double SquaredWeights);
