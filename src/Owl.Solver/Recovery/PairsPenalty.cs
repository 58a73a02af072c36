using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;
using Owl.Solver.Penalties;

namespace Owl.Solver.Recovery;

/// <summary>
/// ℓ2,1 for several pairs in the form that the goal asks for. An α or a noise level is of the pairs as they are given. With neither, a search
/// first finds each one's noise, and each Y is weighed by it.
/// </summary>
internal sealed class PairsPenalty<T>(Context<T> context, RowRules rules, Pair<T>[] pairs, StackedColumns<T> stack, PairsSearch<T> search)
    where T : unmanaged, INumberBase<T>
{
    // No pair is weighed as if its noise were under this share of it. Its α would be one that no iteration reaches.
    private const double LeastNoiseShare = 1e-3;

    // For a count, α falls by this factor until there are enough rows.
    private const double Fall = 0.7;

    private readonly PairsLasso<T> _lasso = new(context, rules, pairs, stack);
    private readonly double[] _factors = new double[pairs.Length];
    private readonly double _tolerance = Minimizer<T>.ToleranceOf(context.Options, SolverMethod.L21);

    public long ScratchElements => _lasso.ScratchElements + (4L * stack.Count);

    private double RoughTolerance => Math.Max(_tolerance, AlphaSearch.Tolerance);

    /// <summary>Starts from the pairs' answers, and takes each Y as it is given. The scope owns its storage.</summary>
    public Workspace.Scope Open()
    {
        Array.Fill(_factors, 1);
        return _lasso.Open(_factors, ColumnUnits.Callers);
    }

    /// <inheritdoc cref="PairsLasso{T}.LargestAlpha"/>
    public double LargestAlpha() => _lasso.LargestAlpha();

    /// <summary>After <see cref="Open"/>.</summary>
    public SolveReport AtAlpha(double alpha) => new()
    {
        Status = _lasso.AtAlpha(alpha, _tolerance),
        Alpha = alpha,
        Gamma = 1,
        Objective = _lasso.Objective,
        Optimality = _lasso.Optimality,
        DualityGap = _lasso.DualityGap,
    };

    /// <summary>Writes the pairs' answers. The goal's noise level is in the caller's units, and the norm is that of all the Y.</summary>
    public SolveReport Solve(in Goal goal, double norm)
    {
        if (goal.Alpha is not null || (goal.Count is null && goal.NoiseLevel > Criterion.StoredRounding * norm))
        {
            using Workspace.Scope given = Open();
            return goal.Alpha is { } alpha ? AtAlpha(alpha) : WithinMisfit(goal.NoiseLevel!.Value, norm);
        }

        search.Run(goal, []);
        bool isExact = goal.Count is null && (goal.NoiseLevel is not null || search.Best.IsExact);
        Weigh(search.Best);

        // The best rows for a count do not depend on the columns' units, and the penalty would favour long columns.
        ColumnUnits units = rules.Signs == Signs.Simplex ? ColumnUnits.Callers : goal.Count is null || rules.HasWeights ? ColumnUnits.OfEachPair : ColumnUnits.OfEachColumn;
        using Workspace.Scope scope = _lasso.Open(_factors, units);
        return goal.Count is { } count ? ToCount(count) : isExact ? Exactly() : AboveTheNoise(search.Best);
    }

    private static double LeastVariance(Pair<T> pair) => LeastNoiseShare * LeastNoiseShare * pair.SquaredNorm / Math.Max(1, pair.Sensors) / pair.Signals;

    // Sums of 1 are in the caller's units, so the simplex leaves each Y as it is.
    private void Weigh(PairsSupport found)
    {
        bool hasEvidence = found.Weights.ContainsAnyExcept(0);
        for (int index = 0; index < pairs.Length; index++)
        {
            Pair<T> pair = pairs[index];
            double most = pair.SquaredNorm > 0 ? pair.Freedom / pair.Signals / LeastVariance(pair) : 0;
            _factors[index] = rules.Signs == Signs.Simplex ? 1 : pair.Scale * Math.Sqrt(hasEvidence ? Math.Min(found.Weights[index], most) : most);
        }
    }

    private SolveReport WithinMisfit(double delta, double norm)
    {
        var alphas = new AlphaSearch(FitBand.Around(delta), _lasso.LargestAlpha(), norm);
        do
        {
            _lasso.AtAlpha(delta >= norm ? _lasso.LargestAlpha() : alphas.Alpha, RoughTolerance);
        }
        while (delta < norm && context.MayGoOn && alphas.TryMove(_lasso.Misfit));

        SolveReport report = AtAlpha(delta >= norm ? _lasso.Alpha : alphas.Alpha) with { DualityGap = null, NoiseLevel = delta };
        return alphas.IsOutOfReach ? report with { Status = SolveStatus.NoFit } : report;
    }

    // At the α that noise alone passes in some row with the usual chance of a false alarm. It is in no units of the caller's, so it is not reported.
    private SolveReport AboveTheNoise(PairsSupport found)
    {
        (double sum, double squares) = (0, 0);
        Span<double> variances = context.Workspace.Span<double>(pairs.Length);
        for (int pair = 0; pair < pairs.Length; pair++)
        {
            variances[pair] = Math.Max(found.Variances[pair], LeastVariance(pairs[pair]));
            double variance = variances[pair] * Math.Pow(_factors[pair] / pairs[pair].Scale, 2);
            (sum, squares) = (sum + (pairs[pair].Freedom * variance), squares + (pairs[pair].Freedom * variance * variance));
        }

        double limit = Tails.Limit(sum * sum / squares, double.PositiveInfinity, Math.Log(rules.Choices / RecoveryOptions.DefaultFalseAlarm));
        double alpha = _lasso.AlphaOfNoise(variances) * Math.Sqrt(limit);
        return new() { Status = _lasso.AtAlpha(alpha > 0 ? alpha : _lasso.LargestAlpha(), _tolerance), Gamma = 1, Optimality = _lasso.Optimality };
    }

    private SolveReport ToCount(int count)
    {
        Span<int> groups = Descend(count);
        Refit(groups[..Math.Min(count, groups.Length)]);
        return new() { Status = context.Interruption ?? (groups.Length < count ? SolveStatus.RankReached : SolveStatus.Converged) };
    }

    // Least squares on the largest rows, which leaves the false ones among them at zero.
    private SolveReport Exactly()
    {
        int most = 1, count = 0;
        foreach (Pair<T> pair in pairs)
        {
            most = Math.Max(most, pair.Sensors - 1);
        }

        Span<int> groups = Descend(int.MaxValue);
        while (groups.Length > 1 && rules.Groups.SizeOf(groups) > most)
        {
            groups = groups[..^1];
        }

        Refit(groups);
        foreach (int group in groups)
        {
            groups[count] = group;
            count += IsUsed(group) ? 1 : 0;
        }

        Refit(groups[..count]);
        bool isExact = Array.TrueForAll(pairs, pair => pair.Answer.Residual(pair.Instance) <= Criterion.StoredRounding * pair.Instance.Y.Norm);
        return new() { Status = context.Interruption ?? (isExact ? SolveStatus.Converged : SolveStatus.NoSparseFit), NoiseLevel = 0 };
    }

    // Lowers α until so many groups are in, or it is far down. Returns the required ones and then the others from the largest, in new scratch.
    private Span<int> Descend(int count)
    {
        double largest = _lasso.LargestAlpha();
        for (double share = Fall; ; share *= count == int.MaxValue ? Fall * Fall * Fall : Fall)
        {
            _lasso.AtAlpha(share * largest, RoughTolerance);
            if (share < LeastNoiseShare || !context.MayGoOn || _lasso.Active >= count)
            {
                return rules.Groups.GroupsOf(rules.RequiredFirst(_lasso.Ranked(), context.Workspace), context.Workspace);
            }
        }
    }

    private void Refit(ReadOnlySpan<int> groups)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        Span<int> rows = rules.Groups.ColumnsOf(groups, context.Workspace);
        foreach (Pair<T> pair in pairs)
        {
            pair.Refit(rows);
        }
    }

    private bool IsUsed(int group)
    {
        foreach (Pair<T> pair in pairs)
        {
            for (int i = 0; i < pair.Answer.Support.Length; i++)
            {
                if (rules.Groups.Of(pair.Answer.Support[i]) == group && Vectors.Norm<T>(pair.Answer.Values.Row(i)) > Criterion.StoredRounding * pair.Instance.Y.Norm)
                {
                    return true;
                }
            }
        }

        return rules.RequiredGroups.Contains(group);
    }
}
