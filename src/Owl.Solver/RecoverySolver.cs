using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;
using Owl.Solver.Recovery;

namespace Owl.Solver;

/// <summary>
/// Solves one Y after another against a prepared A. It owns its workspace, so a warm solve allocates
/// nothing, and it serves one thread at a time.
/// </summary>
/// <typeparam name="T"><see cref="float"/>, <see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class RecoverySolver<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private readonly PreparedMatrix<T> _matrix;
    private readonly Pipeline<T> _pipeline;
    private readonly UseGuard _guard;
    private readonly ISecondOpinion<T>? _second;

    /// <summary>Plans for every Y of up to <paramref name="maxSignals"/> columns.</summary>
    public RecoverySolver(PreparedMatrix<T> matrix, int maxSignals, RecoveryOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(matrix);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(maxSignals);
        options ??= new RecoveryOptions();
        options.Validate();
        (_matrix, MaxSignals) = (matrix, maxSignals);
        _guard = new UseGuard(this, nameof(RecoverySolver<>));
        _second = matrix.InDouble?.OpinionFor(maxSignals, options);
        Design = matrix.Acquire();
        try
        {
            _pipeline = new Pipeline<T>(Design, maxSignals, options, Planner<T>.Plan);
        }
        catch
        {
            matrix.Release();
            throw;
        }
    }

    /// <summary>The most columns that a Y may have.</summary>
    public int MaxSignals { get; }

    internal Design<T> Design { get; }

    internal Context<T> Context => _pipeline.Context;

    /// <summary>Null without groups. A row that cannot be used is in none.</summary>
    internal GroupMap? Groups => _pipeline.Groups;

    internal UseGuard Guard => _guard;

    internal RecoverySolverPool<T>? Pool { get; init; }

    /// <summary>How many leases of this solver have ended. Only the lease that began at this figure may use it.</summary>
    internal long EndedLeases { get; set; }

    /// <summary>Finds Z with few non-zero rows and AZ ≈ Y, and allocates nothing.</summary>
    /// <param name="y">M×K.</param>
    /// <param name="z">Receives the N×K answer. For a warm start it holds an earlier one.</param>
    /// <param name="support">Empty, or N long: its first <see cref="SolveReport.SupportSize"/> places receive the non-zero rows, ascending.</param>
    /// <param name="request">What is known about the answer, and when to stop.</param>
    public SolveReport Solve(ReadOnlyMatrixSpan<T> y, MatrixSpan<T> z, Span<int> support, in SolveRequest request = default) =>
        Solve(y, z, support, in request, Clock.Start(request.Budget, request.CancellationToken));

    /// <summary>The same for a solver that has <see cref="RecoveryOptions.Positions"/>. It also writes where the sources lie.</summary>
    /// <param name="y">M×K.</param>
    /// <param name="z">Receives the N×K answer. For a warm start it holds an earlier one.</param>
    /// <param name="support">N long.</param>
    /// <param name="positions">Of the same shape as those of the options. Its first rows receive the sources' coordinates, in the order of the support.</param>
    /// <param name="request">What is known about the answer, and when to stop.</param>
    public SolveReport Solve(ReadOnlyMatrixSpan<T> y, MatrixSpan<T> z, Span<int> support, MatrixSpan<double> positions, in SolveRequest request = default)
    {
        if (Context.Options.Positions is not { } given || support.IsEmpty || (positions.Rows, positions.Columns) != (given.Rows, given.Columns))
        {
            throw new ArgumentException("To place the sources, the options must have positions, and the call a support and a matrix of the same shape as those.", nameof(positions));
        }

        return Solve(y, z, support, in request, Clock.Start(request.Budget, request.CancellationToken), positions);
    }

    /// <summary>Finds Z with few non-zero rows and AZ ≈ Y, and returns it in a new result.</summary>
    /// <param name="y">M×K.</param>
    /// <param name="request">What is known about the answer, and when to stop.</param>
    public RecoveryResult<T> Solve(ReadOnlyMatrixSpan<T> y, in SolveRequest request = default) =>
        Solve(y, in request, Clock.Start(request.Budget, request.CancellationToken));

    /// <summary>Returns the workspace to its pool. A solve that is under way finishes first.</summary>
    public void Dispose()
    {
        if (_guard.Close())
        {
            _second?.Dispose();
            _pipeline.Dispose();
            _matrix.Release();
        }
    }

    internal SolveReport Solve(ReadOnlyMatrixSpan<T> y, MatrixSpan<T> z, Span<int> support, in SolveRequest request, Clock clock, MatrixSpan<double> positions = default)
    {
        using UseGuard.Use use = _guard.Enter();
        CheckSignals(y);
        CheckOutputs(y, z, support);
        request.Validate(_matrix.Columns);
        SolveReport report = SolveUnrecorded(y, z, support, positions, request, clock);
        report = _second?.Review(report, y, z, support, positions, request, clock) ?? report;
        SolveMetrics.Record(report, clock);
        return report;
    }

    /// <summary>The start is empty, or N×K.</summary>
    internal RecoveryResult<T> Solve(ReadOnlyMatrixSpan<T> y, in SolveRequest request, Clock clock, ReadOnlyMatrixSpan<T> start = default)
    {
        using UseGuard.Use use = _guard.Enter();
        CheckSignals(y);
        if (request.WarmStart && start.Rows == 0)
        {
            throw new ArgumentException("A warm start needs the Solve overload that takes Z.", nameof(request));
        }

        request.Validate(_matrix.Columns);
        RecoveryResult<T> result = SolveUnrecorded(y, request, clock, start);
        result = _second?.Review(result, y, request, clock) ?? result;
        SolveMetrics.Record(result.Report, clock);
        return result;
    }

    /// <summary>For arguments that have been checked. It does not count in the metrics.</summary>
    internal SolveReport SolveUnrecorded(ReadOnlyMatrixSpan<T> y, MatrixSpan<T> z, Span<int> support, MatrixSpan<double> positions, in SolveRequest request, Clock clock) =>
        _pipeline.Solve(y, Goal.Of(request), clock, request.WarmStart, z, support, positions);

    internal RecoveryResult<T> SolveUnrecorded(ReadOnlyMatrixSpan<T> y, in SolveRequest request, Clock clock, ReadOnlyMatrixSpan<T> start = default) =>
        _pipeline.Solve(y, Goal.Of(request), clock, start);

    internal List<RecoveryResult<T>> Path(ReadOnlyMatrixSpan<T> y, IEnumerable<double> alphas, Clock clock, bool endsEarly)
    {
        using UseGuard.Use use = _guard.Enter();
        CheckSignals(y);
        double[] levels = [.. alphas];
        Array.ForEach(levels, alpha => Checks.Positive(alpha, nameof(SolveRequest.Alpha)));
        return _pipeline.Path(y, levels, clock, endsEarly);
    }

    internal double LargestAlpha(ReadOnlyMatrixSpan<T> y)
    {
        using UseGuard.Use use = _guard.Enter();
        CheckSignals(y);
        return _pipeline.LargestAlpha(y);
    }

    private void CheckSignals(ReadOnlyMatrixSpan<T> y)
    {
        Checks.NotEmpty(y, nameof(y));
        if (y.Rows != _matrix.Rows)
        {
            throw new ArgumentException($"A has {_matrix.Rows} rows but Y has {y.Rows}; they must be equal.", nameof(y));
        }

        if (y.Columns > MaxSignals)
        {
            throw new ArgumentException($"Y has {y.Columns} columns, but this solver was planned for at most {MaxSignals}.", nameof(y));
        }
    }

    private void CheckOutputs(ReadOnlyMatrixSpan<T> y, MatrixSpan<T> z, Span<int> support)
    {
        if (z.Rows != _matrix.Columns || z.Columns != y.Columns)
        {
            throw new ArgumentException($"Z is {z.Rows}×{z.Columns}, but this problem needs {_matrix.Columns}×{y.Columns}.", nameof(z));
        }

        if (y.Overlaps(z))
        {
            throw new ArgumentException("Z overlaps Y, and an input is never changed.", nameof(z));
        }

        if (!support.IsEmpty && support.Length < z.Rows)
        {
            throw new ArgumentException($"The support has room for {support.Length} rows, but may need {z.Rows}.", nameof(support));
        }
    }
}
