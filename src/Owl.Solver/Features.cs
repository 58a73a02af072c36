using Owl.Solver.Execution;
using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver;

/// <summary>Feature selection: the few columns that best rebuild all columns, or best predict the targets.</summary>
public static class Features
{
    /// <summary>Chooses columns, to a count or to a tolerance.</summary>
    /// <param name="data">Samples in rows, features in columns.</param>
    /// <param name="count">How many columns to choose.</param>
    /// <param name="tolerance">Instead of a count: the relative error to reach with as few columns as possible.</param>
    /// <param name="targets">Empty, or what to predict, with a row for each sample.</param>
    /// <param name="options">The method and its settings.</param>
    /// <param name="cancellationToken">Stops the search with its best selection so far. It does not throw.</param>
    public static SelectionResult<T> Select<T>(
        ReadOnlyMatrixSpan<T> data,
        int? count = null,
        double? tolerance = null,
        ReadOnlyMatrixSpan<T> targets = default,
        SelectionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        options ??= new SelectionOptions();
        options.Validate(count, tolerance);
        var clock = Clock.Start(options.Budget, cancellationToken);
        var table = new JoinedTable<T>(data, targets, options);
        using var summaries = new FoldSummaries<T>(table.Columns, data.Rows, 1, options);
        table.AddTo(summaries);
        return Selector<T>.Run(summaries.Folds[0], table.Roles(options), new SelectionGoal(count, tolerance), options, clock);
    }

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

    /// <summary>Repeats the standardising and the selection without each fold of rows in turn, and scores it on that fold.</summary>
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
        where T : unmanaged, INumberBase<T>
    {
        options ??= new SelectionOptions();
        options.Validate(count, tolerance);
        var clock = Clock.Start(options.Budget, cancellationToken);
        var table = new JoinedTable<T>(data, targets, options);
        Checks.InRange(folds, 2, data.Rows, nameof(folds));
        using var summaries = new FoldSummaries<T>(table.Columns, data.Rows, folds, options);
        table.AddTo(summaries);
        return Validator<T>.Run(summaries.Folds, table.Roles(options), new SelectionGoal(count, tolerance), options, clock);
    }

    /// <inheritdoc cref="CrossValidate{T}(ReadOnlyMatrixSpan{T}, int, int?, double?, ReadOnlyMatrixSpan{T}, SelectionOptions, CancellationToken)"/>
    public static CrossValidation CrossValidate<T>(
        Matrix<T> data, int folds, int? count = null, double? tolerance = null, Matrix<T>? targets = null, SelectionOptions? options = null,
        CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        CrossValidate((ReadOnlyMatrixSpan<T>)data, folds, count, tolerance, (ReadOnlyMatrixSpan<T>)targets, options, cancellationToken);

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

    /// <summary>Chooses columns from a summary of the data, which stays usable. Targets are named in the options.</summary>
    public static SelectionResult<T> Select<T>(
        DataSummary<T> summary, int? count = null, double? tolerance = null, SelectionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(summary);
        options ??= new SelectionOptions();
        options.Validate(count, tolerance);
        var clock = Clock.Start(options.Budget, cancellationToken);
        using DataSummary<T> copy = summary.Copy();
        return Selector<T>.Run(copy, ColumnRoles.OfSummary(summary.Columns, options), new SelectionGoal(count, tolerance), options, clock);
    }
}
