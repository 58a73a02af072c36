using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Recovery;

/// <summary>Takes the caller's Y, one for each A, to an answer in the caller's units.</summary>
internal interface IPipeline<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    Context<T> Context { get; }

    /// <summary>Null without groups.</summary>
    GroupMap? Groups { get; }

    /// <summary>Writes Z and its support, and allocates nothing. With <paramref name="warm"/>, Z holds the start.</summary>
    SolveReport Solve(SignalList<T> y, in Goal goal, Clock clock, bool warm, MatrixSpan<T> z, Span<int> support, MatrixSpan<double> positions);

    /// <summary>Returns a new result. An earlier Z, if any, is the start.</summary>
    RecoveryResult<T> Solve(SignalList<T> y, in Goal goal, Clock clock, ReadOnlyMatrixSpan<T> earlier);

    /// <summary>Minimises at each α in turn, from the answer at the one before. Once time is up it ends, or else gives each α left that answer.</summary>
    List<RecoveryResult<T>> Path(SignalList<T> y, ReadOnlySpan<double> alphas, Clock clock, bool endsEarly);

    /// <summary>The least α at which Z = 0 meets ℓ2,1's condition on every penalised row. It is 1 if every α does.</summary>
    double LargestAlpha(SignalList<T> y);
}
