using Owl.Solver.Penalized;
using Owl.Solver.Problems;

namespace Owl.Tests.Support;

/// <summary>The published iteration on its own, at fixed α and γ. The benchmarks compile this file too.</summary>
internal sealed class IterationRig<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private readonly PreparedMatrix<T> _matrix;
    private readonly RecoverySolver<T> _solver;

    public IterationRig(Planted<T> planted, double alpha, double gamma, RecoveryOptions options)
    {
        _matrix = new PreparedMatrix<T>(planted.A);
        _solver = new RecoverySolver<T>(_matrix, planted.Y.Columns, options with { Method = SolverMethod.OwlPaper, ReduceSignals = false, MaxIterations = int.MaxValue });
        Problem.Load(planted.Y, default, default, default);
        Iterate = new Iterate<T>(Problem);
        Iteration = new ProximalIteration<T>(Problem, Iterate);
        Iterate.Reset(Problem.Signals.Full, Problem.Signals.Values[0]);
        Iteration.Reset(Problem.Signals.Values.Length);
        (Iterate.Alpha, Iterate.Gamma) = (alpha, gamma);
    }

    public Problem<T> Problem => _solver.Problem;

    public Iterate<T> Iterate { get; }

    public ProximalIteration<T> Iteration { get; }

    /// <summary>The scaled Z with all its rows.</summary>
    public Matrix<T> Z
    {
        get
        {
            var z = new Matrix<T>(_matrix.Columns, Iterate.Y.Columns);
            for (int i = 0; i < Iterate.Count; i++)
            {
                Iterate.Z.Row(i).CopyTo(z.Row(Iterate.Rows[i]));
            }

            return z;
        }
    }

    public void Dispose()
    {
        _solver.Dispose();
        _matrix.Dispose();
    }
}
