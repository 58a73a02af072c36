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

    public bool NeedFolds(Study study)
    {
        if (Weights.Length == 0)
        {
            return study.NeedsFolds(Rows);
        }

        int weighted = Rows - Weights.AsSpan().Count(0);
        return study.NeedsFolds(weighted, Math.Pow(TensorPrimitives.Sum<double>(Weights) / Vectors.Norm<double>(Weights), 2) / weighted);
    }

    public FoldKey KeyOf(int row) => new(ClassOfRow.Length == 0 ? null : ClassOfRow[row], Groups.Count == 0 ? 0 : Groups[row]);

    /// <summary>The fold of each row, once the survey has seen them all. A row of weight 0 takes no turn, and is put in the first.</summary>
    public (FoldPlan Plan, int[] FoldOfRow) Deal(RowSurvey survey, Fingerprint[] fingerprints, int? folds, int seed)
    {
        GroupCensus? census = Groups.Count > 0 ? new GroupCensus() : null;
        foreach (int row in Enumerable.Range(0, Groups.Count).Where(row => Weight(row) > 0))
        {
            census!.Add(KeyOf(row));
        }

        FoldPlan plan = survey.Plan(folds, seed, census);
        var dealer = new FoldDealer(plan);
        int[] foldOfRow = new int[Rows];
        for (int row = 0; row < foldOfRow.Length; row++)
        {
            foldOfRow[row] = Weight(row) > 0 ? dealer.Next(KeyOf(row), fingerprints[row]) : 0;
        }

        return (plan, foldOfRow);
    }
}
