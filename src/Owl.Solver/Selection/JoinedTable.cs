using Owl.Solver.Summaries;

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

    public int Columns => _data.Columns + _targets.Columns;

    public ColumnRoles Roles(SelectionOptions options) => new(_data.Columns, _targets.Columns, options);

    public void AddTo(FoldSummaries<T> summaries) => summaries.Add(_data, _targets, _weights);
}
