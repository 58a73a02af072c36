using Owl.Solver.Problems;

namespace Owl.Solver;

/// <summary>
/// A copy of A with all the work that depends on A alone. It is read-only, so any number of solvers
/// on any threads may share it. Its memory is released when it and all of its solvers are disposed.
/// </summary>
/// <typeparam name="T"><see cref="float"/>, <see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class PreparedMatrix<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private readonly Lock _gate = new();
    private readonly Workspace _storage;
    private readonly Atoms<T> _atoms;
    private int _solvers;
    private bool _disposed;

    /// <summary>Prepares A.</summary>
    /// <param name="a">M×N.</param>
    /// <param name="noiseCovariance">Empty, or the M×M covariance of each column of the noise. A and every Y are then whitened by it, in its range if it is singular.</param>
    /// <param name="backend">Who does the linear algebra of the preparation.</param>
    public PreparedMatrix(ReadOnlyMatrixSpan<T> a, ReadOnlyMatrixSpan<T> noiseCovariance = default, Backend? backend = null)
        : this(a, noiseCovariance, backend ?? Backend.Auto, threads: 1)
    {
    }

    internal PreparedMatrix(ReadOnlyMatrixSpan<T> a, ReadOnlyMatrixSpan<T> noiseCovariance, Backend backend, int threads)
    {
        Scalar.EnsureSupported<T>();
        Checks.NotEmpty(a, nameof(a));
        (Rows, Columns) = (a.Rows, a.Columns);
        _storage = new Workspace(Sizes.Bytes<T>((long)Rows * (Columns + noiseCovariance.Columns)));
        try
        {
            using var algebra = new LinearAlgebra<T>(backend, Sizes.Bytes<T>(4L * Rows * Math.Min(Rows, Columns)), Math.Min(Rows, Columns), threads);
            _atoms = AtomBuilder<T>.Build(a, noiseCovariance, algebra, _storage);
        }
        catch
        {
            _storage.Dispose();
            throw;
        }
    }

    /// <summary>M, the number of measurements.</summary>
    public int Rows { get; }

    /// <summary>N, which is also the number of rows of Z.</summary>
    public int Columns { get; }

    /// <summary>The numerical rank of A, with its columns scaled to unit length.</summary>
    public int Rank => _atoms.Dimension;

    /// <summary>Stops new solvers from being made. Those that exist keep working.</summary>
    public void Dispose()
    {
        lock (_gate)
        {
            _disposed = true;
            FreeIfUnused();
        }
    }

    internal Atoms<T> Acquire()
    {
        lock (_gate)
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            _solvers++;
            return _atoms;
        }
    }

    internal void Release()
    {
        lock (_gate)
        {
            _solvers--;
            FreeIfUnused();
        }
    }

    private void FreeIfUnused()
    {
        if (_disposed && _solvers == 0)
        {
            _storage.Dispose();
        }
    }
}
