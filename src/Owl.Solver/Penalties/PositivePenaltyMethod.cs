using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Penalties;

/// <summary>Minimises a penalty under Z ≥ 0 in the form that the goal asks for: at an α, within a misfit, exactly, or to a count.</summary>
internal sealed class PositivePenaltyMethod<T>(Context<T> context, GroupMap groups, SolverMethod method) : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    // An exact fit is approached from these relative misfits, each followed by a refit.
    private const double FirstExactAim = 0.01;
    private const int ExactAims = 3;

    // For a count, α falls by halves to a millionth of its largest.
    private const int Halvings = 20;
    private const double Unimproved = 0.99;
    private const int MostIdle = 5;

    private readonly SplitMinimizer<T> _minimizer = new(context, groups, method);

    public long ScratchElements
    {
        get
        {
            (long n, long m, long k) = context.Shape;
            return _minimizer.ScratchElements + NonNegativeRefit<T>.ScratchElements(Math.Min(n, 4 * m), context.Shape.Dimension, k);
        }
    }

    /// <summary>The goal must have an α, a count or a misfit.</summary>
    public SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        if (instance.Rules.AllowedRows.IsEmpty)
        {
            return Trivial<T>.Answer(instance, goal, answer, context.Algebra);
        }

        using Workspace.Scope scope = context.Workspace.Open();
        bool unitColumns = goal.Count is not null && !instance.Rules.HasWeights && !context.Options.SumToOne;
        _ = _minimizer.Open(new Frame<T>(instance, context.Algebra), rank: null, unitColumns);
        _minimizer.Resume(start);
        SolveReport report = goal.Alpha is { } alpha ? _minimizer.AtAlpha(alpha, answer)
            : goal.Count is { } count ? ToCount(instance, count, unitColumns, answer)
            : Within(instance, goal.Misfit!.Value, answer);
        return report with { Method = method };
    }

    private SolveReport Within(in Instance<T> instance, double misfit, Answer<T> answer)
    {
        double inside = Math.Sqrt(Math.Max(0, (misfit * misfit) - instance.Y.OutsideSquared));
        SolveReport report = inside <= instance.Y.ExactResidual ? Exactly(instance, answer) : _minimizer.Within(inside, answer);
        bool isOutOfReach = Math.Sqrt(instance.Y.OutsideSquared) > Math.Max(misfit, instance.Y.ExactResidual);
        return report with { Status = isOutOfReach ? SolveStatus.NoFit : report.Status, NoiseLevel = misfit / instance.Y.Scale, DualityGap = null };
    }

    private SolveReport Exactly(in Instance<T> instance, Answer<T> answer)
    {
        double aim = FirstExactAim * instance.Y.Norm;
        for (int attempt = 1; ; attempt++, aim /= 10)
        {
            SolveReport report = _minimizer.Within(aim, answer);
            bool isExact = Refit(instance, answer) <= instance.Y.ExactSquared;
            bool isSparse = answer.Support.Length < instance.Y.Measurements;
            if ((isExact && isSparse) || attempt == ExactAims || report.Status == SolveStatus.NoFit || !context.MayGoOn)
            {
                SolveStatus failure = report.Status == SolveStatus.NoFit ? SolveStatus.NoFit : SolveStatus.NoSparseFit;
                return new SolveReport { Status = context.Interruption ?? (isExact && isSparse ? SolveStatus.Converged : failure), SignalRank = report.SignalRank };
            }
        }
    }

    private static double Refit(in Instance<T> instance, ReadOnlySpan<int> rows, Answer<T> answer)
    {
        answer.Refit(instance, rows);
        return answer.MisfitSquared(instance);
    }

    // Least squares on the answer's rows, and then on those that this leaves above rounding.
    private double Refit(in Instance<T> instance, Answer<T> answer)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        Start<T> found = answer.ToStart();
        NonNegativeRefit<T>.Improve(context, instance, instance.Y.Inside, found.Support, answer.Set(found.Support));
        Span<int> kept = context.Workspace.Span<int>(found.Support.Length);
        int count = 0;
        for (int i = 0; i < found.Support.Length; i++)
        {
            kept[count] = found.Support[i];
            bool isRounding = Vectors.Norm<T>(answer.Values.Row(i)) <= 100 * instance.Y.ExactResidual;
            count += isRounding && !instance.Rules.Required.Contains(kept[count]) ? 0 : 1;
        }

        return Refit(instance, groups.ColumnsOf(groups.GroupsOf(kept[..count], context.Workspace), context.Workspace), answer);
    }

    // Lowers α while that improves the fit by the answer's largest groups, and keeps the best.
    private SolveReport ToCount(in Instance<T> instance, int count, bool unitColumns, Answer<T> answer)
    {
        Span<int> best = context.Workspace.Span<int>(count);
        (int bestCount, double lowest, double alpha, SolveReport report) = (0, double.PositiveInfinity, _minimizer.LargestAlpha, default);
        for (int halving = 0, idle = 0; halving < Halvings && (halving == 0 || context.MayGoOn); halving++)
        {
            using Workspace.Scope scope = context.Workspace.Open();
            report = _minimizer.AtScaledAlpha(alpha /= 2, answer);
            int found = groups.GroupsOf(answer.Support, context.Workspace).Length;
            Span<int> largest = Refits<T>.LargestGroups(instance, groups, answer, unitColumns, count, context.Workspace);
            double left = Refit(instance, groups.ColumnsOf(largest, context.Workspace), answer);
            idle = found >= count && left > Unimproved * lowest ? idle + 1 : 0;
            if (left < lowest)
            {
                (bestCount, lowest) = (largest.Length, left);
                largest.CopyTo(best);
            }

            if (idle == MostIdle || (method == SolverMethod.L21 && found >= 2 * count) || left <= instance.Y.ExactSquared)
            {
                break;
            }
        }

        Refit(instance, groups.ColumnsOf(best[..bestCount], context.Workspace), answer);
        SolveStatus status = bestCount < count ? SolveStatus.RankReached : SolveStatus.Converged;
        return new SolveReport { Status = context.Interruption ?? status, SignalRank = report.SignalRank };
    }
}
