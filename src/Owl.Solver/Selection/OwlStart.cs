using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;
using Owl.Solver.Penalties;
using Owl.Solver.Recovery;

namespace Owl.Solver.Selection;

/// <summary>
/// Ranks columns by a stationary point of owl. Wide data is solved on a working set, which takes in the
/// worst violators of the zero-row condition until the optimality residual over all columns is small.
/// </summary>
internal sealed class OwlStart<T>(SelectionProblem<T> problem, Ridge<T> ridge, SelectionOptions options, Clock clock) : ISetProblem
    where T : unmanaged, INumberBase<T>
{
    private const int MaxRounds = 40;
    private const int FirstIterations = 1000;
    private const long MostDenseEntries = 1 << 23;

    // The working set is about to change, so a round stops well short of converging on it.
    private const int RoundIterations = 30;

    // A violator enters at this share of the median row, since reweighted steps grow a tiny row only slowly.
    private const double EntrySize = 0.05;

    // Among thousands of similar columns owl has no minimiser at small γ: Z grows without bound. It has one here.
    private const double WideGamma = 0.3;
    private const double NarrowGamma = 1e-3;

    private int _count;
    private Block<T> _y;
    private Goal _goal;
    private int[] _working = [];
    private bool _isNarrow;
    private int _iterations;

    // The last solve, its rows as columns of the table, and the Z that the next one goes on from.
    private RecoveryResult<T>? _found;
    private int[] _support = [];
    private Matrix<T>? _start;

    SolveStatus? ISetProblem.Interruption => clock.Interruption;

    // The paper's tolerance. Exchanges follow, so more digits would buy nothing.
    private static double Tolerance => Scalar.IsSingle<T>() ? 1e-3 : 1e-4;

    private LinearAlgebra<T> Algebra => problem.Algebra;

    /// <summary>Roughly its multiply-adds: the targets' eigenvectors, and some hundreds of steps and tens of passes.</summary>
    public static double Cost(SelectionProblem<T> problem, Ridge<T> ridge, int count)
    {
        (double n, double m) = (problem.Columns.Count, problem.IsBorrowed ? problem.Columns.Dimension : problem.Capacity);
        double order = Math.Min(m, problem.Roles.Targets.Length);
        double working = Math.Min(n, 2 * WorkingSize(count)), signals = Math.Min(order, count + 4);
        double rank = ridge.IsZero ? Math.Min(m, working) : working;
        return (10 * order * order * order) + (300 * rank * ((working * m) + (4 * rank * rank))) + (20 * n * m * signals);
    }

    /// <summary>Whether its working set, which is dense, and the targets' Gram matrix are small enough beside a sparse table.</summary>
    public static bool Fits(SelectionProblem<T> problem, int count) =>
        !problem.StaysSparse || (problem.Targets.HaveGram && 2L * WorkingSize(count) * problem.Columns.Dimension <= MostDenseEntries);

    /// <param name="count">About how many columns are wanted.</param>
    /// <param name="squaredError">What that many can reach.</param>
    /// <param name="seeds">Columns that span the data well, for a first working set.</param>
    public OwlRanking Rank(int count, double squaredError, int[] seeds)
    {
        // Shrinkage costs owl some fit, so it aims as far above the reachable error as that is above the bound.
        // Directions past the count cannot be fitted anyway, and come off the aim.
        Block<T> y = problem.Targets.Strongest(count + 4);
        double aim = (2 * squaredError) - problem.Targets.BoundSquared(count) - problem.Targets.BoundSquared(y.Columns);

        // A strong ridge may let no columns explain half of Y.
        double loosest = 0.5 * (y.SquaredNorm() + (ridge.IsZero ? 0 : Math.Max(0, squaredError - problem.Targets.BoundSquared(y.Columns))));
        (_count, _y, _goal) = (count, y, new Goal { Tolerance = Math.Sqrt(Math.Clamp(aim, 0, loosest)) });
        int[] allowed = [.. Enumerable.Range(0, problem.Allowed.Length).Where(column => problem.Allowed[column])];
        int size = WorkingSize(count);
        IEnumerable<int> evenlySpread = Enumerable.Range(0, size).Select(i => allowed[(long)i * allowed.Length / size]);
        _isNarrow = allowed.Length <= 2 * size;
        _working = _isNarrow ? allowed : [.. seeds.Union(evenlySpread).Take(size)];
        bool converged = WorkingSetLoop.Run(this, MaxRounds) == SolveStatus.Converged;
        double[] norms = new double[_support.Length];
        RowKernels.Norms<T>(_found!.Coefficients, norms);
        return new([.. _support.Zip(norms).OrderByDescending(pair => pair.Second).Select(pair => pair.First)], _iterations, converged);
    }

    // The check has chosen the next set already.
    bool ISetProblem.TryAdmit(int round) => round == 0 || _start is not null;

    bool ISetProblem.TrySolve(int round)
    {
        var settings = new RecoveryOptions
        {
            Method = SolverMethod.Owl,
            Backend = options.Backend,
            Threads = options.Threads,
            Tolerance = Tolerance / 2,
            MaxIterations = round == 0 ? FirstIterations : RoundIterations,
            Gamma = round > 0 ? _found!.Report.Gamma : _isNarrow ? NarrowGamma : WideGamma,
        };
        using Workspace.Scope scope = Algebra.Workspace.Open();
        using Design<T> design = ridge.DesignOf(_working);
        using var pipeline = new Pipeline<T>(design, _y.Columns, settings, context => new PenaltyMethod<T>(context, SolverMethod.Owl));
        _found = pipeline.Solve(ridge.Padded(_y, _working.Length).View, _goal, clock, _start, isUnfinished: true);
        (_support, _goal) = ([.. _found.Support.Select(row => _working[row])], new Goal { Alpha = _found.Report.Alpha });
        _iterations += _found.Report.Iterations;
        return true;
    }

    bool ISetProblem.IsSettled()
    {
        SolveReport report = _found!.Report;
        bool canGrow = !_isNarrow && report.Alpha > 0 && _support.Length > 0 && !clock.IsUp;
        (_working, _start, double violation) = canGrow ? Grow(_found, _support, _y, Math.Max(_count + 8, _support.Length)) : (_support, null, 0);
        return canGrow ? report.Optimality + violation <= Tolerance : report.Status == SolveStatus.Converged;
    }

    private static int WorkingSize(int count) => (4 * count) + 100;

    // The support with the columns whose ‖aᴴ(Y − AZ)‖_B passes α most, a Z to go on from, and their squared violation over J.
    private (int[] Working, Matrix<T>? Start, double Violation) Grow(RecoveryResult<T> found, int[] support, Block<T> y, int most)
    {
        Workspace workspace = Algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        Block<T> z = workspace.Matrix<T>(support.Length, y.Columns), pull = workspace.Matrix<T>(y.Rows, y.Columns);
        ((ReadOnlyMatrixSpan<T>)found.Coefficients).CopyTo(z.Span);
        var weight = new Weight<T>(Algebra, support.Length);
        using Workspace.Scope storage = weight.Open(y.Columns, y.Columns, WeightForm.Auto);
        if (!weight.Update(z, found.Report.Gamma!.Value))
        {
            return (support, null, double.PositiveInfinity);
        }

        weight.Apply(LeastSquares<T>.Residual(Algebra, problem.SizedRows(support, workspace), y, z), pull, adjoint: true);
        double[] excess = Excess(pull, found.Report.Alpha!.Value);
        int[] violators = [.. Enumerable.Range(0, excess.Length).Where(j => excess[j] > 0).Except(support).OrderByDescending(j => excess[j])];
        int[] entering = [.. violators.Take(most)];

        Block<T> directions = Algebra.Product(problem.Columns.Atoms(entering, workspace), pull);
        Block<T> rows = workspace.Matrix<T>(entering.Length, y.Columns);
        double median = weight.Norms.ToArray().Order().ElementAt(support.Length / 2);
        for (int i = 0; i < entering.Length; i++)
        {
            Vectors.Scale(directions.Row(i), EntrySize * median / Vectors.Norm<T>(directions.Row(i)));
        }

        weight.Apply(directions, rows, adjoint: false);
        var start = new Matrix<T>(support.Length + entering.Length, y.Columns);
        found.Coefficients.Values.CopyTo(start.Values);
        rows.View.CopyTo(start.Span.Slice(support.Length, entering.Length, 0, y.Columns));
        return ([.. support, .. entering], start, violators.Sum(j => excess[j] * excess[j]) / found.Report.Objective!.Value);
    }

    private double[] Excess(Block<T> pull, double alpha)
    {
        double[] excess = new double[problem.Columns.Count];
        problem.Columns.Score(pull, excess, Algebra);
        for (int j = 0; j < excess.Length; j++)
        {
            excess[j] = problem.Allowed[j] ? (Math.Sqrt(excess[j]) * problem.Sizes[j] / alpha) - 1 : 0;
        }

        return excess;
    }
}

/// <summary>The non-zero rows of an owl solve, largest first.</summary>
internal sealed record OwlRanking(int[] Columns, int Iterations, bool Converged);
