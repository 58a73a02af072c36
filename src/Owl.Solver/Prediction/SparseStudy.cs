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

    public int Height => table.Rows;

    public SparseData<T> Sparse => table;

    /// <param name="columns">The data.</param>
    /// <param name="beside">The targets, if there are any, by columns.</param>
    /// <param name="options">The roles of the columns, and the weights of the rows.</param>
    /// <param name="classes">The targets that may be the indicators of classes, or null for all of them.</param>
    public static SparseStudy<T> Of(SparseLines<T> columns, SparseLines<T> beside, SelectionOptions options, int[]? classes)
    {
        var rows = RowPlan.Of(columns.Length, options);
        var table = new SparseData<T>(columns, beside, rows.Weights);
        var roles = new ColumnRoles(columns.Count, beside.Count, options);
        roles.HasMissingTargets = options.SkipMissingTargets && roles.IsSupervised && roles.Targets.Any(target => TensorPrimitives.IsNaNAny(table.ValuesOf(target)));
        return new(table, rows.WithClasses(roles, classes, column => table.RowsOf(column).ToArray().Zip(table.ValuesOf(column).ToArray())), roles, options);
    }

    /// <summary>The same for dense targets, which may be empty.</summary>
    public static SparseStudy<T> Of(SparseLines<T> columns, ReadOnlyMatrixSpan<T> targets, SelectionOptions options, int[]? classes) =>
        Of(columns, SparseLines<T>.FromDense(targets.Columns > 0 ? targets : new ReadOnlyMatrixSpan<T>([], columns.Length, 0)), options, classes);

    public IEnumerable<TableRow<T>> Read(int[] columns) => rows.Label(table.Expand(columns));

    /// <summary>A table of float is studied in double.</summary>
    public SelectionResult<T> Select(Study study)
    {
        bool isFull = Storage.IsBetterDense(table.Rows, table.Columns, table.Entries) && Storage.SuitDense(roles.IsSupervised ? roles.Classes.Length : 0, roles.Features);
        if (table.HasGaps || !isFull || Storage.HasManyLevels(roles, table))
        {
            return typeof(T) == typeof(float) ? study.Select(Widen()).Narrow<T>() : study.Select(this);
        }

        using var workspace = new Workspace(0);
        (Block<T> left, Block<T> right) = (FilledIn.Of<T>(table.Left.AsMatrix(), workspace), FilledIn.Of<T>(table.Right.AsMatrix(), workspace));
        return typeof(T) == typeof(float)
            ? study.Select(new DenseTable<T, double>(left, right, rows, [], options.Threads)).Narrow<T>()
            : study.Select(new DenseTable<T, T>(left, right, rows, [], options.Threads));
    }

    private SparseStudy<double> Widen() => new(table.Widen(), rows, roles, options);
}
