using Owl.Solver.Execution;
using Owl.Solver.Prediction;
using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver;

/// <summary>Feature selection: the few columns that best rebuild all columns, or best predict the targets.</summary>
public static class Features
{
    /// <summary>
    /// Chooses columns, to a count or to a tolerance. With neither it chooses the count too: with targets by cross-validation,
    /// and without where more columns stop paying.
    /// </summary>
    /// <param name="data">Samples in rows, features in columns.</param>
    /// <param name="count">How many columns to choose.</param>
    /// <param name="tolerance">Instead of a count: the relative error to reach with as few columns as possible.</param>
    /// <param name="targets">Empty, or what to predict, with a row for each sample. <see cref="Indicators"/> are taken as classes.</param>
    /// <param name="options">The method and its settings.</param>
    /// <param name="cancellationToken">Stops the search with its best selection so far. It does not throw.</param>
    public static SelectionResult<T> Select<T>(
        ReadOnlyMatrixSpan<T> data,
        int? count = null,
        double? tolerance = null,
        ReadOnlyMatrixSpan<T> targets = default,
        SelectionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        Run(data, targets, new(count, tolerance), options ?? new(), Scoring.IfTuned, cancellationToken);

    /// <inheritdoc cref="Select{T}(ReadOnlyMatrixSpan{T}, int?, double?, ReadOnlyMatrixSpan{T}, SelectionOptions, CancellationToken)"/>
    public static SelectionResult<T> Select<T>(
        T[,] data, int? count = null, double? tolerance = null, T[,]? targets = null, SelectionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        Select(new ReadOnlyMatrixSpan<T>(data), count, tolerance, targets is null ? default : new ReadOnlyMatrixSpan<T>(targets), options, cancellationToken);

    /// <inheritdoc cref="Select{T}(ReadOnlyMatrixSpan{T}, int?, double?, ReadOnlyMatrixSpan{T}, SelectionOptions, CancellationToken)"/>
    public static SelectionResult<T> Select<T>(
        Matrix<T> data, int? count = null, double? tolerance = null, Matrix<T>? targets = null, SelectionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        Select((ReadOnlyMatrixSpan<T>)data, count, tolerance, (ReadOnlyMatrixSpan<T>)targets, options, cancellationToken);

    /// <summary>Chooses columns of a sparse table. It is centred and scaled implicitly, so the work and the memory follow its entries.</summary>
    /// <inheritdoc cref="Select{T}(ReadOnlyMatrixSpan{T}, int?, double?, ReadOnlyMatrixSpan{T}, SelectionOptions, CancellationToken)" path="/param"/>
    public static SelectionResult<T> Select<T>(
        ReadOnlySparseSpan<T> data, int? count = null, double? tolerance = null, ReadOnlyMatrixSpan<T> targets = default, SelectionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        Run(data, targets, new(count, tolerance), options ?? new(), Scoring.IfTuned, cancellationToken);

    /// <inheritdoc cref="Select{T}(ReadOnlySparseSpan{T}, int?, double?, ReadOnlyMatrixSpan{T}, SelectionOptions, CancellationToken)"/>
    public static SelectionResult<T> Select<T>(
        SparseMatrix<T> data, int? count = null, double? tolerance = null, Matrix<T>? targets = null, SelectionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        Select((ReadOnlySparseSpan<T>)data, count, tolerance, (ReadOnlyMatrixSpan<T>)targets, options, cancellationToken);

    /// <summary>Repeats the standardising, the selection and any choice of count or ridge without each fold of rows in turn, and scores it on that fold.</summary>
    /// <param name="data">Samples in rows, features in columns.</param>
    /// <param name="folds">How many folds, at least 2.</param>
    /// <param name="count">How many columns to choose.</param>
    /// <param name="tolerance">Instead of a count: the relative error to reach on the training rows.</param>
    /// <param name="targets">Empty, or what to predict, with a row for each sample.</param>
    /// <param name="options">The method and its settings.</param>
    /// <param name="cancellationToken">Stops at once, with the folds that are finished. It does not throw.</param>
    public static CrossValidation CrossValidate<T>(
        ReadOnlyMatrixSpan<T> data,
        int folds,
        int? count = null,
        double? tolerance = null,
        ReadOnlyMatrixSpan<T> targets = default,
        SelectionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        ScoreOf(Run(data, targets, new(count, tolerance), WithFolds(options, folds, data.Rows), Scoring.Only, cancellationToken), folds);

    /// <inheritdoc cref="CrossValidate{T}(ReadOnlyMatrixSpan{T}, int, int?, double?, ReadOnlyMatrixSpan{T}, SelectionOptions, CancellationToken)"/>
    public static CrossValidation CrossValidate<T>(
        Matrix<T> data, int folds, int? count = null, double? tolerance = null, Matrix<T>? targets = null, SelectionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        CrossValidate((ReadOnlyMatrixSpan<T>)data, folds, count, tolerance, (ReadOnlyMatrixSpan<T>)targets, options, cancellationToken);

    /// <inheritdoc cref="CrossValidate{T}(ReadOnlyMatrixSpan{T}, int, int?, double?, ReadOnlyMatrixSpan{T}, SelectionOptions, CancellationToken)"/>
    public static CrossValidation CrossValidate<T>(
        ReadOnlySparseSpan<T> data, int folds, int? count = null, double? tolerance = null, ReadOnlyMatrixSpan<T> targets = default,
        SelectionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        ScoreOf(Run(data, targets, new(count, tolerance), WithFolds(options, folds, data.Rows), Scoring.Only, cancellationToken), folds);

    /// <inheritdoc cref="CrossValidate{T}(ReadOnlyMatrixSpan{T}, int, int?, double?, ReadOnlyMatrixSpan{T}, SelectionOptions, CancellationToken)"/>
    public static CrossValidation CrossValidate<T>(
        SparseMatrix<T> data, int folds, int? count = null, double? tolerance = null, Matrix<T>? targets = null, SelectionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        CrossValidate((ReadOnlySparseSpan<T>)data, folds, count, tolerance, (ReadOnlyMatrixSpan<T>)targets, options, cancellationToken);

    /// <summary>Turns class labels into targets: a column of zeros and ones for each class, in the order that they first appear.</summary>
    /// <typeparam name="T">The element type of the data.</typeparam>
    public static Matrix<T> Indicators<T>(IReadOnlyList<string> labels)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(labels);
        Dictionary<string, int> classes = labels.Distinct().Index().ToDictionary(label => label.Item, label => label.Index);
        var indicators = new Matrix<T>(labels.Count, classes.Count);
        for (int row = 0; row < labels.Count; row++)
        {
            indicators[row, classes[labels[row]]] = T.One;
        }

        return indicators;
    }

    /// <summary>Chooses columns from a summary of the data, which stays usable. Targets are named in the options. No ridge is chosen.</summary>
    /// <exception cref="ArgumentException">There are targets, and the count or the ridge is left to cross-validation. That takes several summaries.</exception>
    public static SelectionResult<T> Select<T>(
        DataSummary<T> summary, int? count = null, double? tolerance = null, SelectionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(summary);
        return FromSummaries([summary], new SelectionGoal(count, tolerance), options ?? new SelectionOptions(), cancellationToken);
    }

    /// <summary>
    /// Chooses columns from all the rows of several summaries, which stay usable. Each is one fold: they choose what is left open,
    /// and give <see cref="SelectionResult.Validation"/>, with squared errors only.
    /// </summary>
    public static SelectionResult<T> SelectFromFolds<T>(
        IReadOnlyList<DataSummary<T>> folds, int? count = null, double? tolerance = null, SelectionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(folds);
        if (folds.Count < 2 || folds.Any(fold => fold is null || fold.Rows == 0 || fold.Columns != folds[0].Columns))
        {
            throw new ArgumentException("Give two or more summaries, each with some rows and all with the same columns.", nameof(folds));
        }

        return FromSummaries(folds, new SelectionGoal(count, tolerance), options ?? new SelectionOptions(), cancellationToken);
    }

    private static SelectionResult<T> Run<T>(
        ReadOnlyMatrixSpan<T> data, ReadOnlyMatrixSpan<T> targets, SelectionGoal goal, SelectionOptions options, Scoring scoring, CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        var clock = Clock.Start(options.Budget, token);
        Scalar.EnsureSelectable<T>();
        Checks.NotEmpty(data, nameof(data));
        Checks.Targets(targets, data.Rows, options.SkipMissingTargets);
        var table = new JoinedTable<T>(data, targets, options);
        return table.Select(new Study(table.Roles, goal, options, clock) { Scoring = scoring });
    }

    private static SelectionResult<T> Run<T>(
        ReadOnlySparseSpan<T> data, ReadOnlyMatrixSpan<T> targets, SelectionGoal goal, SelectionOptions options, Scoring scoring, CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        var clock = Clock.Start(options.Budget, token);
        Scalar.EnsureSelectable<T>();
        if (data.Values.Length > 0 && Storage.IsBetterDense(data.Rows, data.Columns, data.Values.Length))
        {
            using var workspace = new Workspace(0);
            return Run(FilledIn.Of(data, workspace).View, targets, goal, options, scoring, token);
        }

        SparseLines<T> columns = Checks.Copy(data, nameof(data));
        Checks.Targets(targets, data.Rows, options.SkipMissingTargets);
        var table = SparseStudy<T>.Of(columns, targets, options, classes: null);
        return table.Select(new Study(table.Roles, goal, options, clock) { Scoring = scoring });
    }

    private static SelectionOptions WithFolds(SelectionOptions? options, int folds, int rows)
    {
        // A table with no rows is refused for that.
        Checks.InRange(rows > 0 ? folds : null, 2, rows, nameof(folds));
        return (options ?? new()) with { Folds = folds };
    }

    private static CrossValidation ScoreOf(SelectionResult result, int folds) =>
        result.Validation ?? new() { Status = result.Status, Folds = folds, HeldOutError = double.NaN };

    // A study uses its summaries up, so it gets copies.
    private static SelectionResult<T> FromSummaries<T>(IReadOnlyList<DataSummary<T>> parts, SelectionGoal goal, SelectionOptions options, CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        if (typeof(T) == typeof(float))
        {
            return FromSummaries([.. parts.Select(part => part.Wide!)], goal, options, token).Narrow<T>();
        }

        ColumnRoles roles = ColumnRoles.OfSummary(parts[0].Columns, options);
        var study = new Study(roles, goal, options, Clock.Start(options.Budget, token)) { Scoring = parts.Count > 1 ? Scoring.Always : Scoring.Never };
        List<DataSummary<T>> copies = [];
        try
        {
            copies.AddRange(parts.Select(part => part.Copy()));
            copies.ForEach(copy => copy.Moments.Alarm = study.Alarm);
            return study.Select(new SummaryFolds<T>(copies, [], new FoldPlan(copies.Count, options.Seed), options));
        }
        finally
        {
            copies.ForEach(copy => copy.Dispose());
        }
    }
}
