namespace Owl.Solver.Prediction;

/// <summary>A fold's discriminant, on the columns of a row as it was summarised. A summary cannot classify its rows, so that takes another pass.</summary>
internal sealed record FoldClassifier<T>(int[] Columns, Classifier<T> Classifier)
    where T : unmanaged, INumberBase<T>
{
    private readonly T[] _values = new T[Columns.Length];
    private readonly double[] _probabilities = new double[Classifier.Classes.Length];

    /// <summary>For rows that still hold NaN where a value is missing: what it counts as in each of the columns.</summary>
    public T[] Fills { get; init; } = [];

    /// <summary>Classifies a row of its fold.</summary>
    public void Tally(ReadOnlySpan<T> row, int actual, double weight, ClassTally tally)
    {
        for (int i = 0; i < Columns.Length; i++)
        {
            _values[i] = T.IsNaN(row[Columns[i]]) ? Fills[i] : row[Columns[i]];
        }

        Classifier.Classify(_values, _probabilities);
        tally.Add(_probabilities, Classifier.Classes, actual, weight);
    }
}
