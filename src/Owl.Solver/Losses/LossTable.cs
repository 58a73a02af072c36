namespace Owl.Solver.Losses;

/// <summary>The rows that a likelihood is fitted to. Each list has a place for every row of the lines, padding included.</summary>
/// <param name="Lines">The features, which it owns.</param>
/// <param name="Loss">Not squares.</param>
/// <param name="Weights">What each row counts in the loss.</param>
internal sealed record LossTable(LineTable Lines, Loss Loss, double[] Weights) : IDisposable
{
    /// <summary>Empty unless the targets are classes.</summary>
    public int[] ClassOfRow { get; init; } = [];

    public int Classes { get; init; }

    /// <summary>Unless they are classes: a row for each target.</summary>
    public Block<double> Targets { get; init; }

    /// <summary>The weight of each class among these.</summary>
    public double[] ClassWeights(ReadOnlySpan<double> weights)
    {
        double[] sums = new double[Classes];
        for (int row = 0; row < ClassOfRow.Length; row++)
        {
            sums[ClassOfRow[row]] += weights[row];
        }

        return sums;
    }

    /// <summary>The same total, shared evenly among the classes that have any.</summary>
    public double[] Balanced(double[] weights)
    {
        (double[] ofClass, double[] balanced) = (ClassWeights(weights), [.. weights]);
        double each = ofClass.Sum() / ofClass.Count(weight => weight > 0);
        for (int row = 0; row < ClassOfRow.Length; row++)
        {
            balanced[row] = weights[row] > 0 ? weights[row] / ofClass[ClassOfRow[row]] * each : 0;
        }

        return balanced;
    }

    /// <summary>The likelihood, in new scratch. Two classes have one score, which is the second's against the first.</summary>
    /// <param name="classes">Those that have training rows.</param>
    /// <param name="workspace">The scratch.</param>
    public Family FamilyOf(int[] classes, Workspace workspace)
    {
        if (Classes == 0)
        {
            return Loss == Loss.Poisson ? new Poisson(Targets, workspace) : new Binomial(Targets);
        }

        int[] outputOf = [.. Enumerable.Range(0, Classes).Select(place => classes.BinarySearch(place) - (classes.Length == 2 ? 1 : 0))];
        Block<double> indicators = workspace.Matrix<double>(classes.Length == 2 ? 1 : classes.Length, Lines.Height);
        indicators.Clear();
        for (int row = 0; row < ClassOfRow.Length; row++)
        {
            if (outputOf[ClassOfRow[row]] is >= 0 and int output)
            {
                indicators[output, row] = 1;
            }
        }

        return classes.Length == 2 ? new Binomial(indicators) : new Multinomial(indicators);
    }

    public void Dispose() => Lines.Dispose();
}
