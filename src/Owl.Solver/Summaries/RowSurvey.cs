using System.Runtime.InteropServices;

namespace Owl.Solver.Summaries;

/// <summary>Looks at a table's rows in one pass, and plans folds that are to each other as new rows would be to the table.</summary>
internal sealed class RowSurvey
{
    private const int MostSampledFeatures = 512;
    private const int MostSampledTargets = 16;

    private readonly int[] _features;
    private readonly int[] _targets;
    private readonly int _sampledTargets;
    private readonly NeighbourSample _sample;
    private readonly CopyCensus _copies = new();
    private readonly Dictionary<int, long> _rowsOfClass = [];
    private int? _lastClass;
    private long _runsOfClasses;
    private double _firstWeight;
    private double _weight;
    private double _squaredWeights;

    /// <param name="features">The columns that may be chosen.</param>
    /// <param name="targets">Empty without targets.</param>
    /// <param name="entries">For a sparse table, how many each column has. The fullest say the most.</param>
    public RowSurvey(int[] features, int[] targets, Func<int, int>? entries = null)
    {
        static int[] Spread(int[] all, int most) =>
            all.Length <= most ? all : [.. Enumerable.Range(0, most).Select(i => all[(long)i * all.Length / most])];
        int[] sampledFeatures = entries is null ? Spread(features, MostSampledFeatures) : [.. features.OrderByDescending(entries).Take(MostSampledFeatures).Order()];
        (_features, _targets, _sampledTargets) = (features, targets, Math.Min(targets.Length, MostSampledTargets));
        Sampled = [.. Spread(targets, MostSampledTargets), .. sampledFeatures];
        _sample = new NeighbourSample(Sampled);
    }

    public int[] Sampled { get; }

    public long Rows => _rowsOfClass.Values.Sum();

    /// <summary>Rows that have no class count under 0.</summary>
    public IReadOnlyDictionary<int, long> RowsOfClass => _rowsOfClass;

    private bool SeeksCopies => !_copies.IsFull;

    /// <summary>The chance that two independent rows agree in their features and, if asked, in their targets too.</summary>
    public double Coincidence(bool withTargets) => _sample.Coincidence(withTargets ? 0 : _sampledTargets);

    public Fingerprint FingerprintOf<T>(ReadOnlySpan<T> row)
        where T : unmanaged, INumberBase<T> => new(Fingerprint.Of(row, _features), Fingerprint.Of(row, _targets));

    public Fingerprint[] FingerprintsOf<T>(SparseData<T> table)
        where T : unmanaged, INumberBase<T> => [.. table.Fingerprints(_features).Zip(table.Fingerprints(_targets), (features, targets) => new Fingerprint(features, targets))];

    /// <summary>
    /// Takes the next row of positive weight, and returns its fingerprint while that is of use. If that is known, the row needs only
    /// its <see cref="Sampled"/> columns.
    /// </summary>
    public Fingerprint Add<T>(ReadOnlySpan<T> row, FoldKey key, double weight, Fingerprint? known = null)
        where T : unmanaged, INumberBase<T>
    {
        // Weights count relative to the first, so that their squares are safe in any units.
        weight /= _firstWeight > 0 ? _firstWeight : _firstWeight = weight;
        (_weight, _squaredWeights) = (_weight + weight, _squaredWeights + (weight * weight));
        CollectionsMarshal.GetValueRefOrAddDefault(_rowsOfClass, key.Stratum, out _)++;
        (_runsOfClasses, _lastClass) = (_runsOfClasses + (key.Stratum == _lastClass ? 0 : 1), key.Stratum);
        Fingerprint fingerprint = known ?? (SeeksCopies ? FingerprintOf(row) : default);
        _sample.Add(row, new SampledRow(fingerprint, key.Stratum, weight));
        if (SeeksCopies)
        {
            _copies.Add(fingerprint, key.Stratum, weight);
        }

        return fingerprint;
    }

    /// <param name="folds">Null for the default.</param>
    /// <param name="seed">Breaks the ties.</param>
    /// <param name="groups">The user's groups, if there are any. They alone then decide the folds.</param>
    public FoldPlan Plan(int? folds, int seed, GroupCensus? groups)
    {
        Dictionary<ulong, Repeats> copies = _copies.Copies(Coincidence);
        Dictionary<ulong, ulong> originals = SeeksCopies && groups is null ? JoinNearCopies(copies) : [];
        Dictionary<int, long> different = new(_rowsOfClass);
        foreach (Repeats repeats in copies.Values)
        {
            different[repeats.Class] -= repeats.Count - 1;
        }

        // Kish's effective sample size, in which copies are one row of their joint weight.
        double effective = _weight * _weight / (_squaredWeights + copies.Values.Sum(repeats => (repeats.Weight * repeats.Weight) - repeats.SquaredWeights));
        double share = effective > 0 ? effective / Rows : 1;
        if (groups is not null)
        {
            return groups.Plan(folds, seed) with { EffectiveShare = share };
        }

        int count = (int)Math.Min(folds ?? FoldPlan.DefaultFolds, copies.Count > 0 ? different.Values.Sum() : int.MaxValue);
        var plan = new FoldPlan(count, seed) { Copied = [.. copies.Keys], Originals = originals, EffectiveShare = share };
        if (SerialCorrelation.Of(_sample, _sampledTargets, Sampled.Length - _sampledTargets, _rowsOfClass.Count > 1) is not { } correlation)
        {
            return plan;
        }

        // Bartlett's, for two series. It understates smooth ones, and each run has a level and a slope of its own to tell.
        double independent = Math.Max((1 - correlation) / (1 + correlation), Math.Min(1, 2.0 * FoldPlan.DefaultFolds / effective));

        // Rows that are filed by class are no series of labels, so their features' order does not lessen what they tell.
        bool isFiled = _rowsOfClass.Count > 1 && _runsOfClasses == _rowsOfClass.Count;
        return plan with { SerialRows = different, EffectiveShare = isFiled ? share : share * independent };
    }

    // Each set takes the place of its rows' exact copies. Returns the key of its set for each of those rows' features.
    private Dictionary<ulong, ulong> JoinNearCopies(Dictionary<ulong, Repeats> copies)
    {
        Dictionary<ulong, ulong> originals = [];
        foreach (int[] set in NearCopies.Of(_sample, _sampledTargets, Sampled.Length - _sampledTargets))
        {
            SampledRow[] rows = Array.ConvertAll(set, row => _sample[row]);
            ulong key = rows[0].Fingerprint.Features;
            if (rows.Length * FoldPlan.DefaultFolds <= _sample.Rows && rows.Any(row => row.Fingerprint.Features != key))
            {
                foreach (Fingerprint fingerprint in rows.Select(row => row.Fingerprint))
                {
                    originals[fingerprint.Features] = key;
                    copies.Remove(fingerprint.Features);
                    copies.Remove(fingerprint.Whole);
                }

                copies[key] = new Repeats(key, rows[0].Class, rows.Length, rows.Sum(row => row.Weight), rows.Sum(row => row.Weight * row.Weight));
            }
        }

        return originals;
    }
}
