namespace Owl.Solver.Execution;

/// <summary>The means by which one solver works: its settings, algebra, scratch, clock and counter. It knows nothing of A or Y.</summary>
internal sealed class Context<T>(Shape shape, RecoveryOptions options) : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private int _iterationLimit = options.MaxIterations;

    public Shape Shape { get; } = shape;

    public RecoveryOptions Options { get; } = options;

    public LinearAlgebra<T> Algebra { get; } = new(options.Backend, 0, shape.Rank, options.Threads);

    public Workspace Workspace => Algebra.Workspace;

    /// <summary>The most scratch that a solve on a prepared A takes, apart from what products pack.</summary>
    public long PlannedBytes { get; private set; }

    public Clock Clock { get; private set; }

    public int Iterations { get; private set; }

    public SolveTrace? Trace { get; set; }

    /// <summary>Why an iteration must not start, or null.</summary>
    public SolveStatus? Interruption => Clock.Interruption ?? (Iterations >= _iterationLimit ? SolveStatus.IterationLimit : null);

    public bool MayGoOn => Interruption is null;

    public void Plan(long bytes)
    {
        PlannedBytes = bytes;
        Workspace.Replan(Sizes.Reservable(bytes) + LinearAlgebra<T>.ProductScratchBytes);
    }

    public void BeginSolve(Clock clock) => (Clock, Iterations, _iterationLimit) = (clock, 0, Options.MaxIterations);

    /// <summary>Lowers the iteration limit to this many more, or with null puts it back.</summary>
    public void Allow(int? iterations) => _iterationLimit = (int)Math.Min(Options.MaxIterations, ((long)Iterations + iterations) ?? long.MaxValue);

    public void CountIteration() => Iterations++;

    public void Dispose() => Algebra.Dispose();
}
