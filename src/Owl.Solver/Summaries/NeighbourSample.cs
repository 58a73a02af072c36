namespace Owl.Solver.Summaries;

internal readonly record struct SampledRow(Fingerprint Fingerprint, int Class, double Weight);

/// <summary>Stretches of adjacent rows from all over a table, in its order. A short table is kept whole.</summary>
/// <param name="columns">The columns to keep.</param>
internal sealed class NeighbourSample(int[] columns)
{
    public const int Stretch = 128;

    // Half as many rows are enough to see a correlation of 0.1.
    private const int MostRows = 16 * Stretch;

    private readonly List<(long Row, double[] Values, SampledRow About)> _kept = [];
    private long _rows;

    // One stretch in so many is kept.
    private long _stride = 1;

    public int Rows => _kept.Count;

    public SampledRow this[int row] => _kept[row].About;

    public void Add<T>(ReadOnlySpan<T> row, SampledRow about)
        where T : unmanaged, INumberBase<T>
    {
        if (IsKept(_rows++))
        {
            double[] values = new double[columns.Length];
            for (int i = 0; i < values.Length; i++)
            {
                values[i] = Scalar.Real(row[columns[i]]) + Scalar.Imaginary(row[columns[i]]);
            }

            _kept.Add((_rows - 1, values, about));
        }

        if (_kept.Count > MostRows)
        {
            _stride *= 2;
            _kept.RemoveAll(kept => !IsKept(kept.Row));
        }
    }

    /// <summary>The kept column at this place. A gap holds the mean.</summary>
    public double[] Column(int place)
    {
        double[] values = new double[Rows];
        for (int row = 0; row < values.Length; row++)
        {
            values[row] = _kept[row].Values[place];
        }

        if (TensorPrimitives.IsFiniteAll<double>(values))
        {
            return values;
        }

        double mean = values.Where(double.IsFinite).DefaultIfEmpty().Average();
        return Array.ConvertAll(values, value => double.IsFinite(value) ? value : mean);
    }

    /// <summary>The rows' places in the table, from −1 to 1.</summary>
    public double[] Places() => [.. _kept.Select(kept => (2.0 * kept.Row / _rows) - 1)];

    /// <summary>The kept rows that have another so far after them. A row beside its own copy says nothing about order.</summary>
    public int[] Pairs(int lag) => [.. Enumerable.Range(0, Math.Max(0, Rows - lag))
        .Where(i => _kept[i + lag].Row == _kept[i].Row + lag && !_kept[i].Values.AsSpan().SequenceEqual(_kept[i + lag].Values))];

    /// <summary>The chance that two rows agree in the kept columns from this one on, if those are independent.</summary>
    public double Coincidence(int first) => Enumerable.Range(first, columns.Length - first)
        .Select(place => Column(place).CountBy(value => value).Sum(value => Math.Pow((double)value.Value / Rows, 2)))
        .Aggregate(1.0, (all, one) => all * one);

    private bool IsKept(long row) => ((row / Stretch) & (_stride - 1)) == 0;
}
