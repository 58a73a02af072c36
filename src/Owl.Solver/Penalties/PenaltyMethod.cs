using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Penalties;

/// <summary>Minimises the penalty in the form that the goal asks for: at an α, within a misfit, exactly, or to a count.</summary>
internal sealed class PenaltyMethod<T> : InRangeMethod<T>
    where T : unmanaged, INumberBase<T>
{
    // An exact fit is approached from these relative misfits, each followed by a refit.
    private const double FirstExactAim = 0.01;
    private const int ExactAims = 3;
    private const int CountSearches = 7;

    // Any M columns fit exactly, so that many rows recover nothing, unless M is too small for fewer.
    private const int FewestDenseRows = 3;

    private readonly GrowingMinimizer<T>? _growing;

    public PenaltyMethod(Context<T> context, SolverMethod method)
        : base(context)
    {
        Minimizer = new Minimizer<T>(context, method);
        bool mayGrow = method != SolverMethod.OwlPaper && context.Shape.RepaysAWorkingSet;

        // These working sets take rows one by one.
        if (context.Options.Groups is null && (mayGrow || method == SolverMethod.L21))
        {
            var set = new WorkingSet<T>(context, GroupLasso<T>.CapacityFor(context.Shape));
            _growing = mayGrow ? new GrowingMinimizer<T>(context, Minimizer, set) : null;
            Lasso = method == SolverMethod.L21 ? new GroupLasso<T>(context, set, Minimizer.Tolerance) : null;
        }
    }

    public Minimizer<T> Minimizer { get; }

    /// <summary>Null unless the penalty is ℓ2,1.</summary>
    public GroupLasso<T>? Lasso { get; }

    public override long ScratchElements
    {
        get
        {
            (long n, long m, long k) = Context.Shape;
            long refit = LeastSquares<T>.ScratchElements(n, m, k) + (n * (m + k + 8));
            return Math.Max(Minimizer.ScratchElements + refit + (_growing?.ScratchElements ?? 0), Lasso?.ScratchElements ?? 0) + (n * (k + 1));
        }
    }

    public override SolveReport? TryWorkingSet(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        if (frame.Rules.Required.Length >= GroupLasso<T>.CapacityFor(Context.Shape))
        {
            return null;
        }

        if (goal.Alpha is { } alpha)
        {
            return Lasso is null
                ? _growing?.TryAtAlpha(frame, RankAtAlpha(frame, goal), alpha, start, answer)
                : TryLasso(Lasso, frame, RankAtAlpha(frame, goal), alpha, start, answer);
        }

        // A tolerance is met by many sets of rows, so a first set would decide the answer.
        if (_growing is null || goal.Tolerance is not null)
        {
            return null;
        }

        if (goal.Count is { } count)
        {
            return frame.Rules.HasExclusions ? null : ToCount(frame, count, _growing, answer);
        }

        double delta = NoiseEstimate.AllowedMisfit(frame, goal);
        double inside = InsideMisfit(frame, delta);
        SolveReport? report = inside <= frame.Y.ExactResidual
            ? Exactly(frame, goal, _growing, start, answer)
            : _growing.TryWithin(frame, ForNoise(frame, inside, goal.Rank), unitColumns: false, start, answer);
        return report is { } found ? WithNoise(frame, goal, delta, found) : null;
    }

    public override SolveReport SolveIn(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        if (goal.Alpha is { } alpha)
        {
            return WithGap(frame, RankAtAlpha(frame, goal), AtAlpha(frame, RankAtAlpha(frame, goal), alpha, start, answer), answer);
        }

        if (goal.Count is { } count)
        {
            return ToCount(frame, count, null, answer)!.Value;
        }

        double delta = NoiseEstimate.AllowedMisfit(frame, goal);
        return WithNoise(frame, goal, delta, WithinMisfit(frame, goal, delta, start, answer));
    }

    private static double InsideMisfit(in Frame<T> frame, double delta) => Math.Sqrt(Math.Max(0, (delta * delta) - frame.Y.OutsideSquared));

    private static SolveReport WithNoise(in Frame<T> frame, in Goal goal, double delta, SolveReport report)
    {
        bool rankDisagrees = report.SignalRank <= goal.Rank && NoiseEstimate.Choose(frame, goal).RankDisagrees;
        return report with { NoiseLevel = delta / frame.Y.Scale, RankDisagrees = rankDisagrees };
    }

    private static SolveStatus StatusOfExactFit(SolveStatus status, bool isExact, bool isUnique, bool isDense) => status switch
    {
        SolveStatus.Converged or SolveStatus.Stalled when isDense => SolveStatus.NoSparseFit,
        SolveStatus.Converged when !isExact => SolveStatus.NoSparseFit,
        SolveStatus.Stalled when isExact && isUnique => SolveStatus.Converged,
        _ => status,
    };

    private int CountOf(in Frame<T> frame, ReadOnlySpan<int> support)
    {
        using Workspace.Scope scope = Context.Workspace.Open();
        return frame.Rules.Groups.GroupsOf(support, Context.Workspace).Length;
    }

    private int RankAtAlpha(in Frame<T> frame, in Goal goal) =>
        Context.Options.ReduceSignals ? Math.Min(goal.Rank ?? int.MaxValue, frame.Spectrum.Rank) : frame.Spectrum.Rank;

    private SolveReport AtAlpha(in Frame<T> frame, int rank, double alpha, in Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope scope = Minimizer.Open(frame, rank, unitColumns: false);
        return Minimizer.AtAlpha(frame, alpha, Minimizer.TryResume(frame, start), answer);
    }

    // Where coordinate descent is too slow, the reweighted step goes on from where it stopped.
    private SolveReport? TryLasso(GroupLasso<T> lasso, in Frame<T> frame, int rank, double alpha, in Start<T> start, Answer<T> answer)
    {
        using (lasso.Open(frame, rank, start))
        {
            if (lasso.TrySolve([alpha], answer) is { } solved)
            {
                return solved;
            }
        }

        answer.Save();
        using Workspace.Scope scope = Context.Workspace.Open();
        Start<T> unfinished = answer.ToStart() with { IsUnfinished = true };
        return _growing?.TryAtAlpha(frame, rank, alpha, unfinished, answer) is { } report ? WithGap(frame, rank, report, answer) : null;
    }

    private SolveReport WithGap(in Frame<T> frame, int rank, SolveReport report, Answer<T> answer)
    {
        if (Lasso is null || answer.Support.Length > GroupLasso<T>.CapacityFor(Context.Shape) || !Context.MayGoOn)
        {
            return report;
        }

        using Workspace.Scope scope = Lasso.Open(frame, rank, new Start<T>(answer.Support, answer.Values));
        return report with { DualityGap = Lasso.GapOfStart(report.Alpha!.Value) };
    }

    private SolveReport WithinMisfit(in Frame<T> frame, in Goal goal, double delta, in Start<T> start, Answer<T> answer)
    {
        if (frame.IsOutOfReach(delta, Context.Algebra))
        {
            answer.Refit(frame.Instance, frame.Rules.AllowedRows);
            return new SolveReport { Status = SolveStatus.NoFit };
        }

        double inside = InsideMisfit(frame, delta);
        if (inside <= frame.Y.ExactResidual)
        {
            return Exactly(frame, goal, null, start, answer)!.Value;
        }

        Reduction reduction = goal.Tolerance is null ? ForNoise(frame, inside, goal.Rank) : ForTolerance(frame, inside);
        return Within(frame, reduction, unitColumns: false, null, start, answer)!.Value;
    }

    private Reduction ForNoise(in Frame<T> frame, double delta, int? rank) =>
        (Context.Options.ReduceSignals ? Reduction.ForNoise(frame, delta, rank) : Reduction.None(frame, delta)).WithSecondTry();

    private Reduction ForTolerance(in Frame<T> frame, double delta) =>
        Context.Options.ReduceSignals ? Reduction.ForTolerance(frame, delta) : Reduction.None(frame, delta);

    // On the whole of A, or on a growing set. Only the second can give up, with null.
    private SolveReport? Within(in Frame<T> frame, Reduction reduction, bool unitColumns, GrowingMinimizer<T>? growing, in Start<T> start, Answer<T> answer)
    {
        if (growing is not null)
        {
            return growing.TryWithin(frame, reduction, unitColumns, start, answer);
        }

        using Workspace.Scope scope = Minimizer.Open(frame, reduction.Rank, unitColumns);
        return Minimizer.Within(frame, reduction.Band, Minimizer.TryResume(frame, start), answer);
    }

    private SolveReport? Exactly(in Frame<T> frame, in Goal goal, GrowingMinimizer<T>? growing, in Start<T> start, Answer<T> answer)
    {
        // On the whole of A, one iterate carries Z and α from each aim to the next.
        using Workspace.Scope scope = growing is null ? Minimizer.Open(frame, frame.Spectrum.Rank, unitColumns: false) : Context.Workspace.Open();
        bool warm = growing is null && Minimizer.TryResume(frame, start);
        bool seeksTrueRows = goal.Tolerance is null;
        var band = FitBand.Around(FirstExactAim * Math.Sqrt(frame.Y.InsideSquared));
        band = seeksTrueRows ? band.WithSecondTry() : band;
        for (int aim = 1; ; aim++)
        {
            using Workspace.Scope aiming = Context.Workspace.Open();
            SolveReport? attempt = growing is null
                ? Minimizer.Within(frame, band, warm, answer)
                : growing.TryWithin(frame, new Reduction(frame.Spectrum.Rank, band), unitColumns: false, aim == 1 ? start : answer.ToStart(), answer);
            if (attempt is not { } report)
            {
                return null;
            }

            bool isUnique = Refits<T>.CloseTheGap(frame.Instance, answer, Context.Algebra);
            bool isExact = answer.MisfitSquared(frame.Instance) <= frame.Y.ExactSquared;
            bool mayGoOn = report.Status is SolveStatus.Converged or SolveStatus.Stalled && aim < ExactAims;
            if (!mayGoOn || (isExact && isUnique))
            {
                // The refit has left the penalised problem behind, so its J no longer describes the answer.
                bool isDense = seeksTrueRows && answer.Support.Length >= Math.Max(frame.Y.Measurements, FewestDenseRows);
                SolveStatus status = StatusOfExactFit(report.Status, isExact, isUnique, isDense);
                return report with { Status = status, Objective = null, Alpha = null, Optimality = null };
            }

            (warm, band) = (true, band.Times(0.1));
        }
    }

    // Bisects on δ for an answer with as many rows as wanted, and keeps the best fit by any answer's largest rows.
    private SolveReport? ToCount(in Frame<T> frame, int count, GrowingMinimizer<T>? growing, Answer<T> answer)
    {
        using Workspace.Scope scope = Context.Workspace.Open();
        Span<int> best = Context.Workspace.Span<int>(frame.Rules.HasGroups ? frame.A.Count : count);
        double high = Math.Sqrt(frame.Y.InsideSquared);
        int mostRank = (int)Math.Min((long)count * frame.Rules.Groups.Largest, frame.Spectrum.Rank);
        double unavoidable = Math.Max(frame.Spectrum.TailSquared(mostRank), frame.UnreachableSquared(Context.Algebra));
        double low = Math.Max(Math.Sqrt(unavoidable) / FitBand.Above, 1e-3 * high);
        (int bestSize, double bestMisfit, SolveReport bestReport) = (0, double.PositiveInfinity, default);
        for (int search = 0; search < CountSearches; search++)
        {
            double delta = Math.Sqrt(low * high);
            if (LargestRowsWithin(frame, delta, count, growing, answer) is not (SolveReport report, int found))
            {
                return null;
            }

            double misfit = answer.MisfitSquared(frame.Instance);
            if (misfit < bestMisfit)
            {
                (bestSize, bestMisfit, bestReport) = (answer.Support.Length, misfit, report);
                answer.Support.CopyTo(best);
            }

            if (found == count || misfit <= frame.Y.ExactSquared || !Context.MayGoOn)
            {
                break;
            }

            (low, high) = CountOf(frame, answer.Support) == count ? (delta, high) : (low, delta);
        }

        answer.Refit(frame.Instance, best[..bestSize]);
        SolveStatus status = bestReport.Status;
        if (status == SolveStatus.Converged && CountOf(frame, best[..bestSize]) < count)
        {
            status = bestMisfit <= frame.Y.ExactSquared ? SolveStatus.RankReached : SolveStatus.NoSparseFit;
        }

        return new SolveReport { Status = Context.Interruption ?? status, SignalRank = bestReport.SignalRank };
    }

    // Leaves least squares on the largest rows as the answer, and also returns how many rows the penalty found.
    private (SolveReport Report, int Found)? LargestRowsWithin(in Frame<T> frame, double delta, int count, GrowingMinimizer<T>? growing, Answer<T> answer)
    {
        // The best rows for a count do not depend on the columns' units, and the penalty would favour long columns.
        bool unitColumns = !frame.Rules.HasWeights;
        Reduction reduction = ForTolerance(frame, delta).WithSecondTry();
        if (Within(frame, reduction, unitColumns, growing, default, answer) is not { } report)
        {
            return null;
        }

        using Workspace.Scope scope = Context.Workspace.Open();
        int found = CountOf(frame, answer.Support);
        if (frame.Rules is { HasGroups: true, Groups: var groups })
        {
            Span<int> chosen = Refits<T>.LargestGroups(frame.Instance, groups, answer, unitColumns, count, Context.Workspace);
            answer.Refit(frame.Instance, groups.ColumnsOf(chosen, Context.Workspace));
            return (report, found);
        }

        Span<int> largest = Context.Workspace.Span<int>(count);
        int taken = Refits<T>.LargestIndependentRows(frame.Instance, answer, unitColumns, largest, Context.Workspace);
        answer.Refit(frame.Instance, largest[..taken]);
        return (report, found);
    }
}
