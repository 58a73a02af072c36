namespace Owl.IO.Samples;

/// <summary>The weighted mean of the values that each column has. The weights' own column, if there is one, gets its plain mean.</summary>
internal sealed class ColumnMeans(int columns, int weightColumn)
{
    private readonly Mean[] _weighted = new Mean[columns];

    // Rows whose weight is missing. They will have the mean weight, which is known only at the end.
    private readonly Mean[] _unweighted = new Mean[columns];

    private readonly bool[] _hasGaps = new bool[columns];

    public static string Notice(long filled) => $"{filled} missing value(s) were filled with their column's mean.";

    public bool HasGaps(int column) => _hasGaps[column];

    public void Add<T>(ReadOnlySpan<T> row)
        where T : unmanaged, INumberBase<T> => Add(row, weightColumn < 0 ? 1 : Scalar.Real(row[weightColumn]));

    public void Add<T>(ReadOnlySpan<T> row, double weight)
        where T : unmanaged, INumberBase<T>
    {
        Mean[] means = double.IsNaN(weight) ? _unweighted : _weighted;
        for (int j = 0; j < row.Length; j++)
        {
            _hasGaps[j] |= T.IsNaN(row[j]);
            if (!T.IsNaN(row[j]))
            {
                means[j] = means[j].With(Complex.CreateTruncating(row[j]), j == weightColumn || double.IsNaN(weight) ? 1 : weight);
            }
        }
    }

    public Complex[] ToArray()
    {
        double meanWeight = weightColumn < 0 ? 1 : _weighted[weightColumn].Value.Real;
        return [.. _weighted.Zip(_unweighted, (known, rest) => known.With(rest.Value, rest.Weight * meanWeight).Value)];
    }

    // A running mean keeps a constant column exactly constant.
    private readonly record struct Mean(Complex Value, double Weight)
    {
        public Mean With(Complex value, double weight) =>
            weight > 0 ? new(Value + ((value - Value) * (weight / (Weight + weight))), Weight + weight) : this;
    }
}
