using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>What decides the folds of a table that is in memory.</summary>
/// <param name="Rows">How many it has.</param>
/// <param name="Weights">Empty if all are 1.</param>
/// <param name="Groups">Empty, or for each row the group that stays in one fold.</param>
internal sealed record RowPlan(int Rows, double[] Weights, IReadOnlyList<int> Groups)
{
    /// <summary>Empty unless the targets are classes.</summary>
    public int[] ClassOfRow { get; init; } = [];

    /// <summary>Checks what the options say of the rows.</summary>
    public static RowPlan Of(int rows, SelectionOptions options)
    {
        double[] weights = [.. options.SampleWeights];
        Checks.SampleWeights(weights, rows);
        if (weights.Length > 0 && !Array.Exists(weights, weight => weight > 0))
        {
            throw new ArgumentException("Every sample weight is zero, so the data has no rows of positive weight.", nameof(options));
        }

        return options.FoldGroups.Count is > 0 and int groups && groups != rows
            ? throw new ArgumentException($"There are {groups} fold groups for {rows} rows.", nameof(options))
            : new RowPlan(rows, weights, options.FoldGroups);
    }

    public double Weight(int row) => Weights.Length == 0 ? 1 : Weights[row];

    /// <summary>The fold of each row, and how many there are. A row of weight 0 takes no turn, and is put in the first.</summary>
    public (int[] FoldOfRow, int Folds) Deal(int? folds, int seed)
    {
        var census = new GroupCensus();
        for (int row = 0; row < Groups.Count; row++)
        {
            if (Weight(row) > 0)
            {
                census.Add(KeyOf(row));
            }
        }

        FoldPlan plan = Groups.Count > 0 ? census.Plan(folds, seed) : new FoldPlan(folds ?? FoldPlan.DefaultFolds, seed);
        var dealer = new FoldDealer(plan);
        int[] foldOfRow = new int[Rows];
        for (int row = 0; row < foldOfRow.Length; row++)
        {
            foldOfRow[row] = Weight(row) > 0 ? dealer.Next(KeyOf(row)) : 0;
        }

        return (foldOfRow, plan.Folds);
    }

    private FoldKey KeyOf(int row) => new(ClassOfRow.Length == 0 ? null : ClassOfRow[row], Groups.Count == 0 ? 0 : Groups[row]);
}
