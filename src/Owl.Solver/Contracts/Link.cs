namespace Owl.Solver;

/// <summary>From a model's scores to what it predicts.</summary>
internal static class Link
{
    /// <summary>The score of a class that had no rows. Its probability is then 0.</summary>
    public const double Impossible = -1e4;

    /// <summary>Replaces one sample's scores by its means.</summary>
    public static void Invert(Loss loss, bool areClasses, Span<double> scores)
    {
        if (loss == Loss.Poisson)
        {
            TensorPrimitives.Exp(scores, scores);
        }
        else if (loss == Loss.Logistic && areClasses)
        {
            Softmax(scores);
        }
        else if (loss == Loss.Logistic)
        {
            TensorPrimitives.Sigmoid(scores, scores);
        }
    }

    public static void Softmax(Span<double> scores)
    {
        double top = TensorPrimitives.Max<double>(scores);
        foreach (ref double score in scores)
        {
            score = Math.Exp(score - top);
        }

        TensorPrimitives.Divide(scores, TensorPrimitives.Sum<double>(scores), scores);
    }

    /// <summary>Of the coefficients of several values with so many outputs each, those of the value at this place.</summary>
    public static Matrix<T> Outputs<T>(Matrix<T> coefficients, int place, int outputs)
        where T : unmanaged => Matrix.Copy<T>(coefficients.Span.Slice(0, coefficients.Rows, place * outputs, outputs));

    /// <summary>The place of a value among those that have a model.</summary>
    public static int PlaceOf(string value, IReadOnlyList<string> values) => values.ToList().IndexOf(value) is >= 0 and int place
        ? place
        : throw new ArgumentException(values.Count == 0 ? "This selection has one model for all rows." : $"There is no model for the value '{value}', which the selection never saw.", nameof(value));

    /// <summary>Refuses to predict where each value has its own model.</summary>
    public static void EnsureOneModel(IReadOnlyList<string> values)
    {
        if (values.Count > 0)
        {
            throw new InvalidOperationException("This selection has a model for each value of a column. Take one with For.");
        }
    }

    /// <summary>The targets that a linear model predicts from rows that hold only its columns. It must be real unless the loss is squares.</summary>
    public static Matrix<T> Predict<T>(Matrix<T> rows, Matrix<T> coefficients, ReadOnlySpan<T> intercepts, Loss loss, bool areClasses)
        where T : unmanaged, INumberBase<T>
    {
        (Matrix<T> predicted, double[] scores) = (new(rows.Rows, intercepts.Length), new double[intercepts.Length]);
        for (int row = 0; row < rows.Rows; row++)
        {
            intercepts.CopyTo(predicted.Row(row));
            for (int i = 0; i < rows.Columns; i++)
            {
                Vectors.Add(predicted.Row(row), rows[row, i], coefficients.Row(i));
            }

            if (loss != Loss.Squares)
            {
                TensorPrimitives.ConvertTruncating<T, double>(predicted.Row(row), scores);
                Invert(loss, areClasses, scores);
                TensorPrimitives.ConvertTruncating<double, T>(scores, predicted.Row(row));
            }
        }

        return predicted;
    }
}
