using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Search;

/// <summary>How one run of sparse Bayesian learning proceeds.</summary>
/// <param name="Steps">The most iterations.</param>
/// <param name="Power">The exponent on each update: 1 is the safe fixed point, and 2 is about twice as quick.</param>
/// <param name="Screens">Whether the working set is cut to a few times the rank of A at once, which is quick but may lose a row.</param>
/// <param name="Reheats">Whether to start from the last run's variances, randomly perturbed, rather than from equal ones.</param>
internal readonly record struct BayesianPlan(int Steps, int Power, bool Screens, bool Reheats)
{
    public static BayesianPlan Quick => new(12, 2, Screens: true, Reheats: false);

    public static BayesianPlan Careful => new(100, 1, Screens: false, Reheats: false);

    public static BayesianPlan Restart => new(20, 2, Screens: false, Reheats: true);
}

/// <summary>An A, and the directions of its Y that carry signal.</summary>
/// <param name="A">The columns.</param>
/// <param name="Y">Where there are several, each has the same power in a direction.</param>
/// <param name="Variance">That of the noise, if it is known.</param>
internal readonly record struct SignalSet<T>(IColumns<T> A, Block<T> Y, double? Variance)
    where T : unmanaged, INumberBase<T>;

/// <summary>Keeps the best of the supports that scores suggest.</summary>
internal interface IScoreJudge
{
    /// <summary>Whether it needs no more.</summary>
    bool IsSatisfied { get; }

    /// <summary>Tries the groups of the rows that score highest.</summary>
    /// <param name="rows">The allowed rows that have scores.</param>
    /// <param name="scores">Higher is likelier.</param>
    /// <param name="route">Who offers them.</param>
    /// <param name="isFinal">Whether to polish them even if they do not fit yet.</param>
    void OfferScores(ReadOnlySpan<int> rows, ReadOnlySpan<double> scores, SolverMethod route, bool isFinal);
}

/// <summary>
/// Rank-aware sparse Bayesian learning. Each group has a variance g, and with Σ = A diag(g) Aᴴ + σ²I the update
/// multiplies g by how well its whitened columns line up with the whitened signal subspace. Several A share the variances.
/// </summary>
internal sealed class BayesianLearner<T>(Context<T> context)
    where T : unmanaged, INumberBase<T>
{
    private const double Settled = 1e-3;
    private const double Faded = 1e-6;
    private const int ScreenedRowsPerDimension = 3;

    // A restart keeps this much of the last variances, and scatters their logarithms by this much.
    private const double Memory = 4;
    private const double Jitter = 2;

    // An unknown noise starts at this share of the signal: too little costs a few false rows, which pruning removes.
    private const double GuessedNoiseShare = 1e-3;

    private readonly int[] _rows = GC.AllocateUninitializedArray<int>(context.Shape.Columns);
    private readonly double[] _variances = GC.AllocateUninitializedArray<double>(context.Shape.Columns);
    private int _count;

    public long ScratchElements
    {
        get
        {
            (long n, long m, _) = context.Shape;
            return (3 * n * m) + (6 * m * m) + (18 * n);
        }
    }

    // Σ stays positive definite down to this share of the signal.
    private static double LeastNoiseShare => Scalar.IsSingle<T>() ? 1e-4 : 1e-10;

    private Span<int> Active => _rows.AsSpan(0, _count);

    private Span<double> Variances => _variances.AsSpan(0, _count);

    /// <summary>A route that follows a plan with no randomness. All routes of one learner share its variances.</summary>
    public IRoute<T> Route(BayesianPlan plan) => new PlannedRoute(this, plan);

    /// <summary>Offers the variances to the incumbent as they sharpen.</summary>
    public void Run(in Frame<T> frame, Incumbent<T> incumbent, BayesianPlan plan, ref Shuffler random) =>
        Run(frame.Rules, [new(frame.A, incumbent.Signal, incumbent.Estimate.Variance)], incumbent, plan, ref random);

    /// <summary>The same for one or more sets of signals. A plan that screens does so by the first.</summary>
    public void Run(RowRules rules, ReadOnlySpan<SignalSet<T>> sets, IScoreJudge judge, BayesianPlan plan, ref Shuffler random)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        (IColumns<T> a, Block<T> y, int dimension) = (sets[0].A, sets[0].Y, 0);
        foreach (SignalSet<T> set in sets)
        {
            dimension = Math.Max(dimension, set.Y.Rows);
        }

        double power = y.SquaredNorm() / y.Columns;
        Start(a, rules, plan, y, power, ref random);
        Block<T> storage = context.Workspace.Matrix<T>(dimension, _count), columns = Gather(a, storage);
        bool isCompressed = sets.Length == 1 && 4 * _count < 3 * y.Rows;
        (columns, y) = isCompressed ? InOwnSpan(columns, y) : (columns, y);
        Block<double> sums = context.Workspace.Matrix<double>(2, _count);
        for (int step = 1, nextOffer = 3; step <= plan.Steps && context.MayGoOn; step++)
        {
            context.CountIteration();
            sums.Clear();
            bool isMeasured = true;
            foreach (SignalSet<T> set in sets)
            {
                double noise = Math.Max(set.Variance ?? (GuessedNoiseShare * power / set.Y.Rows), LeastNoiseShare * power / set.Y.Rows);

                // One A keeps its columns from step to step. Several take turns in the storage.
                (columns, y) = sets.Length > 1 ? (Gather(set.A, storage), set.Y) : (columns, y);
                isMeasured = isMeasured && TryMeasure(rules.Groups, columns, y, noise, sums.Left(_count));
            }

            if (!isMeasured || Update(sums, plan.Power) < Settled || step == plan.Steps)
            {
                break;
            }

            if (step == nextOffer)
            {
                nextOffer += 2 + (step / 4);
                judge.OfferScores(Active, Variances, SolverMethod.Sbl, isFinal: false);
                if (judge.IsSatisfied)
                {
                    return;
                }
            }

            columns = !isCompressed && Narrow(rules, dimension) ? Gather(a, storage) : columns;
        }

        judge.OfferScores(Active, Variances, SolverMethod.Sbl, isFinal: true);
    }

    private void Start(IColumns<T> a, RowRules rules, BayesianPlan plan, Block<T> y, double power, ref Shuffler random)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        GroupMap groups = rules.Groups;
        Span<double> remembered = context.Workspace.Span<double>(groups.Count);
        remembered.Clear();
        for (int i = 0; plan.Reheats && i < _count; i++)
        {
            remembered[groups.Of(_rows[i])] = Memory * _variances[i];
        }

        _count = rules.AllowedRows.Length;
        rules.AllowedRows.CopyTo(Active);
        if (plan.Screens && _count > (ScreenedRowsPerDimension + 1) * y.Rows)
        {
            Screen(a, rules, y);
        }

        for (int group = 0; plan.Reheats && group < groups.Count; group++)
        {
            remembered[group] = ((power / _count) + remembered[group]) * Math.Exp(Jitter * random.NextNormal());
        }

        for (int i = 0; i < _count; i++)
        {
            _variances[i] = plan.Reheats ? remembered[groups.Of(_rows[i])] : power / _count;
        }
    }

    // Keeps the rows whose columns lie closest to the signal's subspace.
    private void Screen(IColumns<T> a, RowRules rules, Block<T> y)
    {
        Workspace workspace = context.Workspace;
        Span<double> scores = workspace.Span<double>(a.Count);
        a.Score(workspace.AdjointOf(Subspace.Even(workspace.AdjointOf(y), context.Algebra)), scores, context.Algebra);
        rules.PoolScores(scores);
        for (int i = 0; i < _count; i++)
        {
            _variances[i] = rules.Required.Contains(_rows[i]) ? double.NegativeInfinity : -scores[_rows[i]];
        }

        Ordering.Sort(Variances, Active);
        _count = ScreenedRowsPerDimension * y.Rows;
    }

    // The same inner products, in no more dimensions than there are columns and signals. Σ then has that order, and not M.
    private (Block<T> Columns, Block<T> Y) InOwnSpan(Block<T> columns, Block<T> y)
    {
        int order = Math.Min(y.Rows, columns.Columns + y.Columns);
        if (order == y.Rows)
        {
            return (columns, y);
        }

        Block<T> upper = context.Workspace.Matrix<T>(order, order);
        using Workspace.Scope scope = context.Workspace.Open();
        Block<T> both = context.Workspace.Matrix<T>(order, y.Rows);
        Block<T> lower = context.Workspace.Matrix<T>(order, order);
        both.Top(columns.Columns).CopyAdjointFrom(columns);
        both.RowRange(columns.Columns, y.Columns).CopyAdjointFrom(y);
        context.Algebra.FactorLq(both, lower, formQ: false);
        upper.CopyAdjointFrom(lower);
        return (upper.Left(columns.Columns), upper.ColumnRange(columns.Columns, y.Columns));
    }

    // Adds to a row of sums how well each whitened column lines up with the signal, and to another how well it could. False if Σ has no factor, or time is up.
    private bool TryMeasure(GroupMap groups, Block<T> columns, Block<T> y, double noise, Block<double> sums)
    {
        (LinearAlgebra<T> algebra, Workspace workspace) = (context.Algebra, context.Workspace);
        using Workspace.Scope scope = workspace.Open();
        Span<double> roots = workspace.Span<double>(_count);
        TensorPrimitives.Sqrt(Variances, roots);
        Block<T> both = workspace.Matrix<T>(y.Rows, _count + y.Columns);
        Block<T> whitened = both.Left(_count);
        Block<T> signal = both.ColumnRange(_count, y.Columns);
        ColumnKernels.Scale(columns, roots, whitened, workspace);
        signal.CopyFrom(y);
        Block<T> covariance = algebra.Gram(whitened, Adjoint.Right);
        covariance.AddToDiagonal(noise);
        if (!algebra.Cholesky(covariance) || context.Clock.IsUp)
        {
            return false;
        }

        algebra.Solve(covariance, both, adjoint: true);
        Span<double> lengths = SquaresByGroup(groups, whitened);
        Span<double> aligned = SquaresByGroup(groups, algebra.Product(Subspace.Even(workspace.AdjointOf(signal), algebra), whitened));
        Vectors.Add(sums.Row(0), 1, aligned);
        Vectors.Add(sums.Row(1), y.Columns, lengths);
        return true;
    }

    // Returns the relative change of the variances.
    private double Update(Block<double> sums, int exponent)
    {
        double change = 0, total = 0;
        for (int i = 0; i < _count; i++)
        {
            double squared = sums[1, i] > 0 ? sums[0, i] / sums[1, i] : 0;
            double next = _variances[i] * (exponent == 2 ? squared : Math.Sqrt(squared));
            (change, total, _variances[i]) = (change + Math.Abs(next - _variances[i]), total + next, next);
        }

        context.Trace?.Optimality.Add((context.Iterations, change / total));
        return change / total;
    }

    // Each column's squared norm, averaged over its group, in new scratch.
    private Span<double> SquaresByGroup(GroupMap groups, Block<T> columns)
    {
        Span<T> sums = context.Workspace.Span<T>(_count);
        Span<double> squares = context.Workspace.Span<double>(_count);
        ColumnKernels.SumSquares(columns, sums);
        for (int i = 0; i < _count; i++)
        {
            squares[i] = Scalar.Real(sums[i]);
        }

        groups.Average(Active, squares, context.Workspace);
        return squares;
    }

    // Drops the weakest rows, in batches so that gathering the rest again is rare.
    private bool Narrow(RowRules rules, int dimension)
    {
        if (_count <= dimension + 4)
        {
            return false;
        }

        using Workspace.Scope scope = context.Workspace.Open();
        Span<double> sorted = context.Workspace.Span<double>(_count);
        Variances.CopyTo(sorted);
        Ordering.Sort(sorted);
        double cut = Math.Min(Faded * sorted[^Math.Max(1, dimension / 4)], sorted[^dimension]);
        if (sorted[_count / 10] >= cut)
        {
            return false;
        }

        int kept = 0;
        for (int i = 0; i < _count; i++)
        {
            (_rows[kept], _variances[kept]) = (_rows[i], _variances[i]);
            kept += _variances[i] >= cut || rules.Required.Contains(_rows[i]) ? 1 : 0;
        }

        _count = kept;
        return true;
    }

    private Block<T> Gather(IColumns<T> a, Block<T> storage)
    {
        // In bands, so that the atoms are still in the cache when they are turned into columns.
        const int Band = 32;
        Block<T> columns = storage.Reshape(a.Dimension, _count);
        for (int first = 0; first < _count; first += Band)
        {
            using Workspace.Scope scope = context.Workspace.Open();
            int width = Math.Min(Band, _count - first);
            columns.ColumnRange(first, width).CopyAdjointFrom(a.Atoms(Active.Slice(first, width), context.Workspace));
        }

        return columns;
    }

    private sealed class PlannedRoute(BayesianLearner<T> learner, BayesianPlan plan) : IRoute<T>
    {
        public long ScratchElements => learner.ScratchElements;

        public void Run(in Frame<T> frame, Incumbent<T> incumbent)
        {
            Shuffler unused = default;
            learner.Run(frame, incumbent, plan, ref unused);
        }
    }
}
