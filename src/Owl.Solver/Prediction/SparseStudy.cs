using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>A sparse table that is ready for a <see cref="Study{T}"/>, whether it came from a caller, a file or a data view.</summary>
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

    /// <summary>Folds are made only if the study must choose something by them, or a score is wanted.</summary>
    public SelectionResult<T> Select(Study<T> study, bool validates)
    {
        if (study.Tunes || validates)
        {
            Checks.InRange(options.Folds, 2, table.Rows, nameof(options.Folds));
            return OnFolds(options.Folds, study, folds => study.Select(folds, validates), result => result.Validation);
        }

        using FoldSummaries<T>? whole = SummarizeIfNarrow(new int[table.Rows], 1);
        return study.Select(whole?.Folds[0] ?? (ISample<T>)new SparseSample<T>(table, _ => true));
    }

    public CrossValidation Validate(Study<T> study, int count) => OnFolds(count, study, study.Validate, validation => validation);

    private TResult OnFolds<TResult>(int? wanted, Study<T> study, Func<Folds<T>, TResult> run, Func<TResult, CrossValidation?> validationOf)
    {
        (int[] foldOfRow, int count) = rows.Deal(wanted, options.Seed);
        var sparse = new SparseFolds<T>(table, foldOfRow, count);
        using FoldSummaries<T>? summaries = SummarizeIfNarrow(foldOfRow, count);
        TResult result = run(summaries is null ? sparse : new SummaryFolds<T>(summaries.Folds, [], options));
        validationOf(result)?.Confusion = sparse.Confusion(study.Classifiers, rows.ClassOfRow, roles.Classes.Length);
        return result;
    }

    private FoldSummaries<T>? SummarizeIfNarrow(int[] foldOfRow, int count)
    {
        if (table.HasGaps || !SparseData<T>.IsNarrow(table.Rows, table.Columns))
        {
            return null;
        }

        var summaries = new FoldSummaries<T>(table.Columns, table.Rows, count, options);
        foreach ((int row, T[] values) in table.Expand([.. Enumerable.Range(0, table.Columns)]).Index())
        {
            summaries.Add(new ReadOnlyMatrixSpan<T>(values, 1, values.Length), new ReadOnlyMatrixSpan<T>([], 1, 0), [table.Weight(row)], [foldOfRow[row]]);
        }

        return summaries;
    }
}
