using Owl.Solver.Execution;

namespace Owl.Solver.Summaries;

/// <summary>Some hundreds of pairs of adjacent rows from all over a table, in its order. A short table gives all its pairs.</summary>
/// <param name="columns">The columns to keep.</param>
internal sealed class NeighbourSample(int[] columns)
{
    // Enough to see a correlation of 0.2.
    private const int MostPairs = 512;

    private readonly List<(long Row, double[] First, double[] Second)> _pairs = [];
    private double[]? _first;
    private long _rows;

    // One row in 2^this starts a pair. They are picked by a hash, since a stride could fall in with a period.
    private int _thinning;

    public int Pairs => _pairs.Count;

    public void Add<T>(ReadOnlySpan<T> row)
        where T : unmanaged, INumberBase<T>
    {
        double[] values = _first is not null || Starts(_rows) ? new double[columns.Length] : [];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = Scalar.Real(row[columns[i]]) + Scalar.Imaginary(row[columns[i]]);
        }

        // A row beside its own copy says nothing about order.
        if (_first is not null && !_first.AsSpan().SequenceEqual(values))
        {
            _pairs.Add((_rows - 1, _first, values));
        }

        _first = Starts(_rows++) ? values : null;
        if (_pairs.Count > MostPairs)
        {
            _thinning++;
            _pairs.RemoveAll(pair => !Starts(pair.Row));
        }
    }

    /// <summary>The kept column at this place: its value in the first row of each pair, and then in the second of each. A gap holds the mean.</summary>
    public double[] Column(int place)
    {
        double[] values = new double[2 * Pairs];
        for (int pair = 0; pair < Pairs; pair++)
        {
            (values[pair], values[Pairs + pair]) = (_pairs[pair].First[place], _pairs[pair].Second[place]);
        }

        if (TensorPrimitives.IsFiniteAll<double>(values))
        {
            return values;
        }

        double mean = values.Where(double.IsFinite).DefaultIfEmpty().Average();
        return Array.ConvertAll(values, value => double.IsFinite(value) ? value : mean);
    }

    /// <summary>The same for the rows' places in the table, from −1 to 1.</summary>
    public double[] Places() => [.. _pairs.Select(pair => pair.Row).Concat(_pairs.Select(pair => pair.Row + 1)).Select(row => (2.0 * row / _rows) - 1)];

    /// <summary>The chance that two rows agree in every kept column, if those are independent.</summary>
    public double Coincidence() => Pairs == 0 ? 1 : Enumerable.Range(0, columns.Length)
        .Select(place => Column(place).CountBy(value => value).Sum(value => Math.Pow(value.Value / (2.0 * Pairs), 2)))
        .Aggregate(1.0, (all, one) => all * one);

    private bool Starts(long row) => BitOperations.TrailingZeroCount(Shuffler.Mix((ulong)row + Shuffler.Increment)) >= _thinning;
}
