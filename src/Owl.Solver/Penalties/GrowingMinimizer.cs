using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;

namespace Owl.Solver.Penalties;

/// <summary>
/// Minimises any penalty on a working set. Block pursuit makes the first set. After each solve on it, one pass over A
/// finds the columns that break the zero-row condition, and the worst of them join the support for the next.
/// </summary>
internal sealed class GrowingMinimizer<T>(Context<T> context, Minimizer<T> minimizer, WorkingSet<T> set)
    where T : unmanaged, INumberBase<T>
{
    // While the set is still changing, a solve on it stops well short of converging. The first must reach the last γ.
    private const int FirstIterations = 1000;
    private const int RoundIterations = 30;

    // The published schedule starts at γ = 1 from zero, and stays there if no column comes close to breaking its condition.
    private const double StaysZero = -0.25;

    private const int MostPasses = 6;
    private const int PassesForAnAlpha = 1;
    private const int FewestEntering = 16;

    // A column this close to breaking its condition is taken along with those that do.
    private const double NearlyViolating = -0.1;

    private readonly BlockPursuit<T> _pursuit = new(context, set);

    public long ScratchElements
    {
        get
        {
            Shape shape = context.Shape;
            long tallExtra = (shape.Dimension - shape.Rank) * ((4L * set.Capacity) + (20L * shape.Signals) + 200);
            long own = (set.Capacity * ((long)shape.Dimension + (2L * shape.Signals) + 4)) + (2L * shape.Columns);
            return own + BlockPursuit<T>.ScratchElements(shape, Math.Min(set.Capacity, shape.Dimension)) + tallExtra;
        }
    }

    /// <summary>Minimises the caller's own J. Null if the set cannot hold the answer, or the solve on it stalls.</summary>
    public SolveReport? TryAtAlpha(in Frame<T> frame, int rank, double alpha, in Start<T> start, Answer<T> answer) =>
        TrySolve(frame, new Reduction(rank, default), alpha, unitColumns: false, start, answer);

    /// <summary>Minimises within the reduction's band. Null as for an α, and if no few columns reach the band.</summary>
    public SolveReport? TryWithin(in Frame<T> frame, Reduction reduction, bool unitColumns, in Start<T> start, Answer<T> answer) =>
        TrySolve(frame, reduction, null, unitColumns, start, answer);

    private SolveReport? TrySolve(in Frame<T> frame, Reduction reduction, double? alpha, bool unitColumns, in Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope scope = set.Open(frame);
        (int rank, FitBand band) = reduction;
        set.Add(start.Support);
        Span<double> excess = context.Workspace.Span<double>(frame.A.Count);
        if (alpha is { } level && set.Count == 0 && ZeroIsFinal(frame, rank, level, excess, answer) is { } zero)
        {
            return zero;
        }

        if (set.Room == 0 || !TrySeed(frame, frame.Spectrum.Reduced(rank), alpha is null ? band.Low : null))
        {
            return null;
        }

        for (int round = 0, allowance = FirstIterations; ; round++)
        {
            using Workspace.Scope solving = context.Workspace.Open();
            Frame<T> part = set.ToFrame();
            Start<T> resumed = InSet(round == 0 ? start : answer.ToStart() with { IsUnfinished = true });
            using Workspace.Scope minimizing = minimizer.Open(part, rank, unitColumns);
            bool warm = minimizer.TryResume(part, resumed);
            context.Allow(allowance);
            SolveReport report = alpha is { } given ? minimizer.AtAlpha(part, given, warm, answer) : minimizer.Within(part, band, warm, answer);
            context.Allow(null);
            double outside = minimizer.MeasureExcess(frame, set, unitColumns, excess);
            report = report with { Optimality = report.Optimality + outside };
            Span<int> places = context.Workspace.Span<int>(answer.Support.Length);
            answer.Support.CopyTo(places);
            answer.Seal(part.Instance);
            answer.Renumber(set.Columns);
            bool isSettled = outside == 0 || report.Optimality <= minimizer.Tolerance;
            if (report.Status == SolveStatus.Unbounded || (isSettled && report.Status != SolveStatus.IterationLimit))
            {
                return report.Status == SolveStatus.Stalled ? null : report;
            }

            if (context.Interruption is { } interruption)
            {
                return report with { Status = interruption };
            }

            answer.Save();
            set.KeepOnly(places);
            if (set.Room == 0)
            {
                return null;
            }

            set.AddBest(excess, Math.Max(FewestEntering, places.Length / 2), NearlyViolating);
            allowance = isSettled ? context.Iterations : RoundIterations + round;
        }
    }

    private SolveReport? ZeroIsFinal(in Frame<T> frame, int rank, double alpha, Span<double> excess, Answer<T> answer)
    {
        using Workspace.Scope scope = minimizer.Open(set.ToFrame(), rank, unitColumns: false);
        SolveReport report = minimizer.ZeroAtAlpha(set.ToFrame(), alpha, answer);
        minimizer.MeasureExcess(frame, set, unitColumns: false, excess);
        foreach (int column in frame.Rules.AllowedRows)
        {
            if (excess[column] >= StaysZero * frame.Rules.Weights[column])
            {
                return null;
            }
        }

        return context.Options.Continuation ? report : null;
    }

    // To reach a band, least squares on the set must get below it.
    private bool TrySeed(in Frame<T> frame, Block<T> y, double? misfit)
    {
        using Workspace.Scope scope = _pursuit.Open(frame.A, y);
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

    // The same start, with its rows numbered by their places in the set, in new scratch.
    private Start<T> InSet(in Start<T> start) => new(set.PlacesOf(start.Support), start.Values) { IsUnfinished = start.IsUnfinished };
}
