using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>A sparse table that is ready for a <see cref="Study"/>, whether it came from a caller, a file or a data view.</summary>
internal sealed class SparseStudy<T>(SparseData<T> table, RowPlan rows, ColumnRoles roles, SelectionOptions options)
    where T : unmanaged, INumberBase<T>
{
    public ColumnRoles Roles => roles;

    /// <summary>Checks and copies a caller's data, and puts the targets beside it.</summary>
    public static SparseStudy<T> Of(ReadOnlySparseSpan<T> data, ReadOnlyMatrixSpan<T> targets, SelectionOptions options)
    {
        SparseLines<T> columns = Checks.Copy(data, nameof(data));
        Checks.Targets(targets, data.Rows);
        return Of(columns, targets, options, classes: null);
    }

    /// <param name="columns">The data.</param>
    /// <param name="targets">Empty, or with as many rows.</param>
    /// <param name="options">The roles of the columns, and the weights of the rows.</param>
    /// <param name="classes">The targets that may be the indicators of classes, or null for all of them.</param>
    public static SparseStudy<T> Of(SparseLines<T> columns, ReadOnlyMatrixSpan<T> targets, SelectionOptions options, int[]? classes)
    {
        var rows = RowPlan.Of(columns.Length, options);
        SparseLines<T> beside = SparseLines<T>.FromDense(targets.Columns > 0 ? targets : new ReadOnlyMatrixSpan<T>([], rows.Rows, 0));
        var table = new SparseData<T>(columns, beside, rows.Weights);
        var roles = new ColumnRoles(columns.Count, beside.Count, options);
        classes ??= roles.IsSupervised ? roles.Targets : [];
        rows = rows with { ClassOfRow = table.ClassOfRows(classes) };
        roles.Classes = rows.ClassOfRow.Length > 0 ? classes : [];
        return new(table, rows, roles, options);
    }

    /// <summary>Folds are made only if the study needs them. A table of float is studied in double.</summary>
    public SelectionResult<T> Select(Study study)
    {
        if (typeof(T) == typeof(float))
        {
            return Widen().Select(study).Narrow<T>();
        }

        return study.Clock.UnlessAbandoned(() =>
        {
            if (rows.NeedFolds(study))
            {
                Checks.InRange(options.Folds, 2, table.Rows, nameof(options.Folds));
                return OnFolds(options.Folds, study, study.Select, result => result.Validation);
            }

            using FoldSummaries<T>? whole = SummarizeIfNarrow(new int[table.Rows], 1, study);
            return study.Select(whole?.Folds[0] ?? (ISample<T>)new SparseSample<T>(table, _ => true));
        }) ?? study.Unstarted<T>();
    }

    public CrossValidation Validate(Study study, int count) => typeof(T) == typeof(float)
        ? Widen().Validate(study, count)
        : study.Clock.UnlessAbandoned(() => OnFolds(count, study, study.Validate, validation => validation)) ?? study.Unscored(count);

    private SparseStudy<double> Widen() => new(table.Widen(), rows, roles, options);

    private TResult OnFolds<TResult>(int? wanted, Study study, Func<Folds<T>, TResult> run, Func<TResult, CrossValidation?> validationOf)
    {
        (FoldPlan plan, int[] foldOfRow) = Deal(wanted, study);
        var sparse = new SparseFolds<T>(table, foldOfRow, plan);
        using FoldSummaries<T>? summaries = SummarizeIfNarrow(foldOfRow, plan.Folds, study);
        Folds<T> folds = summaries is null ? sparse : new SummaryFolds<T>(summaries.Folds, [], plan, options);
        TResult result = run(folds);
        validationOf(result)?.Confusion = sparse.Confusion(folds.Classifiers, rows.ClassOfRow, roles.Classes.Length);
        return result;
    }

    private (FoldPlan Plan, int[] FoldOfRow) Deal(int? folds, Study study)
    {
        RowSurvey survey = roles.NewSurvey(column => table.RowsOf(column).Length);
        Fingerprint[] fingerprints = survey.FingerprintsOf(table);
        foreach ((int row, T[] values) in table.Expand(survey.Sampled).Index().Where(row => rows.Weight(row.Index) > 0))
        {
            study.Alarm.CheckAfter((long)row * survey.Sampled.Length);
            survey.Add<T>(values, fingerprints[row], rows.KeyOf(row), rows.Weight(row));
        }

        return rows.Deal(survey, fingerprints, folds, options.Seed);
    }

    private FoldSummaries<T>? SummarizeIfNarrow(int[] foldOfRow, int count, Study study)
    {
        if (table.HasGaps || !SparseData<T>.IsNarrow(table.Rows, table.Columns))
        {
            return null;
        }

        var summaries = new FoldSummaries<T>(table.Columns, table.Rows, count, options, study.Alarm);
        try
        {
            foreach ((int row, T[] values) in table.Expand([.. Enumerable.Range(0, table.Columns)]).Index())
            {
                summaries.Add(values, table.Weight(row), foldOfRow[row]);
            }

            return summaries;
        }
        catch
        {
            summaries.Dispose();
            throw;
        }
    }
}
