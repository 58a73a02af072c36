namespace Owl.Solver.Prediction;

/// <summary>A fold's classifier, on the columns of a row as it was summarised.</summary>
internal sealed record FoldClassifier<T>(int[] Columns, Classifier<T> Classifier)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>For rows that still hold NaN where a value is missing: what it counts as in each of the columns.</summary>
    public T[] Fills { get; init; } = [];
}
