using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>A fold's classifier, on the columns of a row as it was summarised.</summary>
internal sealed record FoldClassifier<T>(int[] Columns, Classifier<T> Classifier)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The marker of a chosen column with gaps gets a coefficient too, which moves a missing value to the training mean.</summary>
    public static FoldClassifier<T> Of(Classifier<T> classifier, int[] columns, FoldSet<T> folds, T[] shifts)
    {
        int[] gaps = [.. Enumerable.Range(0, folds.Gaps.Length).Where(gap => columns.Contains(folds.Gaps[gap].Column))];
        var coefficients = new Matrix<T>(columns.Length + gaps.Length, classifier.Classes.Length);
        classifier.Coefficients.Values.CopyTo(coefficients.Values);
        foreach ((int i, int gap) in gaps.Index())
        {
            Vectors.Add(coefficients.Row(columns.Length + i), shifts[gap], coefficients.Row(Array.IndexOf(columns, folds.Gaps[gap].Column)));
        }

        return new([.. columns, .. gaps.Select(gap => folds.Columns + gap)], classifier with { Coefficients = coefficients });
    }
}
