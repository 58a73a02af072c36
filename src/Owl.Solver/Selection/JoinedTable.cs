using Owl.Solver.Problems;

namespace Owl.Solver.Selection;

/// <summary>The caller's data with the targets beside it, checked once.</summary>
internal readonly ref struct JoinedTable<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly ReadOnlyMatrixSpan<T> _data;
    private readonly ReadOnlyMatrixSpan<T> _targets;
    private readonly double[] _weights;

    public JoinedTable(ReadOnlyMatrixSpan<T> data, ReadOnlyMatrixSpan<T> targets, SelectionOptions options)
    {
        Scalar.EnsureSupported<T>();
        Checks.NotEmpty(data, nameof(data));
        if (targets.Columns > 0 && targets.Rows != data.Rows)
        {
            throw new ArgumentException($"The data has {data.Rows} rows but the targets have {targets.Rows}; they must be equal.", nameof(targets));
        }

        Checks.Finite(data, nameof(data));
        Checks.Finite(targets, nameof(targets));
        _weights = [.. options.SampleWeights];
        Checks.SampleWeights(_weights, data.Rows);
        _data = data;
        _targets = targets.Columns > 0 ? targets : data.Slice(0, data.Rows, 0, 0);
    }

    public ColumnRoles Roles(SelectionOptions options) => new(_data.Columns, _targets.Columns, options);

    /// <summary>A summary of all rows, or of those that the filter passes.</summary>
    public DataSummary<T> Summarize(SelectionOptions options, double[]? filter = null)
    {
        double[] weights = filter is null ? _weights : [.. filter.Select(_weights.Length == 0 ? (pass, _) => pass : Weighted(_weights))];
        long rows = filter is null ? _data.Rows : filter.Count(pass => pass > 0);
        var summary = new DataSummary<T>(_data.Columns + _targets.Columns, rows, options.Threads, options.Backend);
        summary.Moments.Add(_data, _targets, weights);
        return summary;
    }

    private static Func<double, int, double> Weighted(double[] weights) => (pass, row) => pass * weights[row];
}
