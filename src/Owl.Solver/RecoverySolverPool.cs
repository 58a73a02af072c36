using System.Runtime.ExceptionServices;
using Owl.Solver.Problems;

namespace Owl.Solver;

/// <summary>Hands out solvers for one prepared A to any number of threads. It makes as many as are ever in use at once.</summary>
/// <typeparam name="T"><see cref="float"/>, <see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class RecoverySolverPool<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private readonly Lock _gate = new();
    private readonly PreparedMatrix<T> _matrix;
    private readonly int _maxSignals;
    private readonly RecoveryOptions? _options;
    private readonly Stack<RecoverySolver<T>> _idle = new(Environment.ProcessorCount);
    private bool _disposed;

    /// <summary>Makes a first solver, so that a mistake in the options shows at once. The matrix must outlive the pool.</summary>
    public RecoverySolverPool(PreparedMatrix<T> matrix, int maxSignals, RecoveryOptions? options = null)
    {
        (_matrix, _maxSignals, _options) = (matrix, maxSignals, options);
        Return(Rent());
    }

    /// <summary>A solver for the calling thread alone, until it is returned.</summary>
    public RecoverySolver<T> Rent()
    {
        lock (_gate)
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            if (_idle.TryPop(out RecoverySolver<T>? solver) && solver.Guard.Unpark())
            {
                return solver;
            }
        }

        return new RecoverySolver<T>(_matrix, _maxSignals, _options) { Pool = this };
    }

    /// <summary>Takes a solver back. Using it afterwards, or returning it again, throws.</summary>
    public void Return(RecoverySolver<T> solver)
    {
        ArgumentNullException.ThrowIfNull(solver);
        if (solver.Pool != this)
        {
            throw new ArgumentException("The solver was not rented from this pool.", nameof(solver));
        }

        lock (_gate)
        {
            if (_disposed)
            {
                solver.Dispose();
                return;
            }

            solver.Guard.Park();
            _idle.Push(solver);
        }
    }

    /// <summary>Solves each Y, spreading them over the cores. The results are in the same order, with the bits that one thread would give.</summary>
    /// <param name="signals">The Y of each problem.</param>
    /// <param name="request">For all of them. A budget applies to each solve.</param>
    /// <param name="threads">The most solves at once. The default is all cores.</param>
    public RecoveryResult<T>[] SolveAll(IReadOnlyList<Matrix<T>> signals, SolveRequest request = default, int? threads = null)
    {
        ArgumentNullException.ThrowIfNull(signals);
        Checks.Threads(threads ?? 1);
        var results = new RecoveryResult<T>[signals.Count];
        try
        {
            Parallel.For(0, results.Length, new ParallelOptions { MaxDegreeOfParallelism = threads ?? Environment.ProcessorCount }, Rent, Solve, Return);
        }
        catch (AggregateException failures)
        {
            ExceptionDispatchInfo.Throw(failures.InnerExceptions[0]);
        }

        return results;

        RecoverySolver<T> Solve(int index, ParallelLoopState loop, RecoverySolver<T> solver)
        {
            try
            {
                results[index] = solver.Solve(signals[index], request);
                return solver;
            }
            catch (ArgumentException mistake)
            {
                throw new ArgumentException($"Problem {index} of the batch: {mistake.Message}", mistake);
            }
        }
    }

    /// <summary>Disposes the idle solvers, and each rented one when it is returned.</summary>
    public void Dispose()
    {
        lock (_gate)
        {
            _disposed = true;
            while (_idle.TryPop(out RecoverySolver<T>? solver))
            {
                solver.Guard.Unpark();
                solver.Dispose();
            }
        }
    }
}
