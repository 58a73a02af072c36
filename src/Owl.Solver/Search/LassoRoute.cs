using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;

namespace Owl.Solver.Search;

/// <summary>Scores rows by their norms in ℓ2,1's answer. Under signs that finds far more rows than it does without.</summary>
internal sealed class LassoRoute<T>(Context<T> context, IMethod<T> lasso) : IRoute<T>
    where T : unmanaged, INumberBase<T>
{
    // With no noise to aim at, it aims at this relative misfit.
    private const double LeastMisfit = 0.005;
    private const int MostIterations = 3000;

    private readonly Answer<T> _answer = new(context);

    public long ScratchElements => lasso.ScratchElements + Answer<T>.ScratchElements(context.Shape);

    public void Run(in Frame<T> frame, Incumbent<T> incumbent)
    {
        // Where a count of rows approximates many signals, this start costs much and gains little.
        bool isApproximation = incumbent.Criterion.Count is not null && frame.Y.Count >= NonNegativeFit<T>.MostSignals;
        if ((isApproximation && context.Options.Effort != Effort.Thorough) || frame.A is WorkingSet<T>)
        {
            return;
        }

        using Workspace.Scope scope = _answer.Open(frame.Y.Count);
        double inside = Math.Max((incumbent.Estimate.Variance ?? 0) * frame.Y.Dimension * frame.Y.Count, LeastMisfit * LeastMisfit * frame.Y.InsideSquared);
        context.Allow(MostIterations);
        lasso.Solve(frame.Instance, new Goal { Tolerance = Math.Sqrt(inside + frame.Y.OutsideSquared) }, default, _answer);
        context.Allow(null);
        Span<double> norms = context.Workspace.Span<double>(_answer.Support.Length);
        RowKernels.Norms(_answer.Values.View, norms);
        frame.Rules.Groups.Pool(_answer.Support, norms, context.Workspace);
        incumbent.OfferScores(_answer.Support, norms, SolverMethod.L21, isFinal: true);
    }
}
