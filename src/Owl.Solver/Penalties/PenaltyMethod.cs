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

    // A's own rounding adds to the misfit, and Y's floor does not show that.
    private const double RoundingSlack = 10;

    // Any M columns fit exactly, so that many rows recover nothing, unless M is too small for fewer.
    private const int FewestDenseRows = 3;

    private readonly SolverMethod _method;
    private readonly Signs _signs;

    // Null where a working set would save nothing. Under signs it never gives up.
    private readonly IMinimizer<T>? _onSet;

    /// <summary>It is for rules with these signs.</summary>
    public PenaltyMethod(Context<T> context, SolverMethod method, Signs signs = Signs.Free)
        : base(context)
    {
        (_method, _signs, Minimizer) = (method, signs, new Minimizer<T>(context, method));
        _onSet = method switch
        {
            SolverMethod.Owl when IsSigned && Minimizer.Gamma < 1 => new PositiveOwl<T>(context, Minimizer, signs),
            _ when IsSigned || method == SolverMethod.L21 => new GroupLasso<T>(context, signs, Minimizer.Tolerance),
            SolverMethod.Owl when context.Shape.RepaysAWorkingSet => new GrowingMinimizer<T>(context, Minimizer, new(context, GramSystem<T>.CapacityFor(context.Shape))),
            _ => null,
        };
    }

    /// <summary>It works on the whole of A, with any signs.</summary>
    public Minimizer<T> Minimizer { get; }

    public override long ScratchElements
    {
        get
        {
            (long n, long m, long k) = Context.Shape;
            long refit = IsSigned
                ? NonNegativeRefit<T>.ScratchElements(Math.Min(n, 4 * m), Context.Shape.Dimension, k)
                : Minimizer.ScratchElements + LeastSquares<T>.ScratchElements(n, m, k) + (n * (m + k + 8));
            return Math.Max(refit, _onSet?.ScratchElements ?? 0) + (n * ((ExactAims * k) + 4));
        }
    }

    private bool IsSigned => _signs != Signs.Free;

    private bool ReducesSignals => Context.Options.ReduceSignals && !IsSigned;

    public override SolveReport? TryWorkingSet(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        // A tolerance is met by many sets of rows, so owl's first set would decide the answer. What excluded rows put out of reach takes all of A to find.
        bool needsWhole = goal.Alpha is null && (goal.Tolerance is not null || (goal.Count is not null && frame.Rules.HasExclusions));
        return _onSet is null || (needsWhole && _onSet is GrowingMinimizer<T>) ? null : Solve(_onSet, frame, goal, start, answer);
    }

    public override SolveReport SolveIn(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        if (goal is { Alpha: null, Count: null } && NoiseEstimate.AllowedMisfit(frame, goal) is var delta && frame.IsOutOfReach(delta, Context.Algebra))
        {
            answer.Refit(frame.Instance, frame.Rules.AllowedRows);
            return WithNoise(frame, goal, delta, new SolveReport { Status = SolveStatus.NoFit });
        }

        return Solve(Minimizer, frame, goal, start, answer)!.Value;
    }

    private static SolveReport WithNoise(in Frame<T> frame, in Goal goal, double delta, SolveReport report)
    {
        bool rankDisagrees = report.SignalRank <= goal.Rank && NoiseEstimate.Choose(frame, goal).RankDisagrees;
        bool isOutOfReach = Math.Sqrt(frame.Y.OutsideSquared) > Math.Max(delta, frame.Y.ExactResidual);
        return report with { Status = isOutOfReach ? SolveStatus.NoFit : report.Status, NoiseLevel = delta / frame.Y.Scale, RankDisagrees = rankDisagrees };
    }

    private static SolveStatus StatusOfExactFit(SolveStatus status, bool isExact, bool isUnique, bool isDense) => status switch
    {
        SolveStatus.Converged or SolveStatus.Stalled when isDense => SolveStatus.NoSparseFit,
        SolveStatus.Converged when !isExact => SolveStatus.NoSparseFit,
        SolveStatus.Stalled when isExact && isUnique => SolveStatus.Converged,
        _ => status,
    };

    private SolveReport? Solve(IMinimizer<T> minimizer, in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        int rank = ReducesSignals ? Math.Min(goal.Rank ?? int.MaxValue, frame.Spectrum.Rank) : frame.Spectrum.Rank;
        SolveReport? report = goal.Alpha is not null ? minimizer.Solve(frame, new Aim(rank) { Alpha = goal.Alpha }, start, answer)
            : goal.Count is { } count ? ToCount(minimizer, frame, count, answer)
            : WithinMisfit(minimizer, frame, goal, start, answer);
        return report is { } found ? found with { Method = _method } : null;
    }

    private SolveReport? WithinMisfit(IMinimizer<T> minimizer, in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        double delta = NoiseEstimate.AllowedMisfit(frame, goal), inside = Math.Sqrt(Math.Max(0, (delta * delta) - frame.Y.OutsideSquared));

        // Noise as faint as a stored file's rounding would need an α that no iteration reaches.
        bool isRounding = goal.Tolerance is null && inside <= Criterion.StoredRounding * frame.Y.Norm;
        SolveReport? report = isRounding || inside <= frame.Y.ExactResidual
            ? Exactly(minimizer, frame, RoundingSlack * inside, seeksTrueRows: goal.Tolerance is null, start, answer)
            : minimizer.Solve(frame, goal.Tolerance is null ? ForNoise(frame, inside, goal.Rank) : ForTolerance(frame, inside), start, answer);
        return report is { } found ? WithNoise(frame, goal, delta, found) : null;
    }

    private Aim ForNoise(in Frame<T> frame, double delta, int? rank) => (ReducesSignals ? Aim.ForNoise(frame, delta, rank) : Aim.Unreduced(frame, delta)).WithSecondTry();

    private Aim ForTolerance(in Frame<T> frame, double delta) => ReducesSignals ? Aim.ForTolerance(frame, delta) : Aim.Unreduced(frame, delta);

    private SolveReport? Exactly(IMinimizer<T> minimizer, in Frame<T> frame, double rounding, bool seeksTrueRows, scoped Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope scope = Context.Workspace.Open();
        var aim = Aim.Unreduced(frame, FirstExactAim * Math.Sqrt(frame.Y.InsideSquared));
        aim = seeksTrueRows ? aim.WithSecondTry() : aim;
        for (int attempt = 1; minimizer.Solve(frame, aim, start, answer) is { } report; attempt++)
        {
            start = answer.ToStart();
            bool isUnique = Refits<T>.CloseTheGap(Context, frame.Instance, rounding, answer);
            bool isExact = answer.MisfitSquared(frame.Instance) <= Math.Max(rounding * rounding, frame.Y.ExactSquared);
            bool mayGoOn = report.Status is SolveStatus.Converged or SolveStatus.Stalled && attempt < ExactAims;
            if (!mayGoOn || (isExact && isUnique))
            {
                // The refit has left the penalised problem behind, so its J no longer describes the answer.
                bool isDense = seeksTrueRows && answer.Support.Length >= Math.Max(frame.Y.Measurements, FewestDenseRows);
                SolveStatus status = StatusOfExactFit(report.Status, isExact, isUnique, isDense);
                return report with { Status = status, Objective = null, Alpha = null, Optimality = null };
            }

            aim = aim with { Band = aim.Band?.Times(0.1), Alpha = report.Alpha };
        }

        return null;
    }

    // Bisects on δ for an answer with as many groups as wanted, and keeps the best fit by any answer's largest.
    private SolveReport? ToCount(IMinimizer<T> minimizer, in Frame<T> frame, int count, Answer<T> answer)
    {
        using Workspace.Scope scope = Context.Workspace.Open();
        Span<int> best = Context.Workspace.Span<int>(frame.A.Count);
        double high = Math.Sqrt(frame.Y.InsideSquared);
        int mostRank = (int)Math.Min((long)count * frame.Rules.Groups.Largest, frame.Spectrum.Rank);
        double unavoidable = Math.Max(frame.Spectrum.TailSquared(mostRank), minimizer == Minimizer ? frame.UnreachableSquared(Context.Algebra) : 0);
        double low = Math.Max(Math.Sqrt(unavoidable) / FitBand.Above, 1e-3 * high);

        // The best rows for a count do not depend on the columns' units, and the penalty would favour long columns.
        bool unitColumns = !frame.Rules.HasWeights && _signs != Signs.Simplex;
        (int bestSize, double bestMisfit, SolveReport bestReport) = (0, double.PositiveInfinity, default);
        for (int search = 0; search < CountSearches; search++)
        {
            double delta = Math.Sqrt(low * high);
            if (minimizer.Solve(frame, ForTolerance(frame, delta).WithSecondTry() with { UnitColumns = unitColumns }, default, answer) is not { } report)
            {
                return null;
            }

            int found = CountOf(frame, answer.Support);
            Refits<T>.KeepLargest(frame.Instance, answer, unitColumns, count, Context.Workspace);
            double misfit = answer.MisfitSquared(frame.Instance);
            bool isRepeat = found > count && Math.Abs(misfit - bestMisfit) <= frame.Y.ExactSquared + (1e-9 * misfit);
            if (misfit < bestMisfit)
            {
                (bestSize, bestMisfit, bestReport) = (answer.Support.Length, misfit, report);
                answer.Support.CopyTo(best);
            }

            // ℓ2,1 has no more to give once its largest rows repeat, or the bounds on δ are closer than its band.
            (low, high) = CountOf(frame, answer.Support) == count ? (delta, high) : (low, delta);
            bool isSpent = minimizer is GroupLasso<T> && (isRepeat || high < FitBand.Above * low);
            if (found == count || isSpent || misfit <= frame.Y.ExactSquared || !Context.MayGoOn)
            {
                break;
            }
        }

        // Signs may put a δ out of reach, or leave no use for more rows. Neither is a failure to find the best rows.
        answer.Refit(frame.Instance, best[..bestSize]);
        SolveStatus status = IsSigned ? SolveStatus.Converged : bestReport.Status;
        if (status == SolveStatus.Converged && CountOf(frame, best[..bestSize]) < count)
        {
            status = IsSigned || bestMisfit <= frame.Y.ExactSquared ? SolveStatus.RankReached : SolveStatus.NoSparseFit;
        }

        return new SolveReport { Status = Context.Interruption ?? status, SignalRank = bestReport.SignalRank };
    }

    private int CountOf(in Frame<T> frame, ReadOnlySpan<int> support)
    {
        using Workspace.Scope scope = Context.Workspace.Open();
        return frame.Rules.Groups.GroupsOf(support, Context.Workspace).Length;
    }
}
