namespace Owl.Solver;

/// <summary>
/// The use of one of a pool's solvers, by one thread at a time, until this is disposed. Disposing it again, or
/// disposing a copy, does nothing, so it can never take the solver from whoever has it next.
/// </summary>
/// <typeparam name="T"><see cref="float"/>, <see cref="double"/> or <see cref="Complex"/>.</typeparam>
public readonly struct SolverLease<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private readonly RecoverySolver<T>? _solver;
    private readonly long _ticket;

    internal SolverLease(RecoverySolver<T> solver) => (_solver, _ticket) = (solver, solver.EndedLeases);

    private RecoverySolver<T> Solver => _solver?.EndedLeases == _ticket ? _solver : throw new ObjectDisposedException(nameof(SolverLease<>));

    /// <inheritdoc cref="RecoverySolver{T}.Solve(ReadOnlyMatrixSpan{T}, MatrixSpan{T}, Span{int}, in SolveRequest)"/>
    /// <exception cref="ObjectDisposedException">The lease has ended.</exception>
    public SolveReport Solve(ReadOnlyMatrixSpan<T> y, MatrixSpan<T> z, Span<int> support, in SolveRequest request = default) =>
        Solver.Solve(y, z, support, in request);

    /// <inheritdoc cref="RecoverySolver{T}.Solve(ReadOnlyMatrixSpan{T}, MatrixSpan{T}, Span{int}, MatrixSpan{double}, in SolveRequest)"/>
    /// <exception cref="ObjectDisposedException">The lease has ended.</exception>
    public SolveReport Solve(ReadOnlyMatrixSpan<T> y, MatrixSpan<T> z, Span<int> support, MatrixSpan<double> positions, in SolveRequest request = default) =>
        Solver.Solve(y, z, support, positions, in request);

    /// <inheritdoc cref="RecoverySolver{T}.Solve(ReadOnlyMatrixSpan{T}, in SolveRequest)"/>
    /// <exception cref="ObjectDisposedException">The lease has ended.</exception>
    public RecoveryResult<T> Solve(ReadOnlyMatrixSpan<T> y, in SolveRequest request = default) => Solver.Solve(y, in request);

    /// <summary>Gives the solver back to its pool.</summary>
    public void Dispose() => _solver?.Pool?.EndLease(_solver, _ticket);
}
