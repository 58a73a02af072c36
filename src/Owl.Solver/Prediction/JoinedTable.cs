using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>The caller's dense data with the targets beside it, ready for a <see cref="Study"/>. A table of float is summarised in double.</summary>
internal readonly ref struct JoinedTable<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly ReadOnlyMatrixSpan<T> _data;
    private readonly ReadOnlyMatrixSpan<T> _targets;
    private readonly Gap[] _gaps;
    private readonly RowPlan _rows;
    private readonly SelectionOptions _options;

    /// <param name="data">Samples in rows. They are checked as they are selected from, and the targets are known to be finite, or NaN if those are skipped.</param>
    /// <param name="targets">Empty, or with as many rows.</param>
    /// <param name="options">The roles of the columns, and the weights of the rows.</param>
    /// <param name="classes">The targets that may be the indicators of classes, or null for all of them.</param>
    /// <param name="gaps">Columns that were filled in. Their markers are the last columns of the data, which then holds the targets too.</param>
    public JoinedTable(ReadOnlyMatrixSpan<T> data, ReadOnlyMatrixSpan<T> targets, SelectionOptions options, int[]? classes = null, Gap[]? gaps = null)
    {
        _data = data;
        _targets = targets.Columns > 0 ? targets : data.Slice(0, data.Rows, 0, 0);
        (_gaps, _options) = (gaps ?? [], options);
        var rows = RowPlan.Of(data.Rows, options);
        ColumnRoles roles = Roles = new ColumnRoles(data.Columns - _gaps.Length, _targets.Columns, options);
        _rows = Pinned((left, right) =>
        {
            T At(int row, int column) => column < left.Columns ? left[row, column] : right[row, column - left.Columns];
            IEnumerable<(int, T Value)> Entries(int column) => Enumerable.Range(0, left.Rows).Select(row => (row, At(row, column)));
            roles.HasMissingTargets = options.SkipMissingTargets && roles.IsSupervised && roles.Targets.Any(target => Entries(target).Any(entry => T.IsNaN(entry.Value)));
            return rows.WithClasses(roles, classes, Entries);
        });
    }

    public ColumnRoles Roles { get; }

    /// <summary>An error calls the data by this name.</summary>
    public SelectionResult<T> Select(Study study, string name = "data")
    {
        if (HasManyLevels())
        {
            CheckFinite(_data, Roles, name);
            var entries = new SparseData<T>(SparseLines<T>.FromDense(_data), SparseLines<T>.FromDense(_targets), _rows.Weights);
            return new SparseStudy<T>(entries, _rows, Roles, _options).Select(study);
        }

        return typeof(T) == typeof(float) ? Select<double>(study, name).Narrow<T>() : Select<T>(study, name);
    }

    private static void CheckFinite(ReadOnlyMatrixSpan<T> data, ColumnRoles roles, string name) =>
        Checks.Finite(data, name, roles.HasMissingTargets ? roles.Targets : []);

    private bool HasManyLevels()
    {
        if (_gaps.Length > 0 || !Storage.MayHaveManyLevels(Roles))
        {
            return false;
        }

        int[] entries = new int[_data.Columns + _targets.Columns];
        for (int row = 0; row < _data.Rows; row++)
        {
            ReadOnlySpan<T> values = _data.Row(row);
            for (int column = 0; column < values.Length; column++)
            {
                entries[column] += T.IsZero(values[column]) ? 0 : 1;
            }
        }

        return Storage.HasManyLevels(Roles, _data.Rows, column => entries[column]);
    }

    private SelectionResult<TWide> Select<TWide>(Study study, string name)
        where TWide : unmanaged, INumberBase<TWide>
    {
        (RowPlan rows, Gap[] gaps, int threads) = (_rows, _gaps, _options.Threads);
        return Pinned((left, right) =>
        {
            var table = new DenseTable<T, TWide>(left, right, rows, gaps, threads);
            if (!table.IsSafe)
            {
                CheckFinite(left.View, study.Roles, name);
            }

            return study.Select(table);
        });
    }

    private TResult Pinned<TResult>(Func<Block<T>, Block<T>, TResult> use) =>
        PinnedMatrix<T>.During(_data, _targets, (left, targets) => PinnedMatrix<T>.During(targets, left, (right, data) => use(data, right)));
}
