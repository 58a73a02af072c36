using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>The caller's data with the targets beside it, checked once.</summary>
internal readonly ref struct JoinedTable<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly ReadOnlyMatrixSpan<T> _data;
    private readonly ReadOnlyMatrixSpan<T> _targets;
    private readonly double[] _weights;
    private readonly SelectionOptions _options;

    // Empty unless the targets are classes.
    private readonly int[] _classOfRow;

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
        if (options.FoldGroups.Count is > 0 and int groups && groups != data.Rows)
        {
            throw new ArgumentException($"There are {groups} fold groups for {data.Rows} rows.", nameof(options));
        }

        _data = data;
        _targets = targets.Columns > 0 ? targets : data.Slice(0, data.Rows, 0, 0);
        _options = options;
        Roles = new ColumnRoles(data.Columns, _targets.Columns, options);
        _classOfRow = [];
        _classOfRow = FindClasses();
        Roles.Classes = _classOfRow.Length > 0 ? Roles.Targets : [];
    }

    public ColumnRoles Roles { get; }

    /// <summary>The fold of each row, and how many there are. A row of weight 0 takes no turn, and is put in the first.</summary>
    public (int[] FoldOfRow, int Folds) Deal(int? folds)
    {
        var census = new GroupCensus();
        for (int row = 0; row < _options.FoldGroups.Count; row++)
        {
            if (Weight(row) > 0)
            {
                census.Add(KeyOf(row));
            }
        }

        bool hasGroups = _options.FoldGroups.Count > 0;
        FoldPlan plan = hasGroups ? census.Plan(folds, _options.Seed) : new FoldPlan(folds ?? FoldPlan.DefaultFolds, _options.Seed);
        var dealer = new FoldDealer(plan);
        int[] foldOfRow = new int[_data.Rows];
        for (int row = 0; row < foldOfRow.Length; row++)
        {
            foldOfRow[row] = Weight(row) > 0 ? dealer.Next(KeyOf(row)) : 0;
        }

        return (foldOfRow, plan.Folds);
    }

    public FoldSummaries<T> Summarize(int[] foldOfRow, int folds)
    {
        var summaries = new FoldSummaries<T>(_data.Columns + _targets.Columns, _data.Rows, folds, _options);
        summaries.Add(_data, _targets, _weights, foldOfRow);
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
            tally.Add(_data.Row(row), foldOfRow[row], _classOfRow[row], Weight(row));
        }

        return tally.Confusion;
    }

    private double Weight(int row) => _weights.Length == 0 ? 1 : _weights[row];

    private FoldKey KeyOf(int row) => new(_classOfRow.Length == 0 ? null : _classOfRow[row], _options.FoldGroups.Count == 0 ? 0 : _options.FoldGroups[row]);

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
