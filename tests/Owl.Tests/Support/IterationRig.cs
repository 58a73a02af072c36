using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;
using Owl.Solver.Penalties;

namespace Owl.Tests.Support;

/// <summary>The published iteration on its own, at fixed α and γ. The benchmarks compile this file too.</summary>
internal sealed class IterationRig<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private readonly Design<T> _design;

    // Its scopes stay open until the workspace is disposed.
    public IterationRig(Planted<T> planted, double alpha, double gamma, RecoveryOptions options)
    {
        (int m, int n, int k) = (planted.A.Rows, planted.A.Columns, planted.Y.Columns);
        Context = new Context<T>(new Shape(n, m, m, k), options with { ReduceSignals = false, MaxIterations = int.MaxValue });
        Context.Plan(Sizes.Bytes<T>(new PenaltyMethod<T>(Context, SolverMethod.OwlPaper).ScratchElements) + Spectrum<T>.ScratchBytes(m, k));
        _design = Design<T>.Prepare(planted.A, default, Context.Algebra);
        var instance = new Instance<T>(_design, new RowRules(_design.Columns.Lengths, options), Signals<T>.Load(planted.Y, _design, Context.Algebra));
        var frame = new Frame<T>(instance, Context.Algebra);
        Iterate = new Iterate<T>(Context);
        Iteration = new ProximalIteration<T>(Context, Iterate);
        _ = Iterate.Open(frame, frame.Y.Inside, unitColumns: false);
        _ = Iteration.Open(frame.Spectrum.Rank);
        (Iterate.Alpha, Iterate.Gamma) = (alpha, gamma);
    }

    public Context<T> Context { get; }

    public Iterate<T> Iterate { get; }

    public ProximalIteration<T> Iteration { get; }

    /// <summary>The scaled Z with all its rows.</summary>
    public Matrix<T> Z
    {
        get
        {
            var z = new Matrix<T>(Iterate.A.Count, Iterate.Y.Columns);
            for (int i = 0; i < Iterate.Count; i++)
            {
                Iterate.Z.Row(i).CopyTo(z.Row(Iterate.Active[i]));
            }

            return z;
        }
    }

    public void Dispose()
    {
        Context.Dispose();
        _design.Dispose();
    }
}
