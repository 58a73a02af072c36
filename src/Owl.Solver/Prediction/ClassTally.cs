namespace Owl.Solver.Prediction;

/// <summary>Counts what each held-out row is taken for. A summary cannot tell that, so this takes a pass over the rows.</summary>
/// <param name="classifiers">Those of the first folds. Rows of a fold that did not finish are passed over.</param>
/// <param name="classes">How many classes there are.</param>
internal sealed class ClassTally<T>(IReadOnlyList<FoldClassifier<T>> classifiers, int classes)
    where T : unmanaged, INumberBase<T>
{
    private readonly T[] _values = new T[classifiers.Max(fold => fold.Columns.Length)];
    private readonly double[] _probabilities = new double[classes];

    public Matrix<double> Confusion { get; } = new(classes, classes);

    public void Add(ReadOnlySpan<T> row, int fold, int actual, double weight)
    {
        if (fold >= classifiers.Count)
        {
            return;
        }

        (int[] columns, Classifier<T> classifier) = classifiers[fold];
        for (int i = 0; i < columns.Length; i++)
        {
            _values[i] = T.IsNaN(row[columns[i]]) ? classifiers[fold].Fills[i] : row[columns[i]];
        }

        int likeliest = classifier.Classify(_values.AsSpan(0, columns.Length), _probabilities.AsSpan(0, classifier.Classes.Length));
        Confusion[actual, classifier.Classes[likeliest]] += weight;
    }
}
