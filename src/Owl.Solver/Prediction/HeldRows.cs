using Owl.Solver.Losses;

namespace Owl.Solver.Prediction;

/// <summary>The rows of a table that are held for a likelihood, or because it has several parts.</summary>
/// <param name="Table">Their values.</param>
/// <param name="Indices">The place of each in the table that was read.</param>
/// <param name="Folds">The fold of each.</param>
/// <param name="OwnWeights">Their weights before any class's was applied.</param>
internal sealed record HeldRows(LossTable Table, int[] Indices, int[] Folds, double[] OwnWeights)
{
    /// <summary>If they are a sample, this reads the table again for more rows of a few columns.</summary>
    public Func<int[], HeldRows>? Fuller { get; init; }

    public string[] Notices { get; init; } = [];
}
