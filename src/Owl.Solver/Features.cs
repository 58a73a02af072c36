using Owl.Solver.Problems;
using Owl.Solver.Selection;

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
        using DataSummary<T> summary = table.Summarize(options);
        return Selector<T>.Run(summary, table.Roles(options), new Goal(count, tolerance), options, clock);
    }

    /// <inheritdoc cref="Select{T}(ReadOnlyMatrixSpan{T}, int?, double?, ReadOnlyMatrixSpan{T}, SelectionOptions, CancellationToken)"/>
    public static SelectionResult<T> Select<T>(
        T[,] data, int? count = null, double? tolerance = null, T[,]? targets = null, SelectionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        Select(new ReadOnlyMatrixSpan<T>(data), count, tolerance, targets is null ? default : new ReadOnlyMatrixSpan<T>(targets), options, cancellationToken);

    /// <inheritdoc cref="Select{T}(ReadOnlyMatrixSpan{T}, int?, double?, ReadOnlyMatrixSpan{T}, SelectionOptions, CancellationToken)"/>
    public static SelectionResult<T> Select<T>(
        Matrix<T> data, int? count = null, double? tolerance = null, Matrix<T>? targets = null, SelectionOptions? options = null, CancellationToken cancellationToken = default)
        where T : unmanaged, INumberBase<T> =>
        Select((ReadOnlyMatrixSpan<T>)data, count, tolerance, (ReadOnlyMatrixSpan<T>)targets, options, cancellationToken);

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
        return Selector<T>.Run(copy, ColumnRoles.OfSummary(summary.Columns, options), new Goal(count, tolerance), options, clock);
    }
}
