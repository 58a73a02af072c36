using System.Diagnostics;
using Owl.Solver.Execution;

namespace Owl.Native;

/// <summary>An A of any element type with its options, for one recovery or for many.</summary>
internal abstract unsafe class Recoverer : IDisposable
{
    public static Recoverer Create(CallersMatrix* a, CallersOptions<RecoveryOptions> given, bool isForOneCall, IAlarm? alarm)
    {
        var matrix = CallersMatrix.Read(a, "A");
        return matrix.Element switch
        {
            Element.Float => Recoverer<float>.Create(matrix, given, isForOneCall, alarm),
            Element.Complex => Recoverer<Complex>.Create(matrix, given, isForOneCall, alarm),
            Element.FloatComplex => Recoverer<Complex32>.Create(matrix, given, isForOneCall, alarm),
            _ => Recoverer<double>.Create(matrix, given, isForOneCall, alarm),
        };
    }

    /// <summary>Any number of threads may solve at once.</summary>
    public abstract void Solve(CallersMatrix* y, CallersOptions<RecoveryTask> request, Clock clock, ref Answer answer);

    public abstract void Dispose();
}

/// <param name="matrix">A, which it owns.</param>
/// <param name="borrowed">The caller's dense A if it is read where it lies, or else empty.</param>
/// <param name="options">Those of every solve.</param>
internal sealed unsafe class Recoverer<T>(PreparedMatrix<T> matrix, Block<T> borrowed, RecoveryOptions options) : Recoverer
    where T : unmanaged, INumberBase<T>
{
    private readonly IdleSolvers<T> _solvers = new(matrix, options);

    public static Recoverer<T> Create(in CallersMatrix a, CallersOptions<RecoveryOptions> given, bool isForOneCall, IAlarm? alarm)
    {
        ReadOnlyMatrixSpan<double> positions = CallersMatrix.DenseOrEmpty<double>(given.Data<CallersMatrix>("positions"), "positions");
        RecoveryOptions options = RecoveryJob.ReadOptions(given, defaultThreads: isForOneCall ? Environment.ProcessorCount : 1, a.Columns, names: [], positions);
        options = isForOneCall ? options.ForOneCall(a.Rows, a.Columns) : options;
        ReadOnlyMatrixSpan<T> covariance = CallersMatrix.DenseOrEmpty<T>(given.Data<CallersMatrix>("noise_covariance"), "noise_covariance");
        bool borrows = !a.IsSparse && covariance.Rows == 0 && (isForOneCall || given["borrow"] is not null);
        Block<T> borrowed = borrows ? a.Dense<T>("A") : default;
        PreparedMatrix<T> matrix = borrows ? PreparedMatrix<T>.Borrow(borrowed, options)
            : a.IsSparse ? PreparedMatrix.FromSparse(a.Sparse<T>("A"), covariance, alarm)
            : new(PreparedMatrix<T>.Prepare(a.Dense<T>("A").View, covariance, options.Backend, options.Threads, alarm));
        var recoverer = new Recoverer<T>(matrix, borrowed, options);
        try
        {
            if (!isForOneCall)
            {
                // Making a solver checks the options against A, so that a mistake shows now and not in the first solve.
                new RecoverySolver<T>(matrix, 1, options).Dispose();
            }

            return recoverer;
        }
        catch
        {
            recoverer.Dispose();
            throw;
        }
    }

    public override void Solve(CallersMatrix* y, CallersOptions<RecoveryTask> request, Clock clock, ref Answer answer)
    {
        ReadOnlyMatrixSpan<T> signals = CallersMatrix.Read(y, "Y").Dense<T>("Y").View, start = CallersMatrix.DenseOrEmpty<T>(request.Data<CallersMatrix>("start"), "start");
        if (start.Rows > 0 && (start.Rows, start.Columns) != (matrix.Columns, signals.Columns))
        {
            throw new ArgumentException($"start is {start.Rows}×{start.Columns}, but Z is {matrix.Columns}×{signals.Columns}.");
        }

        RecoveryTask task = OptionTable.Request.Read(default, request);
        RecoverySolver<T> solver = _solvers.Take(signals.Columns, task.MethodFor(options));
        try
        {
            if (answer.Z is not null && answer.WantsDetails == Detail.None && task.PathSteps is null)
            {
                SolveInPlace(solver, signals, task, start, clock, ref answer);
            }
            else
            {
                SolveInFull(solver, signals, task, start, clock, ref answer);
            }
        }
        finally
        {
            _solvers.Return(solver);
        }
    }

    public override void Dispose()
    {
        _solvers.Dispose();
        matrix.Dispose();
    }

    // It allocates nothing.
    private void SolveInPlace(RecoverySolver<T> solver, ReadOnlyMatrixSpan<T> y, in RecoveryTask task, ReadOnlyMatrixSpan<T> start, Clock clock, ref Answer answer)
    {
        MatrixSpan<T> z = CallersZ(answer, y);
        if (start.Rows > 0)
        {
            start.CopyTo(z);
        }

        Span<int> support = answer.Indices is null ? [] : new(answer.Indices, matrix.Columns);
        answer.SetReport(solver.Solve(y, z, support, task.RequestFor(solver.Design.Measurements, y.Columns), clock), y.Columns);
    }

    private void SolveInFull(RecoverySolver<T> solver, ReadOnlyMatrixSpan<T> y, in RecoveryTask task, ReadOnlyMatrixSpan<T> start, Clock clock, ref Answer answer)
    {
        MatrixSpan<T> z = answer.Z is null ? default : CallersZ(answer, y);
        (RecoveryResult<T> result, RecoveryAnswer told) = RecoveryJob.Run(solver, y, task, clock, start);
        var facts = new JobFacts(options.Method, options.Backend, Stopwatch.GetElapsedTime(clock.Started).TotalSeconds);
        if (z.Rows > 0)
        {
            result.WriteZ(z);
        }

        answer.SetReport(result.Report with { Status = told.WorstStatus }, y.Columns);
        answer.SetModel([.. result.Support], result.Coefficients, new T[y.Columns], json => told.Write(json, facts));
    }

    private MatrixSpan<T> CallersZ(in Answer answer, ReadOnlyMatrixSpan<T> y)
    {
        var z = new MatrixSpan<T>(new Span<T>(answer.Z, Layout.ElementCount(matrix.Columns, y.Columns)), matrix.Columns, y.Columns);
        string? input = y.Overlaps(z) ? "Y" : borrowed.View.Overlaps(z) ? "A" : null;
        return input is null ? z : throw new ArgumentException($"z overlaps {input}, and an input is never changed.");
    }
}
