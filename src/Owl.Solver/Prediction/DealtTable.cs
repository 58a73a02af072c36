using Owl.Solver.Execution;
using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>The passes that a study makes over a table: to plan its folds, to fill them, and to classify the held-out rows.</summary>
internal sealed class DealtTable<T>(ITable<T> table, ColumnRoles roles, SelectionOptions options, Alarm alarm) : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private RowSurvey? _survey;
    private FoldSummaries<T>? _summaries;

    // A sparse table adds them up column by column. Other rows are hashed as they are read.
    private Fingerprint[]? _fingerprints;

    /// <summary>The rows that have a weight, if that is known.</summary>
    public long? Rows => _survey?.Rows ?? table.Rows.Count;

    /// <param name="folds">Null for the default.</param>
    public FoldPlan Plan(int? folds)
    {
        Checks.InRange(folds, 2, table.Rows.Count ?? double.MaxValue, nameof(options.Folds));
        SparseData<T>? sparse = table.Sparse;
        _survey = roles.NewSurvey(sparse is null ? null : column => sparse.RowsOf(column).Length);
        _fingerprints = sparse is null ? null : _survey.FingerprintsOf(sparse);
        GroupCensus? groups = table.Rows.AreGrouped ? new GroupCensus() : null;
        foreach (TableRow<T> row in table.Read(_survey.Sampled))
        {
            alarm.CheckAfter((long)row.Index * (sparse is null ? table.Columns : _survey.Sampled.Length));
            groups?.Add(row.Key);
            _survey.Add<T>(row.Values, row.Key, row.Weight, _fingerprints?[row.Index]);
        }

        return _survey.Plan(folds, options.Seed, groups);
    }

    /// <summary>They last as long as this does. A table keeps its rows if it is sparse and wide, or if a few passes will do for so many columns.</summary>
    public Folds<T> Split(FoldPlan plan, int? count)
    {
        if (table.Sparse is { } sparse && (sparse.HasGaps || !SparseData<T>.IsNarrow(sparse.Rows, sparse.Columns) || Storage.HasManyLevels(roles, sparse)))
        {
            DealtRows dealt = DealRows(plan);
            return new SparseFolds<T>(sparse, dealt.FoldOfRow, dealt.Sizes, plan);
        }

        if (table.InPlace is { } foldsOf && Storage.IsBetterInPlace(table.Height, table.Columns, roles, count, plan.Folds > 1, options))
        {
            return foldsOf(DealRows(plan));
        }

        Gap[] gaps = table.Gaps;
        _summaries = new FoldSummaries<T>(table.Columns, Rows ?? 0, plan.Folds, options, alarm);
        if (plan.Folds > 1 || !table.TryAddTo(_summaries))
        {
            foreach ((TableRow<T> row, int fold) in Deal(plan, [.. Enumerable.Range(0, table.Columns)]))
            {
                _summaries.Add(row.Values, row.Weight, fold);
            }
        }

        return new SummaryFolds<T>(_summaries.Folds, gaps, plan, options);
    }

    /// <summary>What each row is taken for by its own fold's classifier, or null if there is none.</summary>
    public Matrix<double>? Confusion(Folds<T> folds)
    {
        if (folds.Classifiers.Length == 0)
        {
            return null;
        }

        var tally = new ClassTally<T>(folds.Classifiers, roles.Classes.Length);
        int[] columns = [.. folds.Classifiers.SelectMany(fold => fold.Columns).Distinct()];
        foreach ((TableRow<T> row, int fold) in Deal(folds.Plan, columns))
        {
            alarm.CheckAfter((long)row.Index * columns.Length);
            tally.Add(row.Values, fold, row.Key.Class!.Value, row.Weight);
        }

        return tally.Confusion;
    }

    public void Dispose() => _summaries?.Dispose();

    private DealtRows DealRows(FoldPlan plan)
    {
        var dealt = new DealtRows(plan, new int[table.Height], plan.Folds == 1 ? [table.Rows.Count!.Value] : new long[plan.Folds]);
        foreach ((TableRow<T> row, int fold) in plan.Folds == 1 ? [] : Deal(plan, []))
        {
            dealt.FoldOfRow[row.Index] = fold;
            dealt.Sizes[fold]++;
        }

        return dealt;
    }

    private IEnumerable<(TableRow<T> Row, int Fold)> Deal(FoldPlan plan, int[] columns)
    {
        var dealer = new FoldDealer(plan);
        Fingerprint Of(TableRow<T> row) => plan.Copied.Count == 0 ? default : _fingerprints?[row.Index] ?? _survey!.FingerprintOf<T>(row.Values);
        return table.Read(columns).Select(row => (row, dealer.Next(row.Key, Of(row))));
    }
}
