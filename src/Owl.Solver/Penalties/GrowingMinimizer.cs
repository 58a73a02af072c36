using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Penalties;

/// <summary>
/// Minimises owl on a working set. Block pursuit makes the first set. After each solve on it, one pass over A
/// finds the columns that break the zero-row condition, and the worst of them join the support for the next.
/// </summary>
internal sealed class GrowingMinimizer<T>(Context<T> context, Minimizer<T> minimizer, WorkingSet<T> set) : IMinimizer<T>, ISetProblem
    where T : unmanaged, INumberBase<T>
{
    // While the set is still changing, a solve on it stops well short of converging. The first must reach the last γ.
    private const int FirstIterations = 1000;
    private const int RoundIterations = 30;

    // The published schedule starts at γ = 1 from zero, and stays there if no column comes close to breaking its condition.
    private const double StaysZero = 0.75;

    // Least squares on the first set must get this far below the target. Any further, and it takes columns to fit noise.
    private const double SeedShare = 0.95;

    private const int MostPasses = 6;
    private const int PassesForAnAlpha = 1;
    private const int FewestEntering = 16;

    // A column this close to breaking its condition is taken along with those that do.
    private const double NearlyViolating = -0.1;

    private readonly BlockPursuit<T> _pursuit = new(context, set);
    private Frame<T> _frame;
    private Aim _aim;
    private Answer<T> _answer = null!;
    private Block<double> _excess;
    private SolveReport _report;
    private bool _isUnfinished;

    // Whether the columns outside the set are within the tolerance.
    private bool _isComplete;

    public long ScratchElements
    {
        get
        {
            Shape shape = context.Shape;
            long tallExtra = (shape.Dimension - shape.Rank) * ((4L * set.Capacity) + (20L * shape.Signals) + 200);
            long own = (set.Capacity * ((long)shape.Dimension + (2L * shape.Signals) + 4)) + (4L * shape.Columns);
            return own + minimizer.ScratchElements + LeastSquares<T>.ScratchElements(set.Capacity, shape.Rank, shape.Signals) + BlockPursuit<T>.ScratchElements(shape, Math.Min(set.Capacity, shape.Dimension)) + tallExtra;
        }
    }

    SolveStatus? ISetProblem.Interruption => context.Interruption;

    /// <summary>Null if the set cannot hold the answer, the solve on it stalls, or no few columns reach the band.</summary>
    public SolveReport? Solve(in Frame<T> frame, in Aim aim, in Start<T> start, Answer<T> answer)
    {
        if (frame.Rules.Required.Length >= set.Capacity)
        {
            return null;
        }

        using Workspace.Scope scope = set.Open(frame);
        (_frame, _aim, _answer, _excess) = (frame, aim, answer, context.Workspace.Matrix<double>(1, frame.A.Count));
        set.Add(start.Support);
        Block<T> values = answer.Set(start.Support);
        if (start.Exists)
        {
            values.CopyFrom(start.Values);
        }
        else if (aim.Band is null && ZeroIfFinal() is { } zero)
        {
            return zero;
        }

        _isUnfinished = start.IsUnfinished;
        SolveStatus status = WorkingSetLoop.Run(this);
        status = status == SolveStatus.Converged ? _report.Status : status;
        return status == SolveStatus.Stalled ? null : _report with { Status = status };
    }

    bool ISetProblem.TryAdmit(int round)
    {
        if (round == 0)
        {
            return set.HasRoom && TrySeed(_frame, _frame.Spectrum.Reduced(_aim.Rank), SeedShare * _aim.Band?.Target);
        }

        using Workspace.Scope scope = context.Workspace.Open();
        _answer.Save();
        set.KeepOnly(set.PlacesOf(_answer.Support));
        bool hasRoom = set.HasRoom;
        set.AddBest(_excess.Row(0), Math.Max(FewestEntering, set.Count / 2), NearlyViolating);
        return hasRoom;
    }

    bool ISetProblem.TrySolve(int round)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        var start = new Start<T>(set.PlacesOf(_answer.Support), context.Workspace.CopyOf(_answer.Values)) { IsUnfinished = round > 0 || _isUnfinished };
        context.Allow(round == 0 ? FirstIterations : _isComplete ? context.Iterations : RoundIterations + round - 1);
        _report = minimizer.SolveInScope(set.ToFrame(), _aim.Band is null ? _aim : _aim with { Alpha = null }, start, _answer);
        context.Allow(null);
        _answer.Renumber(set.Columns);
        double outside = minimizer.MeasureExcess(_frame, set, _aim.UnitColumns, _excess.Row(0));
        _report = _report with { Optimality = _report.Optimality + outside };
        _isComplete = outside == 0 || _report.Optimality <= minimizer.Tolerance;
        return true;
    }

    bool ISetProblem.IsSettled() => _report.Status == SolveStatus.Unbounded || (_isComplete && _report.Status != SolveStatus.IterationLimit);

    // It asks at γ = 1, where a column is likeliest to break its condition.
    private SolveReport? ZeroIfFinal()
    {
        if (!context.Options.Continuation || _frame.Rules.Weights.Contains(0))
        {
            return null;
        }

        (double alpha, double norm) = (_aim.Alpha!.Value, _frame.Y.Norm / _frame.Y.Scale);
        double largest = Starts<T>.LargestAlpha(_frame.A, _frame.A.Lengths, _frame.Rules, _frame.Spectrum.Reduced(_aim.Rank), context.Algebra) / _frame.Y.Scale;
        int rank = context.Options.ReduceSignals ? _aim.Rank : _frame.Y.Count;
        return largest < StaysZero * alpha * Iterate<T>.UnitsOf(_frame, _aim, minimizer.Gamma, context.Algebra).LassoShare
            ? new SolveReport { Status = SolveStatus.Converged, SignalRank = rank, Objective = norm * (norm / (2 * alpha)), Alpha = alpha, Gamma = minimizer.Gamma, Optimality = 0 }
            : null;
    }

    private bool TrySeed(in Frame<T> frame, Block<T> y, double? misfit)
    {
        using Workspace.Scope scope = _pursuit.Open(y);
        bool canFit = set.Count == 0 || (set.Count < _pursuit.Limit && _pursuit.TryFit());
        for (int pass = 0; canFit && pass < (misfit is null ? PassesForAnAlpha : MostPasses); pass++)
        {
            if (_pursuit.Residual.SquaredNorm() < misfit * misfit)
            {
                return true;
            }

            canFit = _pursuit.AddBlock(frame.A) > 0 && _pursuit.TryFit();
        }

        return set.Count > 0 && (misfit is null || _pursuit.Residual.SquaredNorm() < misfit * misfit);
    }
}
