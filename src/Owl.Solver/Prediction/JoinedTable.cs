using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>The caller's data with the targets beside it, checked once.</summary>
internal readonly ref struct JoinedTable<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly ReadOnlyMatrixSpan<T> _data;
    private readonly ReadOnlyMatrixSpan<T> _targets;
    private readonly SelectionOptions _options;

    public JoinedTable(ReadOnlyMatrixSpan<T> data, ReadOnlyMatrixSpan<T> targets, SelectionOptions options)
    {
        Scalar.EnsureSupported<T>();
        Checks.NotEmpty(data, nameof(data));
        Checks.Finite(data, nameof(data));
        Checks.Targets(targets, data.Rows);
        _data = data;
        _targets = targets.Columns > 0 ? targets : data.Slice(0, data.Rows, 0, 0);
        _options = options;
        Rows = RowPlan.Of(data.Rows, options);
        Roles = new ColumnRoles(data.Columns, _targets.Columns, options);
        Rows = Rows with { ClassOfRow = FindClasses() };
        Roles.Classes = Rows.ClassOfRow.Length > 0 ? Roles.Targets : [];
    }

    public ColumnRoles Roles { get; }

    public RowPlan Rows { get; }

    public FoldSummaries<T> Summarize(int[] foldOfRow, int folds)
    {
        var summaries = new FoldSummaries<T>(_data.Columns + _targets.Columns, _data.Rows, folds, _options);
        summaries.Add(_data, _targets, Rows.Weights, foldOfRow);
        return summaries;
    }

    /// <summary>What each row is taken for by its own fold's classifier, or null if there is none.</summary>
    public Matrix<double>? Confusion(FoldClassifier<T>[] classifiers, int[] foldOfRow)
    {
        if (classifiers.Length == 0)
        {
            return null;
        }

        var tally = new ClassTally<T>(classifiers, Roles.Classes.Length);
        for (int row = 0; row < _data.Rows; row++)
        {
            tally.Add(_data.Row(row), foldOfRow[row], Rows.ClassOfRow[row], Rows.Weight(row));
        }

        return tally.Confusion;
    }

    // Targets are classes if they are several, and each row has a single 1 among zeros.
    private int[] FindClasses()
    {
        if (!Roles.IsSupervised || Roles.Targets.Length < 2)
        {
            return [];
        }

        int[] classOfRow = new int[_data.Rows];
        T[] values = new T[Roles.Targets.Length];
        for (int row = 0; row < classOfRow.Length; row++)
        {
            for (int t = 0; t < values.Length; t++)
            {
                int column = Roles.Targets[t];
                values[t] = column < _data.Columns ? _data[row, column] : _targets[row, column - _data.Columns];
            }

            classOfRow[row] = Array.IndexOf(values, T.One);
            if (classOfRow[row] < 0 || values.Count(T.Zero) != values.Length - 1)
            {
                return [];
            }
        }

        return classOfRow;
    }
}
