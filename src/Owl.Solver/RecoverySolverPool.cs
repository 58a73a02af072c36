using System.Runtime.ExceptionServices;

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

    // A caller may still hold a solver that Rent gave out, and return or dispose it again. So a lease never gets one of those.
    private readonly Stack<RecoverySolver<T>> _neverRented = new(Environment.ProcessorCount);
    private readonly Stack<RecoverySolver<T>> _returned = new(Environment.ProcessorCount);
    private bool _disposed;

    /// <summary>Makes a first solver, so that a mistake in the options shows at once. The matrix must outlive the pool.</summary>
    public RecoverySolverPool(PreparedMatrix<T> matrix, int maxSignals, RecoveryOptions? options = null)
    {
        (_matrix, _maxSignals, _options) = (matrix, maxSignals, options);
        Lease().Dispose();
    }

    /// <summary>A solver for the calling thread alone, until the lease is disposed. With an idle solver at hand this allocates nothing.</summary>
    /// <exception cref="ObjectDisposedException">The pool is disposed.</exception>
    public SolverLease<T> Lease() => new(TakeIdle(_neverRented) ?? Create());

    /// <summary>A solver for the calling thread alone. Return it exactly once, and do not dispose it; <see cref="Lease"/> sees to both.</summary>
    public RecoverySolver<T> Rent() => TakeIdle(_returned) ?? TakeIdle(_neverRented) ?? Create();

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
            Shelve(solver, _returned);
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
            var parallel = new ParallelOptions { MaxDegreeOfParallelism = threads ?? Environment.ProcessorCount };
            Parallel.For(0, results.Length, parallel, Lease, Solve, lease => lease.Dispose());
        }
        catch (AggregateException failures)
        {
            ExceptionDispatchInfo.Throw(failures.InnerExceptions[0]);
        }

        return results;

        SolverLease<T> Solve(int index, ParallelLoopState loop, SolverLease<T> solver)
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
            while (_returned.TryPop(out RecoverySolver<T>? solver) || _neverRented.TryPop(out solver))
            {
                solver.Guard.Unpark();
                solver.Dispose();
            }
        }
    }

    internal void EndLease(RecoverySolver<T> solver, long ticket)
    {
        lock (_gate)
        {
            if (solver.EndedLeases == ticket)
            {
                Shelve(solver, _neverRented);
                solver.EndedLeases++;
            }
        }
    }

    private RecoverySolver<T> Create() => new(_matrix, _maxSignals, _options) { Pool = this };

    private RecoverySolver<T>? TakeIdle(Stack<RecoverySolver<T>> idle)
    {
        lock (_gate)
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            return idle.TryPop(out RecoverySolver<T>? solver) && solver.Guard.Unpark() ? solver : null;
        }
    }

    private void Shelve(RecoverySolver<T> solver, Stack<RecoverySolver<T>> idle)
    {
        if (_disposed)
        {
            solver.Dispose();
            return;
        }

        solver.Guard.Park();
        idle.Push(solver);
    }
}
