using Owl.Solver.Execution;
using Owl.Solver.Operators;

namespace Owl.Solver.Penalties;

/// <summary>ℓ2,1 with groups, signs or sums. A working set grows by the groups that break their condition most, and <see cref="Splitting{T}"/> solves on it.</summary>
internal sealed class SplitLasso<T>(Context<T> context, Iterate<T> iterate, GroupMap groups)
    where T : unmanaged, INumberBase<T>
{
    private const int FewestEntering = 8;
    private const int StepsInRound = 400;

    // A set that is about to change is solved only to this share of the present residual.
    private const double RoundShare = 0.01;

    // After so many rounds with no new low of the residual, rounding has won.
    private const int MostIdleRounds = 30;

    private double _tie;

    /// <summary>Ψ, as of the end of the last run.</summary>
    public double Penalty { get; private set; }

    public double Optimality { get; private set; }

    /// <summary>At the iterate's scale. Null with sums, or if some row carries no penalty.</summary>
    public double? DualityGap { get; private set; }

    private Workspace Workspace => context.Workspace;

    public static long ScratchElements(long columns, long dimension, long signals) =>
        Splitting<T>.ScratchElements(columns, dimension, signals) + (16 * columns);

    /// <summary>Forgets what earlier runs learned, so that a solve does not depend on the one before.</summary>
    public void Reset() => _tie = 0.1;

    /// <summary>Minimises from the iterate's Z, at its α.</summary>
    /// <param name="total">What each column of Z must add up to, if anything.</param>
    /// <param name="tolerance">The optimality residual to reach.</param>
    public SolveStatus Run(double? total, double tolerance)
    {
        if (total is { } sum)
        {
            MakeFeasible(sum);
        }

        (double lowest, int idleRounds) = (double.PositiveInfinity, 0);
        while (true)
        {
            DropZeroGroups();
            using Workspace.Scope scope = Workspace.Open();
            Span<int> entering = Check();
            (lowest, idleRounds) = Optimality < lowest ? (Optimality, 0) : (lowest, idleRounds + 1);
            context.Trace?.Optimality.Add((context.Iterations, Optimality));
            if (Optimality <= tolerance || !context.MayGoOn || idleRounds > MostIdleRounds)
            {
                return Optimality <= tolerance ? SolveStatus.Converged : context.Interruption ?? SolveStatus.Stalled;
            }

            iterate.Add(groups.ColumnsOf(entering, Workspace));
            double goal = entering.IsEmpty ? RoundShare * tolerance : RoundShare * Math.Max(tolerance, Math.Min(1, Optimality));
            new Splitting<T>(context, iterate, total).Run(goal, StepsInRound * (1 + idleRounds), ref _tie);
        }
    }

    // Any feasible Z serves as a start, so what a signal lacks goes to the first row.
    private void MakeFeasible(double total)
    {
        if (iterate.Count == 0)
        {
            iterate.Add(groups[groups.Of(iterate.Rules.AllowedRows[0])]);
        }

        Block<T> z = iterate.Z;
        for (int signal = 0; signal < z.Columns; signal++)
        {
            double sum = 0;
            for (int i = 0; i < z.Rows; i++)
            {
                sum += Scalar.Real(z[i, signal]);
            }

            for (int i = 0; i < z.Rows; i++)
            {
                z[i, signal] = sum > 0 ? Scalar.Times(z[i, signal], total / sum) : Scalar.From<T>(i == 0 ? total : 0);
            }
        }
    }

    private void DropZeroGroups()
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> norms = Workspace.Span<double>(iterate.Count);
        RowKernels.SumSquares(iterate.Z.View, norms, root: true);
        iterate.Pool(norms);
        for (int i = norms.Length - 1; i >= 0; i--)
        {
            if (norms[i] == 0)
            {
                iterate.RemoveAt(i);
            }
        }
    }

    // Measures the iterate against all of A. Returns the groups that should enter, in new scratch.
    private Span<int> Check()
    {
        int most = Math.Min(groups.Count, Math.Max(FewestEntering, iterate.Count / groups.Largest / 2));
        Span<int> entering = Workspace.Span<int>(most);
        using Workspace.Scope scope = Workspace.Open();
        Block<T> residual = LeastSquares<T>.Residual(context.Algebra, iterate.Atoms, iterate.Y, iterate.Z);
        Block<T> slopes = iterate.A.Correlations(residual, context.Algebra);
        RowKernels.Scale(slopes.Span, iterate.Scales);
        Span<T> multipliers = Workspace.Span<T>(slopes.Columns);
        (Penalty, double violation) = new Stationarity<T>(context, iterate).Measure(iterate.Z, Workspace.RowsOf(slopes, iterate.Active), multipliers);

        Span<double> pulls = Pulls(slopes, multipliers);
        var leaders = new Leaders(Workspace.Span<double>(most), entering, floor: 0);
        double largestRatio = 0;
        for (int group = 0; group < groups.Count; group++)
        {
            if (groups[group] is not [int row, ..])
            {
                continue;
            }

            (double pull, double weight) = (pulls[row] / iterate.Alpha, iterate.Rules.Weights[row]);
            double excess = iterate.IsActive(row) ? 0 : Math.Max(0, pull - weight);
            (violation, largestRatio) = (violation + (excess * excess), weight > 0 ? Math.Max(largestRatio, pull / weight) : double.PositiveInfinity);
            if (excess / iterate.Scales[row] > leaders.Bar)
            {
                leaders.Add(excess / iterate.Scales[row], group);
            }
        }

        double misfit = residual.SquaredNorm();
        Optimality = violation > 0 ? violation / (Penalty + (misfit / (2 * iterate.Alpha))) : 0;
        bool hasDual = double.IsFinite(largestRatio) && !context.Options.SumToOne;
        DualityGap = hasDual ? DualPoint.Of(iterate.Alpha * Penalty, misfit, residual.Inner(iterate.Y), largestRatio).Gap / iterate.Alpha : null;
        return entering[..leaders.Count];
    }

    // For each row, the norm of its group's slopes in the directions that are open from zero.
    private Span<double> Pulls(Block<T> slopes, ReadOnlySpan<T> multipliers)
    {
        for (int row = 0; context.Options.SumToOne && row < slopes.Rows; row++)
        {
            Vectors.Add(slopes.Row(row), -T.One, multipliers);
        }

        if (context.Options.NonNegative)
        {
            slopes.ClipBelowZero();
        }

        Span<double> pulls = Workspace.Span<double>(slopes.Rows);
        RowKernels.SumSquares(slopes.View, pulls, root: true);
        iterate.Rules.PoolAll(pulls);
        return pulls;
    }
}
