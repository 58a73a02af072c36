using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>The caller's dense data with the targets beside it, ready for a <see cref="Study{T}"/>.</summary>
internal readonly ref struct JoinedTable<T>
    where T : unmanaged, INumberBase<T>
{
    // The rows that are summarised between two looks at the alarm.
    private const int Band = 1024;

    private readonly ReadOnlyMatrixSpan<T> _data;
    private readonly ReadOnlyMatrixSpan<T> _targets;
    private readonly SelectionOptions _options;
    private readonly Gap[] _gaps;
    private readonly RowPlan _rows;

    /// <param name="data">Samples in rows. It and the targets are known to be finite.</param>
    /// <param name="targets">Empty, or with as many rows.</param>
    /// <param name="options">The roles of the columns, and the weights of the rows.</param>
    /// <param name="classes">The targets that may be the indicators of classes, or null for all of them.</param>
    /// <param name="gaps">Columns that were filled in. Their markers are the last columns of the data, which then holds the targets too.</param>
    public JoinedTable(ReadOnlyMatrixSpan<T> data, ReadOnlyMatrixSpan<T> targets, SelectionOptions options, int[]? classes = null, Gap[]? gaps = null)
    {
        _data = data;
        _targets = targets.Columns > 0 ? targets : data.Slice(0, data.Rows, 0, 0);
        (_options, _gaps) = (options, gaps ?? []);
        _rows = RowPlan.Of(data.Rows, options);
        Roles = new ColumnRoles(data.Columns - _gaps.Length, _targets.Columns, options);
        classes ??= Roles.IsSupervised ? Roles.Targets : [];
        _rows = _rows with { ClassOfRow = ClassOfRows(classes) };
        Roles.Classes = _rows.ClassOfRow.Length > 0 ? classes : [];
    }

    public ColumnRoles Roles { get; }

    /// <summary>If set, it may end the summarising, when there is no selection yet to return.</summary>
    public IAlarm? Alarm { get; init; }

    /// <summary>Checks a caller's data and targets first.</summary>
    public static JoinedTable<T> Of(ReadOnlyMatrixSpan<T> data, ReadOnlyMatrixSpan<T> targets, SelectionOptions options)
    {
        Scalar.EnsureSupported<T>();
        Checks.NotEmpty(data, nameof(data));
        Checks.Finite(data, nameof(data));
        Checks.Targets(targets, data.Rows);
        return new(data, targets, options);
    }

    /// <summary>Folds are made only if the study must choose something by them, or a score is wanted. A table with gaps must have folds.</summary>
    public SelectionResult<T> Select(Study<T> study, bool validates)
    {
        if (study.Tunes || validates)
        {
            Checks.InRange(_options.Folds, 2, _data.Rows, nameof(_options.Folds));
            return OnFolds(_options.Folds, study, folds => study.Select(folds, validates), result => result.Validation);
        }

        using FoldSummaries<T> whole = Summarize([], 1);
        return study.Select(whole.Folds[0]);
    }

    public CrossValidation Validate(Study<T> study, int count) => OnFolds(count, study, study.Validate, validation => validation);

    private TResult OnFolds<TResult>(int? wanted, Study<T> study, Func<Folds<T>, TResult> run, Func<TResult, CrossValidation?> validationOf)
    {
        (int[] foldOfRow, int count) = _rows.Deal(wanted, _options.Seed);
        using FoldSummaries<T> summaries = Summarize(foldOfRow, count);
        TResult result = run(new SummaryFolds<T>(summaries.Folds, _gaps, _options));
        validationOf(result)?.Confusion = Confusion(study.Classifiers, foldOfRow);
        return result;
    }

    private FoldSummaries<T> Summarize(ReadOnlySpan<int> foldOfRow, int folds)
    {
        var summaries = new FoldSummaries<T>(_data.Columns + _targets.Columns, _data.Rows, folds, _options);
        try
        {
            for (int first = 0; first < _data.Rows; first += Band)
            {
                Alarm?.Check();
                int rows = Math.Min(Band, _data.Rows - first);
                ReadOnlySpan<double> weights = _rows.Weights.Length == 0 ? [] : _rows.Weights.AsSpan(first, rows);
                ReadOnlySpan<int> places = foldOfRow.IsEmpty ? [] : foldOfRow.Slice(first, rows);
                summaries.Add(_data.Slice(first, rows, 0, _data.Columns), _targets.Slice(first, rows, 0, _targets.Columns), weights, places);
            }
        }
        catch
        {
            summaries.Dispose();
            throw;
        }

        return summaries;
    }

    /// <summary>What each row is taken for by its own fold's classifier, or null if there is none.</summary>
    private Matrix<double>? Confusion(FoldClassifier<T>[] classifiers, int[] foldOfRow)
    {
        if (classifiers.Length == 0)
        {
            return null;
        }

        var tally = new ClassTally<T>(classifiers, Roles.Classes.Length);
        for (int row = 0; row < _data.Rows; row++)
        {
            tally.Add(_data.Row(row), foldOfRow[row], _rows.ClassOfRow[row], _rows.Weight(row));
        }

        return tally.Confusion;
    }

    // Columns are classes if they are several, and each row has a single 1 among zeros in them.
    private int[] ClassOfRows(int[] indicators)
    {
        if (indicators.Length < 2)
        {
            return [];
        }

        int[] classOfRow = new int[_data.Rows];
        T[] values = new T[indicators.Length];
        for (int row = 0; row < classOfRow.Length; row++)
        {
            for (int t = 0; t < values.Length; t++)
            {
                int column = indicators[t];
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
