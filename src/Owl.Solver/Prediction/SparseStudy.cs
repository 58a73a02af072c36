using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>A sparse table that is ready for a <see cref="Study"/>, whether it came from a caller, a file or a data view.</summary>
internal sealed class SparseStudy<T>(SparseData<T> table, RowPlan rows, ColumnRoles roles, SelectionOptions options) : ITable<T>
    where T : unmanaged, INumberBase<T>
{
    public ColumnRoles Roles => roles;

    public RowFacts Rows { get; } = rows.Facts();

    public int Columns => table.Columns;

    public SparseData<T> Sparse => table;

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
        return new(table, rows.WithClasses(roles, classes, column => table.RowsOf(column).ToArray().Zip(table.ValuesOf(column).ToArray())), roles, options);
    }

    public IEnumerable<TableRow<T>> Read(int[] columns) => rows.Label(table.Expand(columns));

    /// <summary>A table of float is studied in double.</summary>
    public SelectionResult<T> Select(Study study) => typeof(T) == typeof(float) ? study.Select(Widen()).Narrow<T>() : study.Select(this);

    private SparseStudy<double> Widen() => new(table.Widen(), rows, roles, options);
}
