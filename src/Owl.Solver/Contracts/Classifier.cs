namespace Owl.Solver;

/// <summary>A score for each class, linear in some columns. It is the logarithm of the class's probability, but for a constant.</summary>
/// <param name="Classes">Which classes it knows, by their place among all. One with no training rows is left out.</param>
/// <param name="Coefficients">A row for each column, and a column for each of those classes. A score is the real part of the sum.</param>
/// <param name="Intercepts">One for each of those classes.</param>
internal sealed record Classifier<T>(int[] Classes, Matrix<T> Coefficients, double[] Intercepts)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Of the classifiers of several values, whose outputs lie side by side, the one at this place.</summary>
    public Classifier<T> Of(int place) => new(Classes, Link.Outputs(Coefficients, place, Classes.Length), Intercepts[(place * Classes.Length)..((place + 1) * Classes.Length)]);

    /// <summary>Writes each class's probability.</summary>
    public void Classify(ReadOnlySpan<T> values, Span<double> probabilities)
    {
        Intercepts.CopyTo(probabilities);
        for (int i = 0; i < values.Length; i++)
        {
            for (int c = 0; c < probabilities.Length; c++)
            {
                probabilities[c] += Scalar.Real(values[i] * Coefficients[i, c]);
            }
        }

        Link.Softmax(probabilities);
    }

    /// <summary>How far a class's log-odds against a typical other class move with one unit of a column.</summary>
    public double Effect(int column, int place) => Classes.Length < 2
        ? 0
        : ((Classes.Length * Scalar.Real(Coefficients[column, place])) - Scalar.Real(TensorPrimitives.Sum<T>(Coefficients.Row(column)))) / (Classes.Length - 1);
}
