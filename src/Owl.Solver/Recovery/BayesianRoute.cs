using Owl.Solver.Problems;
using Owl.Solver.Subsets;

namespace Owl.Solver.Recovery;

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

/// <summary>
/// Rank-aware sparse Bayesian learning. Each row has a variance g, and with Σ = A diag(g) Aᴴ + σ²I the update
/// multiplies g by how well its whitened column lines up with the whitened signal subspace.
/// </summary>
internal sealed class BayesianRoute<T>(Problem<T> problem, Referee<T> referee)
    where T : unmanaged, INumberBase<T>
{
    private const double Settled = 1e-3;
    private const double Faded = 1e-6;
    private const int ScreenedRowsPerDimension = 3;

    // A restart keeps this much of the last variances, and scatters their logarithms by this much.
    private const double Memory = 4;
    private const double Jitter = 2;

    private readonly int[] _rows = new int[problem.Atoms.Count];
    private readonly double[] _variances = new double[problem.Atoms.Count];
    private int _count;

    public long ScratchBytes
    {
        get
        {
            (long n, long m) = (problem.Atoms.Count, problem.Atoms.Dimension);
            return Sizes.Bytes<T>((4 * n * m) + (6 * m * m) + (12 * n));
        }
    }

    private Span<int> Rows => _rows.AsSpan(0, _count);

    private Span<double> Variances => _variances.AsSpan(0, _count);

    /// <summary>Offers the variances to the referee as they sharpen. True if the search can stop.</summary>
    public bool Run(BayesianPlan plan, ref Shuffler random)
    {
        using Workspace.Scope scope = problem.Workspace.Open();
        Block<T> y = referee.Signal;
        double power = y.SquaredNorm() / y.Columns;
        Start(plan, y, power, ref random);

        // An unknown noise starts low: too little costs a few false rows, which pruning removes.
        double noise = Math.Max(referee.Noise.Variance ?? (1e-3 * power / y.Rows), (Scalar.IsSingle<T>() ? 1e-4 : 1e-10) * power / y.Rows);
        Block<T> storage = problem.Workspace.Matrix<T>(y.Rows, _count), columns = Gather(storage);
        for (int step = 1, nextOffer = 3; step <= plan.Steps && problem.Interruption is null; step++)
        {
            problem.Iterations++;
            if (Update(columns, y, noise, plan.Power) < Settled || step == plan.Steps)
            {
                break;
            }

            if (step == nextOffer)
            {
                nextOffer += 2 + (step / 4);
                if (referee.Offer(Rows, Variances, SolverMethod.Sbl, isFinal: false) && problem.Interruption is null)
                {
                    return true;
                }
            }

            columns = Narrow() ? Gather(storage) : columns;
        }

        return referee.Offer(Rows, Variances, SolverMethod.Sbl, isFinal: true);
    }

    private void Start(BayesianPlan plan, Block<T> y, double power, ref Shuffler random)
    {
        using Workspace.Scope scope = problem.Workspace.Open();
        Span<double> byRow = problem.Workspace.Span<double>(problem.Atoms.Count);
        byRow.Clear();
        for (int i = 0; plan.Reheats && i < _count; i++)
        {
            byRow[_rows[i]] = Memory * _variances[i];
        }

        _count = problem.Rules.AllowedRows.Length;
        problem.Rules.AllowedRows.CopyTo(Rows);
        if (plan.Screens && _count > (ScreenedRowsPerDimension + 1) * y.Rows)
        {
            RowKernels.SumSquares(problem.Algebra.Product(problem.Atoms.Rows, Subspace(problem.Workspace.AdjointOf(y)), Adjoint.Right).View, byRow);
            for (int i = 0; i < _count; i++)
            {
                _variances[i] = problem.Rules.Required.Contains(_rows[i]) ? double.NegativeInfinity : -byRow[_rows[i]];
            }

            Variances.Sort(Rows);
            _count = ScreenedRowsPerDimension * y.Rows;
        }

        for (int i = 0; i < _count; i++)
        {
            _variances[i] = plan.Reheats ? ((power / _count) + byRow[_rows[i]]) * Math.Exp(Jitter * random.NextNormal()) : power / _count;
        }
    }

    // Makes the rows orthogonal and equally long at the same total norm, which is what makes the method rank-aware.
    private Block<T> Subspace(Block<T> directions)
    {
        using Workspace.Scope scope = problem.Workspace.Open();
        Block<T> overlap = problem.Algebra.Gram(directions, Adjoint.Right);
        double length = Math.Sqrt(directions.SquaredNorm() / directions.Rows);
        if (problem.Algebra.Cholesky(overlap))
        {
            problem.Algebra.Solve(overlap, directions, adjoint: true);
            directions.Scale(length);
        }

        return directions;
    }

    // Returns the relative change of the variances.
    private double Update(Block<T> columns, Block<T> y, double noise, int exponent)
    {
        (LinearAlgebra<T> algebra, Workspace workspace) = (problem.Algebra, problem.Workspace);
        using Workspace.Scope scope = workspace.Open();
        Span<double> roots = workspace.Span<double>(_count);
        TensorPrimitives.Sqrt(Variances, roots);
        Block<T> both = workspace.Matrix<T>(y.Rows, _count + y.Columns), whitened = both.Left(_count), signal = both.ColumnRange(_count, y.Columns);
        ColumnKernels.Scale(columns, roots, whitened, workspace);
        signal.CopyFrom(y);
        Block<T> covariance = algebra.Gram(whitened, Adjoint.Right);
        covariance.AddToDiagonal(noise);
        if (!algebra.Cholesky(covariance) || problem.Clock.IsUp)
        {
            return 0;
        }

        algebra.Solve(covariance, both, adjoint: true);
        Span<T> lengths = workspace.Span<T>(_count), aligned = workspace.Span<T>(_count);
        ColumnKernels.SumSquares(whitened, lengths);
        ColumnKernels.SumSquares(algebra.Product(Subspace(workspace.AdjointOf(signal)), whitened), aligned);
        double change = 0, total = 0;
        for (int i = 0; i < _count; i++)
        {
            double squared = Scalar.Real(lengths[i]) > 0 ? Scalar.Real(aligned[i]) / (y.Columns * Scalar.Real(lengths[i])) : 0;
            double next = _variances[i] * (exponent == 2 ? squared : Math.Sqrt(squared));
            (change, total, _variances[i]) = (change + Math.Abs(next - _variances[i]), total + next, next);
        }

        problem.Trace?.Optimality.Add((problem.Iterations, change / total));
        return change / total;
    }

    // Drops the weakest rows, in batches so that gathering the rest again is rare.
    private bool Narrow()
    {
        int dimension = problem.Atoms.Dimension;
        if (_count <= dimension + 4)
        {
            return false;
        }

        using Workspace.Scope scope = problem.Workspace.Open();
        Span<double> sorted = problem.Workspace.Span<double>(_count);
        Variances.CopyTo(sorted);
        sorted.Sort();
        double cut = Math.Min(Faded * sorted[^Math.Max(1, dimension / 4)], sorted[^dimension]);
        if (sorted[_count / 10] >= cut)
        {
            return false;
        }

        int kept = 0;
        for (int i = 0; i < _count; i++)
        {
            (_rows[kept], _variances[kept]) = (_rows[i], _variances[i]);
            kept += _variances[i] >= cut || problem.Rules.Required.Contains(_rows[i]) ? 1 : 0;
        }

        _count = kept;
        return true;
    }

    private Block<T> Gather(Block<T> storage)
    {
        using Workspace.Scope scope = problem.Workspace.Open();
        Block<T> columns = storage.Reshape(storage.Rows, _count);
        columns.CopyAdjointFrom(_count == problem.Atoms.Count ? problem.Atoms.Rows : problem.Workspace.RowsOf(problem.Atoms.Rows, Rows));
        return columns;
    }
}
