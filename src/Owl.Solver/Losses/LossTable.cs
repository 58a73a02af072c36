namespace Owl.Solver.Losses;

/// <summary>The rows that are held to fit a loss. Each list has a place for every row of the lines, padding included.</summary>
/// <param name="Lines">The features, which it owns.</param>
/// <param name="Loss">Squares only if there are several parts, or targets are missing.</param>
/// <param name="Weights">What each row counts in the loss.</param>
internal sealed record LossTable(LineTable Lines, Loss Loss, double[] Weights) : IDisposable
{
    /// <summary>Empty unless the targets are classes.</summary>
    public int[] ClassOfRow { get; init; } = [];

    public int Classes { get; init; }

    /// <summary>The place of the first class's indicator among the targets. Only the parts that have it know the classes.</summary>
    public int FirstClass { get; init; }

    /// <summary>By the numbers of their values.</summary>
    public TablePart[] Parts { get; init; } = [];

    /// <summary>The numbers of the values that have rows, ascending.</summary>
    public int[] Values => [.. Parts.Select(part => part.Value).Distinct()];

    /// <summary>The same total, shared evenly among the classes that have any.</summary>
    public double[] Balanced(double[] weights)
    {
        (double[] ofClass, double[] balanced) = (new double[Classes], [.. weights]);
        for (int row = 0; row < ClassOfRow.Length; row++)
        {
            ofClass[ClassOfRow[row]] += weights[row];
        }

        double each = ofClass.Sum() / ofClass.Count(weight => weight > 0);
        for (int row = 0; row < ClassOfRow.Length; row++)
        {
            balanced[row] = weights[row] > 0 ? weights[row] / ofClass[ClassOfRow[row]] * each : 0;
        }

        return balanced;
    }

    public void Dispose() => Lines.Dispose();
}
