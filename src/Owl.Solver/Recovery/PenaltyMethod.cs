using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Penalized;
using Owl.Solver.Verdicts;

namespace Owl.Solver.Recovery;

/// <summary>Minimises the penalty in the form that the goal asks for: at an α, within a misfit, exactly, or to a count.</summary>
internal sealed class PenaltyMethod<T>(Context<T> context, SolverMethod method) : InRangeMethod<T>(context)
    where T : unmanaged, INumberBase<T>
{
    // An exact fit is approached from these relative misfits, each followed by a refit.
    private const double FirstExactAim = 0.01;
    private const int ExactAims = 3;
    private const int CountSearches = 7;

    // Any M columns fit exactly, so that many rows recover nothing, unless M is too small for fewer.
    private const int FewestDenseRows = 3;

    public Minimizer<T> Minimizer { get; } = new(context, method);

    public override long ScratchElements
    {
        get
        {
            (long n, long m, long k) = Context.Shape;
            long refit = LeastSquares<T>.ScratchElements(n, m, k) + (n * (m + k + 8));
            return Minimizer.ScratchElements + refit;
        }
    }

    public override SolveReport SolveIn(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        if (goal.Alpha is { } alpha)
        {
            using Workspace.Scope scope = Minimizer.Open(frame, Math.Min(goal.Rank ?? int.MaxValue, frame.Spectrum.Rank), unitColumns: false);
            return Minimizer.AtAlpha(frame, alpha, Minimizer.TryResume(frame, start), answer);
        }

        if (goal.Count is { } count)
        {
            return ToCount(frame, count, answer);
        }

        double delta = NoiseModel.AllowedMisfit(frame, goal);
        SolveReport report = WithinMisfit(frame, goal, delta, start, answer);
        bool rankDisagrees = report.SignalRank <= goal.Rank && NoiseModel.Choose(frame, goal).RankDisagrees;
        return report with { NoiseLevel = delta / frame.Y.Scale, RankDisagrees = rankDisagrees };
    }

    private static SolveStatus StatusOfExactFit(SolveStatus status, bool isExact, bool isUnique, bool isDense) => status switch
    {
        SolveStatus.Converged or SolveStatus.Stalled when isDense => SolveStatus.NoSparseFit,
        SolveStatus.Converged when !isExact => SolveStatus.NoSparseFit,
        SolveStatus.Stalled when isExact && isUnique => SolveStatus.Converged,
        _ => status,
    };

    private SolveReport WithinMisfit(in Frame<T> frame, in Goal goal, double delta, in Start<T> start, Answer<T> answer)
    {
        if (frame.IsOutOfReach(delta, Context.Algebra))
        {
            answer.Refit(frame.Instance, frame.Rules.AllowedRows);
            return new SolveReport { Status = SolveStatus.NoFit };
        }

        double inside = Math.Sqrt(Math.Max(0, (delta * delta) - frame.Y.OutsideSquared));
        if (inside <= frame.Y.ExactResidual)
        {
            return Exactly(frame, goal, start, answer);
        }

        Reduction reduction = goal.Tolerance is null ? ForNoise(frame, inside, goal.Rank) : ForTolerance(frame, inside);
        using Workspace.Scope scope = Minimizer.Open(frame, reduction.Rank, unitColumns: false);
        return Minimizer.Within(frame, reduction.Band, Minimizer.TryResume(frame, start), answer);
    }

    private Reduction ForNoise(in Frame<T> frame, double delta, int? rank) =>
        (Context.Options.ReduceSignals ? Reduction.ForNoise(frame, delta, rank) : Reduction.None(frame, delta)).WithSecondTry();

    private Reduction ForTolerance(in Frame<T> frame, double delta) =>
        Context.Options.ReduceSignals ? Reduction.ForTolerance(frame, delta) : Reduction.None(frame, delta);

    private SolveReport Exactly(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope scope = Minimizer.Open(frame, frame.Spectrum.Rank, unitColumns: false);
        bool warm = Minimizer.TryResume(frame, start);
        bool seeksTrueRows = goal.Tolerance is null;
        var band = FitBand.Around(FirstExactAim * Math.Sqrt(frame.Y.InsideSquared));
        band = seeksTrueRows ? band.WithSecondTry() : band;
        for (int aim = 1; ; aim++)
        {
            SolveReport report = Minimizer.Within(frame, band, warm, answer);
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
    private SolveReport ToCount(in Frame<T> frame, int count, Answer<T> answer)
    {
        using Workspace.Scope scope = Context.Workspace.Open();
        Span<int> best = Context.Workspace.Span<int>(count);
        double high = Math.Sqrt(frame.Y.InsideSquared);
        double unavoidable = Math.Max(frame.Spectrum.TailSquared(Math.Min(count, frame.Spectrum.Rank)), frame.UnreachableSquared(Context.Algebra));
        double low = Math.Max(Math.Sqrt(unavoidable) / FitBand.Above, 1e-3 * high);
        (int bestSize, double bestMisfit, SolveReport bestReport) = (0, double.PositiveInfinity, default);
        for (int search = 0; search < CountSearches; search++)
        {
            double delta = Math.Sqrt(low * high);
            (SolveReport report, int found) = LargestRowsWithin(frame, delta, count, answer);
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

            (low, high) = answer.Support.Length == count ? (delta, high) : (low, delta);
        }

        answer.Refit(frame.Instance, best[..bestSize]);
        SolveStatus status = bestReport.Status;
        if (status == SolveStatus.Converged && bestSize < count)
        {
            status = bestMisfit <= frame.Y.ExactSquared ? SolveStatus.RankReached : SolveStatus.NoSparseFit;
        }

        return new SolveReport { Status = Context.Interruption ?? status, SignalRank = bestReport.SignalRank };
    }

    // Leaves least squares on the largest rows as the answer, and also returns how many rows the penalty found.
    private (SolveReport Report, int Found) LargestRowsWithin(in Frame<T> frame, double delta, int count, Answer<T> answer)
    {
        // The best rows for a count do not depend on the columns' units, and the penalty would favour long columns.
        bool unitColumns = !frame.Rules.HasWeights;
        Reduction reduction = ForTolerance(frame, delta).WithSecondTry();
        using Workspace.Scope scope = Minimizer.Open(frame, reduction.Rank, unitColumns);
        SolveReport report = Minimizer.Within(frame, reduction.Band, warm: false, answer);
        int found = answer.Support.Length;
        Span<int> largest = Context.Workspace.Span<int>(count);
        int taken = Refits<T>.LargestIndependentRows(frame.Instance, answer, unitColumns, largest, Context.Workspace);
        answer.Refit(frame.Instance, largest[..taken]);
        return (report, found);
    }
}
