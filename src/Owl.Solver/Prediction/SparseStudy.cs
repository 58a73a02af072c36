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
        var rows = RowPlan.Of(data.Rows, options);
        SparseLines<T> beside = SparseLines<T>.FromDense(targets.Columns > 0 ? targets : new ReadOnlyMatrixSpan<T>([], data.Rows, 0));
        var table = new SparseData<T>(columns, beside, rows.Weights);
        var roles = new ColumnRoles(data.Columns, beside.Count, options);
        rows = rows with { ClassOfRow = roles.IsSupervised ? table.ClassOfRows(roles.Targets) : [] };
        roles.Classes = rows.ClassOfRow.Length > 0 ? roles.Targets : [];
        return new(table, rows, roles, options);
    }

    /// <summary>Folds are made only if the study must choose something by them, or a score is wanted.</summary>
    public SelectionResult<T> Select(Study<T> study, bool validates)
    {
        if (!study.Tunes && !validates)
        {
            return study.Select(new SparseSample<T>(table, _ => true));
        }

        SparseFolds<T> folds = Deal(options.Folds);
        SelectionResult<T> result = study.Select(folds, validates);
        result.Validation?.Confusion = folds.Confusion(study.Classifiers, rows.ClassOfRow, roles.Classes.Length);
        return result;
    }

    public CrossValidation Validate(Study<T> study, int count)
    {
        SparseFolds<T> folds = Deal(count);
        CrossValidation validation = study.Validate(folds);
        validation.Confusion = folds.Confusion(study.Classifiers, rows.ClassOfRow, roles.Classes.Length);
        return validation;
    }

    private SparseFolds<T> Deal(int? count)
    {
        (int[] foldOfRow, int folds) = rows.Deal(count, options.Seed);
        return new SparseFolds<T>(table, foldOfRow, folds);
    }
}
