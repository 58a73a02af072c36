using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>The caller's dense data with the targets beside it, ready for a <see cref="Study"/>. A table of float is summarised in double.</summary>
internal readonly ref struct JoinedTable<T>
    where T : unmanaged, INumberBase<T>
{
    // Rows are summarised in bands of about so many entries, and at least enough rows to fill cache lines when they are transposed.
    private const int BandEntries = 1 << 20;
    private const int ShortestBand = 32;
    private const int LongestBand = 1024;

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

    private int Columns => _data.Columns + _targets.Columns;

    /// <summary>Checks a caller's data and targets first.</summary>
    public static JoinedTable<T> Of(ReadOnlyMatrixSpan<T> data, ReadOnlyMatrixSpan<T> targets, SelectionOptions options)
    {
        Scalar.EnsureSupported<T>();
        Checks.NotEmpty(data, nameof(data));
        Checks.Finite(data, nameof(data));
        Checks.Targets(targets, data.Rows);
        return new(data, targets, options);
    }

    /// <summary>Folds are made only if the study needs them.</summary>
    public SelectionResult<T> Select(Study study) => typeof(T) == typeof(float) ? Select<double>(study).Narrow<T>() : Select<T>(study);

    public CrossValidation Validate(Study study, int count) => typeof(T) == typeof(float) ? Validate<double>(study, count) : Validate<T>(study, count);

    private SelectionResult<TWide> Select<TWide>(Study study)
        where TWide : unmanaged, INumberBase<TWide>
    {
        bool hasFolds = _rows.NeedFolds(study);
        Checks.InRange(hasFolds ? _options.Folds : null, 2, _data.Rows, nameof(_options.Folds));
        try
        {
            (FoldPlan plan, int[] foldOfRow) = hasFolds ? Deal(_options.Folds, study) : (new FoldPlan(1, 0), []);
            using FoldSummaries<TWide> summaries = Summarize<TWide>(plan, foldOfRow, study);
            if (!hasFolds && _gaps.Length == 0)
            {
                return study.Select(summaries.Folds[0]);
            }

            var folds = new SummaryFolds<TWide>(summaries.Folds, _gaps, plan, _options);
            SelectionResult<TWide> result = study.Select(folds);
            result.Validation?.Confusion = Confusion(folds.Classifiers, foldOfRow);
            return result;
        }
        catch (OperationCanceledException) when (study.Clock.IsUp)
        {
            return study.Unstarted<TWide>();
        }
    }

    private CrossValidation Validate<TWide>(Study study, int count)
        where TWide : unmanaged, INumberBase<TWide>
    {
        try
        {
            (FoldPlan plan, int[] foldOfRow) = Deal(count, study);
            using FoldSummaries<TWide> summaries = Summarize<TWide>(plan, foldOfRow, study);
            var folds = new SummaryFolds<TWide>(summaries.Folds, _gaps, plan, _options);
            CrossValidation validation = study.Validate(folds);
            validation.Confusion = Confusion(folds.Classifiers, foldOfRow);
            return validation;
        }
        catch (OperationCanceledException) when (study.Clock.IsUp)
        {
            return study.Unscored(count);
        }
    }

    private (FoldPlan Plan, int[] FoldOfRow) Deal(int? folds, Study study)
    {
        RowSurvey survey = Roles.NewSurvey();
        var fingerprints = new Fingerprint[_data.Rows];
        var joined = new T[Columns];
        for (int row = 0; row < _data.Rows; row++)
        {
            study.Alarm.CheckAfter((long)row * Columns);
            if (_rows.Weight(row) > 0)
            {
                Join(row, joined);
                fingerprints[row] = survey.Add<T>(joined, _rows.KeyOf(row), _rows.Weight(row));
            }
        }

        return _rows.Deal(survey, fingerprints, folds, _options.Seed);
    }

    private FoldSummaries<TWide> Summarize<TWide>(FoldPlan plan, ReadOnlySpan<int> foldOfRow, Study study)
        where TWide : unmanaged, INumberBase<TWide>
    {
        int band = Math.Clamp(BandEntries / Columns, ShortestBand, LongestBand);
        (TWide[] left, TWide[] right) = ([], []);
        var summaries = new FoldSummaries<TWide>(Columns, _data.Rows, plan.Folds, _options, study.Alarm);
        try
        {
            for (int first = 0; first < _data.Rows; first += band)
            {
                int rows = Math.Min(band, _data.Rows - first);
                summaries.Add(
                    Widening.Of(_data.Slice(first, rows, 0, _data.Columns), ref left),
                    Widening.Of(_targets.Slice(first, rows, 0, _targets.Columns), ref right),
                    _rows.Weights.Length == 0 ? [] : _rows.Weights.AsSpan(first, rows),
                    foldOfRow.IsEmpty ? [] : foldOfRow.Slice(first, rows));
            }

            return summaries;
        }
        catch
        {
            summaries.Dispose();
            throw;
        }
    }

    private void Join(int row, Span<T> joined)
    {
        _data.Row(row).CopyTo(joined);
        if (_targets.Columns > 0)
        {
            _targets.Row(row).CopyTo(joined[_data.Columns..]);
        }
    }

    /// <summary>What each row is taken for by its own fold's classifier, or null if there is none.</summary>
    private Matrix<double>? Confusion<TWide>(FoldClassifier<TWide>[] classifiers, int[] foldOfRow)
        where TWide : unmanaged, INumberBase<TWide>
    {
        if (classifiers.Length == 0)
        {
            return null;
        }

        var tally = new ClassTally<TWide>(classifiers, Roles.Classes.Length);
        TWide[] values = [];
        for (int row = 0; row < _data.Rows; row++)
        {
            tally.Add(Widening.Of(_data.Slice(row, 1, 0, _data.Columns), ref values).Row(0), foldOfRow[row], _rows.ClassOfRow[row], _rows.Weight(row));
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
