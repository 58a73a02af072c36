using Owl.Solver.Selection;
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

    /// <summary>Empty unless each value of a column has its own model. They are numbered as they first appear.</summary>
    public int[] ValueOfRow { get; init; } = [];

    /// <summary>Checks what the options say of the rows.</summary>
    public static RowPlan Of(int rows, SelectionOptions options)
    {
        double[] weights = [.. options.SampleWeights];
        Checks.SampleWeights(weights, rows);
        if (weights.Length > 0 && !Array.Exists(weights, weight => weight > 0))
        {
            throw new ArgumentException("Every sample weight is zero, so the data has no rows of positive weight.", nameof(options));
        }

        if (options.By.Count is > 0 and int values && values != rows)
        {
            throw new ArgumentException($"There are {values} values to fit by for {rows} rows.", nameof(options));
        }

        Dictionary<string, int> numbers = options.By.Distinct().Index().ToDictionary(value => value.Item, value => value.Index);
        return options.FoldGroups.Count is > 0 and int groups && groups != rows
            ? throw new ArgumentException($"There are {groups} fold groups for {rows} rows.", nameof(options))
            : new RowPlan(rows, weights, options.FoldGroups) { ValueOfRow = [.. options.By.Select(value => numbers[value])] };
    }

    public double Weight(int row) => Weights.Length == 0 ? 1 : Weights[row];

    public RowFacts Facts()
    {
        int weighted = Rows - Weights.AsSpan().Count(0);
        double share = Weights.Length == 0 ? 1 : Math.Pow(TensorPrimitives.Sum<double>(Weights) / Vectors.Norm<double>(Weights), 2) / weighted;
        return new(weighted, share, Groups.Count > 0);
    }

    /// <summary>From the values of every row in turn, the rows that have a weight.</summary>
    public IEnumerable<TableRow<T>> Label<T>(IEnumerable<T[]> rows) =>
        rows.Select((values, row) => new TableRow<T>(row, values, Weight(row), KeyOf(row))).Where(row => row.Weight > 0);

    /// <summary>Columns are classes if they are several, and each row has a single 1 among zeros in them. The roles are then told so.</summary>
    /// <param name="roles">What each column is for.</param>
    /// <param name="indicators">The targets that may be classes, or null for all of them.</param>
    /// <param name="entries">A column's values, with or without its zeros.</param>
    public RowPlan WithClasses<T>(ColumnRoles roles, int[]? indicators, Func<int, IEnumerable<(int Row, T Value)>> entries)
        where T : unmanaged, INumberBase<T>
    {
        indicators ??= roles.IsSupervised ? roles.Targets : [];
        int[] classOfRow = [.. Enumerable.Repeat(-1, Rows)];
        bool Claims(int row, int place) => classOfRow[row] < 0 && (classOfRow[row] = place) >= 0;
        bool IsIndicator(int place) => entries(indicators[place]).All(entry => T.IsZero(entry.Value) || (entry.Value == T.One && Claims(entry.Row, place)));
        bool areClasses = indicators.Length > 1 && Enumerable.Range(0, indicators.Length).All(IsIndicator) && !classOfRow.Contains(-1);
        roles.Classes = areClasses ? indicators : [];
        return this with { ClassOfRow = areClasses ? classOfRow : [] };
    }

    private FoldKey KeyOf(int row) => new(ClassOfRow.Length == 0 ? null : ClassOfRow[row], Groups.Count == 0 ? 0 : Groups[row]) { Value = ValueOfRow.Length == 0 ? null : ValueOfRow[row] };
}
