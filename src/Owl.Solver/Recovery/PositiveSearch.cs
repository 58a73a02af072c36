using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;
using Owl.Solver.Penalties;

namespace Owl.Solver.Recovery;

/// <summary>
/// Finds the rows under Z ≥ 0. Signs do not survive a rotation of the signals, so it searches on a sample of them, and then refits all.
/// Its starts are the rows of the free search, none, and those of non-negative ℓ2,1.
/// </summary>
/// <param name="context">The solver's.</param>
/// <param name="rules">The rules on the rows.</param>
/// <param name="groups">The groups, or each row as one.</param>
/// <param name="free">The search that takes no heed of signs, or null for the greedy start alone.</param>
internal sealed class PositiveSearch<T>(Context<T> context, RowRules rules, GroupMap groups, IMethod<T>? free) : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    private const int MostSampled = 320;
    private const int MostRows = 16_384;
    private const int MostResamplings = 4;
    private const int ManyRows = 32;

    // The free rows stand if the signs raise their squared residual by less than this factor, beyond what the lost freedom explains.
    private const double Unhindered = 1.1;

    // With no noise to aim at, ℓ2,1 ranks the rows at this relative misfit.
    private const double RankingMisfit = 0.005;
    private const int RankingIterations = 3000;

    private readonly PositiveMoves<T> _moves = new(context, rules, groups);
    private readonly SplitMinimizer<T> _lasso = new(context, groups, SolverMethod.L21);
    private readonly int[] _bestGroups = new int[groups.Count];
    private (GroupedFit Fit, SolverMethod Route)? _best;
    private Tariff _tariff;

    public long ScratchElements
    {
        get
        {
            (long n, long m, long k) = context.Shape;
            (long rows, long dimension, long sampled) = (Room((int)m), context.Shape.Dimension, Math.Min(k, MostSampled));
            long search = PositiveMoves<T>.ScratchElements(n, rows, dimension, sampled) + _lasso.ScratchElements + (dimension * sampled);
            return Math.Max(free?.ScratchElements ?? 0, search + PositiveRefit<T>.ScratchElements(rows, dimension, k)) + (4 * (n + k));
        }
    }

    private Workspace Workspace => context.Workspace;

    private ReadOnlySpan<int> BestGroups => _bestGroups.AsSpan(0, _best?.Fit.Groups ?? 0);

    // With so few rows that others are unlikely to fit, another start would find nothing better.
    private bool IsDone => _best is { Fit: var fit } && (!context.MayGoOn || _tariff.Examine(fit, double.PositiveInfinity) == Doubt.None);

    public SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        if (PositiveTrivial<T>.Applies(context, instance, goal))
        {
            return PositiveTrivial<T>.Answer(context, instance, goal, answer);
        }

        using Workspace.Scope scope = Workspace.Open();
        SolveReport? unsigned = free is null || start.Exists || Trivial<T>.ZeroFits(instance, goal) ? null : SolveFreely(instance, goal, answer);
        Span<int> known = groups.GroupsOf(start.Exists ? start.Support : unsigned is null ? [] : answer.Support, Workspace);
        if (unsigned is { } report && Stands(instance, report, groups.ColumnsOf(known, Workspace), answer))
        {
            return report with { WeighsSensors = false, Outliers = 0 };
        }

        var frame = new Frame<T>(instance.Design.StaysUnfilled(context.Options.Effort) ? instance : instance.InRange(context.Algebra), context.Algebra);
        if (frame.Spectrum.Rank == 0 && !context.Options.SumToOne)
        {
            return PositiveTrivial<T>.Answer(context, instance, goal, answer);
        }

        NoiseModel noise = frame.Spectrum.Rank > 0 ? NoiseModel.Choose(frame, goal) : new(Math.Pow(goal.Misfit ?? 0, 2) / frame.Y.Entries, 1, Disagrees: false);
        Block<T> sample = Sample(frame.Y.Inside);
        SolverMethod route = unsigned?.Method ?? SolverMethod.Auto;
        for (int round = 0; ; round++)
        {
            Search(frame, goal, noise, sample, known, route, onlyFromKnown: round > 0);
            route = _best!.Value.Route;
            known = Workspace.Span<int>(BestGroups.Length);
            BestGroups.CopyTo(known);
            double left = PositiveRefit<T>.Answer(context, frame.Instance, groups.ColumnsOf(known, Workspace), answer);
            answer.Save();

            // A level above Y's own noise allows for more than noise, and then some signals are bound to stand out.
            bool isOnlyNoise = !noise.Disagrees || !TariffFor(frame, goal, noise, frame.Y.Inside).Fits(_best.Value.Fit with { SquaredResidual = left });
            bool mayHaveMissed = goal.Count is null && sample.Columns < frame.Y.Count && _tariff.Fits(_best.Value.Fit) && isOnlyNoise;
            if (!mayHaveMissed || round == MostResamplings || !context.MayGoOn || !TakeInMisfits(frame, noise, answer, sample))
            {
                return Report(frame, goal, noise, _best.Value.Fit with { SquaredResidual = left }) with { Method = route };
            }
        }
    }

    // Rows that are dependent can still be needed, since each signal uses only some of them.
    private int Room(int dimension) =>
        (int)Math.Min(rules.AllowedRows.Length, Math.Min(Math.Min(2L * dimension, context.Shape.Room), MostRows) + groups.Largest + rules.Required.Length);

    // The free search may use half of the iterations.
    private SolveReport? SolveFreely(in Instance<T> instance, in Goal goal, Answer<T> answer)
    {
        try
        {
            context.Allow(context.Options.MaxIterations / 2);
            return free!.Solve(instance, goal, default, answer);
        }
        catch (OperationCanceledException)
        {
            // What it has saved may be negative.
            answer.Set([]);
            answer.Save();
            throw;
        }
        finally
        {
            context.Allow(null);
        }
    }

    // Rows that are the best with any signs, and that do as well with these, are the best with these.
    private bool Stands(in Instance<T> instance, in SolveReport report, ReadOnlySpan<int> rows, Answer<T> answer)
    {
        answer.Set([]);
        answer.Save();
        bool isTrusted = report.IsCertified || report.Doubt is Doubt.InexactModel or Doubt.UnevenNoise or Doubt.Unresolved or Doubt.CrowdedColumns;
        if (report.Status != SolveStatus.Converged || !isTrusted || rows.IsEmpty)
        {
            return false;
        }

        // A sample shows most failures at a small part of the cost.
        using Workspace.Scope scope = Workspace.Open();
        Block<T> y = instance.Y.Inside;
        if (y.Columns > MostSampled && Sample(y) is var sample && IsHindered(instance, sample, rows, Workspace.Matrix<T>(rows.Length, sample.Columns)))
        {
            return false;
        }

        if (IsHindered(instance, y, rows, answer.Set(rows)))
        {
            return false;
        }

        for (int i = 0; i < rows.Length; i++)
        {
            if (!rules.HasGroups && answer.Values.RowRange(i, 1).Largest() == 0 && !rules.Required.Contains(rows[i]))
            {
                return false;
            }
        }

        return true;
    }

    private bool IsHindered(in Instance<T> instance, Block<T> y, ReadOnlySpan<int> rows, Block<T> values)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> atoms = instance.A.Atoms(rows, Workspace);
        LeastSquares<T>.Solve(context.Algebra, atoms, y, values);
        double outside = instance.Y.OutsideSquared * y.Columns / instance.Y.Count;
        double unhindered = LeastSquares<T>.SquaredResidual(context.Algebra, atoms, y, values) + outside;
        double lostFreedom = 1 + (0.5 * rows.Length / Math.Max(1, instance.Y.Measurements - rows.Length));
        return PositiveRefit<T>.Improve(context, instance, y, rows, values) + outside > (Unhindered * lostFreedom * unhindered) + instance.Y.ExactSquared;
    }

    // One signal at random from each of so many equal runs, so that no period in their order is met.
    private Block<T> Sample(Block<T> y)
    {
        Block<T> sample = Workspace.Matrix<T>(y.Rows, Math.Min(y.Columns, MostSampled));
        var random = new Shuffler(context.Options.Seed);
        for (int place = 0; place < sample.Columns; place++)
        {
            (int first, int end) = ((int)((long)place * y.Columns / sample.Columns), (int)((place + 1L) * y.Columns / sample.Columns));
            sample.ColumnRange(place, 1).CopyFrom(y.ColumnRange(first + random.Next(end - first), 1));
        }

        return sample;
    }

    // A row that few signals use can be missing from the sample. Signals that are left with far more than noise then take places in it.
    private bool TakeInMisfits(in Frame<T> frame, in NoiseModel noise, Answer<T> answer, Block<T> sample)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> y = frame.Y.Inside;
        Span<T> left = Workspace.Span<T>(y.Columns);
        ColumnKernels.SumSquares(LeastSquares<T>.Residual(context.Algebra, frame.A.Atoms(answer.Support, Workspace), y, answer.Values), left);
        double limit = Math.Max(frame.Y.ExactSquared, 1.5 * (noise.Variance ?? 0) * new Statistics(y.Columns, 1, y.Rows, 1).RowLimit);
        Span<int> worst = Workspace.Span<int>(sample.Columns / 8);
        var leaders = new Leaders(Workspace.Span<double>(worst.Length), worst, limit);
        for (int signal = 0; signal < left.Length; signal++)
        {
            if (Scalar.Real(left[signal]) > leaders.Bar)
            {
                leaders.Add(Scalar.Real(left[signal]), signal);
            }
        }

        var random = new Shuffler(context.Options.Seed + context.Iterations);
        foreach (int signal in worst[..leaders.Count])
        {
            sample.ColumnRange(random.Next(sample.Columns), 1).CopyFrom(y.ColumnRange(signal, 1));
        }

        return leaders.Count > 0;
    }

    private Tariff TariffFor(in Frame<T> frame, in Goal goal, in NoiseModel noise, Block<T> y) =>
        Tariff.Of(Standard.For(frame.Instance, y, noise.Variance, noise.Rank), groups.Filled, goal.Count);

    private void Search(in Frame<T> frame, in Goal goal, in NoiseModel noise, Block<T> sample, ReadOnlySpan<int> known, SolverMethod route, bool onlyFromKnown)
    {
        (_tariff, _best) = (TariffFor(frame, goal, noise, sample), null);
        using Workspace.Scope scope = _moves.Open(frame.Instance, sample, _tariff, Room(sample.Rows));

        // Many free rows are costly to prune, so they wait to see whether a few others fit.
        bool waits = !onlyFromKnown && groups.SizeOf(known) > ManyRows && goal.Count is null && sample.Columns == MostSampled;
        if (!known.IsEmpty && !waits)
        {
            Try(known, route);
        }

        // On an A that is not to be filled in, the other starts cost far more than the free search, and ℓ2,1 would fill it in.
        bool isUnfilled = frame.Instance.Design.StaysUnfilled(context.Options.Effort);
        bool knownWillDo = isUnfilled && _best is { } first && _tariff.IsRecovery(first.Fit);
        if (_best is null || (!onlyFromKnown && !IsDone && !knownWillDo))
        {
            Try([], SolverMethod.Greedy);
        }

        if (waits && !IsDone && !_tariff.IsRecovery(_best!.Value.Fit))
        {
            Try(known, route);
        }

        // Where the rows do not fit to the noise, as with a count on real data, that start costs much and gains little.
        bool mayPay = context.Options.Effort == Effort.Thorough || goal.Count is null || sample.Columns < MostSampled;
        if (free is not null && context.Options.Effort != Effort.Fast && mayPay && !isUnfilled && !onlyFromKnown && !IsDone)
        {
            Try(LassoGroups(frame, noise, sample), SolverMethod.L21);
        }
    }

    private Span<int> LassoGroups(in Frame<T> frame, in NoiseModel noise, Block<T> sample)
    {
        _ = _lasso.OpenSample(frame, sample);
        double misfit = Math.Max(Math.Sqrt((noise.Variance ?? 0) * sample.Rows * sample.Columns), RankingMisfit * Math.Sqrt(sample.SquaredNorm()));
        context.Allow(RankingIterations);
        Span<int> rows = _lasso.Ranking(misfit);
        context.Allow(null);
        return groups.GroupsOf(rows[..Math.Min(rows.Length, sample.Rows)], Workspace);
    }

    private void Try(ReadOnlySpan<int> start, SolverMethod route)
    {
        _moves.Restart(start);
        _moves.Grow();
        _moves.Settle();
        GroupedFit found = _moves.Current;
        context.Trace?.Residuals.Add((context.Iterations, Math.Sqrt(found.SquaredResidual / _tariff.Standard.SignalSquared)));
        if (_best is not { } best || _tariff.Prefers(found, best.Fit))
        {
            _best = (found, route);
            _moves.Chosen.CopyTo(_bestGroups);
        }
    }

    private SolveReport Report(in Frame<T> frame, in Goal goal, in NoiseModel noise, in GroupedFit fit)
    {
        Tariff whole = TariffFor(frame, goal, noise, frame.Y.Inside);

        // Half of the entries may rest at zero, where they absorb no noise.
        GroupedFit held = fit with { Dimensions = fit.Dimensions / 2 };
        bool isRecovery = whole.IsRecovery(fit) || (whole.Fits(held) && whole.Evidence(fit) > Statistics.ClearEvidence);
        SolveReport report = whole.Report(frame, goal, noise, fit, isRecovery, Doubt.NotTested);
        return report with { Status = context.Interruption ?? report.Status, Doubt = context.MayGoOn ? report.Doubt : Doubt.Interrupted };
    }
}
