using Owl.Solver.Execution;
using Owl.Solver.Operators;

namespace Owl.Solver.Penalties;

/// <summary>
/// Minimises ℓ2,1 on the active rows by the alternating direction method. One copy of Z fits Y and keeps the sums, and the other is
/// clipped and shrunk. One eigendecomposition serves every strength of the tie between them, so close columns slow it little.
/// </summary>
internal readonly ref struct Splitting<T>
    where T : unmanaged, INumberBase<T>
{
    private const int StepsBetweenChecks = 8;
    private const double Relaxation = 1.6;

    // The tie is changed only when it is this many times off the balance of the two residuals.
    private const double Imbalance = 2;

    private readonly Context<T> _context;
    private readonly Iterate<T> _iterate;
    private readonly double? _total;

    // Each group is scaled to columns of about unit length, and so its rows the other way.
    private readonly Span<double> _sizes;
    private readonly Span<double> _perSize;

    // The scaled atoms and Y, in an orthonormal basis in which AAᴴ is diagonal.
    private readonly Block<T> _atoms;
    private readonly Block<T> _y;
    private readonly Span<double> _eigenvalues;
    private readonly double _unreachable;

    private readonly Block<T> _shrunk;
    private readonly Block<T> _dual;
    private readonly Block<T> _fitted;
    private readonly Block<T> _previous;

    /// <summary>Takes storage in the present scope.</summary>
    /// <param name="context">The solver's.</param>
    /// <param name="iterate">The start, and the place for the result.</param>
    /// <param name="total">What each column of Z must add up to, if anything.</param>
    public Splitting(Context<T> context, Iterate<T> iterate, double? total)
    {
        (_context, _iterate, _total) = (context, iterate, total);
        (LinearAlgebra<T> algebra, Workspace workspace) = (context.Algebra, context.Workspace);
        (int rows, int signals) = (iterate.Count, iterate.Y.Columns);
        _sizes = workspace.Span<double>(rows);
        _perSize = workspace.Span<double>(rows);
        for (int i = 0; i < rows; i++)
        {
            _sizes[i] = iterate.Scales[iterate.Active[i]] / Math.Sqrt(iterate.GroupSize(iterate.Active[i]));
        }

        iterate.Pool(_sizes);
        TensorPrimitives.Divide(1, _sizes, _perSize);
        (Block<T> atoms, Block<T> y) = (workspace.CopyOf(iterate.Atoms), iterate.Y);
        RowKernels.Scale(atoms.Span, _perSize);
        if (rows < atoms.Columns)
        {
            Block<T> lower = workspace.Matrix<T>(rows, rows);
            algebra.FactorLq(atoms, lower, formQ: true);
            y = algebra.Product(atoms, iterate.Y);
            (_unreachable, atoms) = (LeastSquares<T>.SquaredResidual(algebra, atoms, iterate.Y, y), lower);
        }

        Block<T> vectors = algebra.Gram(atoms, Adjoint.Left);
        _eigenvalues = workspace.Span<double>(vectors.Rows);
        algebra.Eigen(vectors, _eigenvalues);
        (_atoms, _y) = (algebra.Product(atoms, vectors, Adjoint.Right), algebra.Product(vectors, y));
        (_shrunk, _dual) = (workspace.CopyOf(iterate.Z), workspace.Matrix<T>(rows, signals));
        (_fitted, _previous) = (workspace.Matrix<T>(rows, signals), workspace.Matrix<T>(rows, signals));
        RowKernels.Scale(_shrunk.Span, _sizes);
    }

    private LinearAlgebra<T> Algebra => _context.Algebra;

    private Workspace Workspace => _context.Workspace;

    public static long ScratchElements(long rows, long dimension, long signals) =>
        (rows * ((2 * dimension) + (6 * signals) + 16)) + (dimension * ((6 * dimension) + (4 * signals) + 200)) + (4 * signals);

    /// <summary>Steps until the optimality residual on these rows is within the goal, or so many steps are done.</summary>
    /// <param name="goal">The residual.</param>
    /// <param name="steps">The limit.</param>
    /// <param name="tie">The strength of the tie, which it adapts.</param>
    public void Run(double goal, int steps, ref double tie)
    {
        Algebra.Multiply(_atoms, Residual(_shrunk), _dual);
        _dual.Scale(_total is null ? 1 / tie : 0);
        for (int check = 1; check * StepsBetweenChecks <= steps && _context.MayGoOn; check++)
        {
            for (int step = 0; step < StepsBetweenChecks; step++)
            {
                _context.CountIteration();
                Step(tie);
            }

            if (Publish() <= goal)
            {
                return;
            }

            // Ever rarer changes leave the convergence proof intact.
            tie = check < 8 || check % (int)Math.Sqrt(2 * check) == 0 ? Balanced(tie) : tie;
        }
    }

    private Block<T> Residual(Block<T> z) => LeastSquares<T>.Residual(Algebra, _atoms, _y, z);

    private void Step(double tie)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> damping = Workspace.Span<double>(_eigenvalues.Length), thresholds = Workspace.Span<double>(_sizes.Length);
        for (int i = 0; i < damping.Length; i++)
        {
            damping[i] = 1 / (Math.Max(0, _eigenvalues[i]) + tie);
        }

        _fitted.SetSum(_shrunk, -1, _dual);
        Block<T> residual = Residual(_fitted);
        RowKernels.Scale(residual.Span, damping);
        Algebra.Multiply(_atoms, residual, _fitted, Adjoint.None, 1, 1);
        if (_total is { } total)
        {
            KeepSums(total, damping);
        }

        _previous.CopyFrom(_shrunk);
        _dual.SetSum(_dual, Relaxation, _fitted);
        _dual.SetSum(_dual, 1 - Relaxation, _previous);
        _shrunk.CopyFrom(_dual);
        if (_context.Options.NonNegative)
        {
            _shrunk.ClipBelowZero();
        }

        TensorPrimitives.Multiply(_iterate.Weights, _perSize, thresholds);
        _iterate.Shrink(_shrunk, _iterate.Alpha / tie, thresholds);
        _dual.SetSum(_dual, -1, _shrunk);
    }

    // Moves the fitted copy onto the sums, along the direction that costs the least.
    private void KeepSums(double total, ReadOnlySpan<double> damping)
    {
        Block<T> shares = Workspace.Matrix<T>(_sizes.Length, 1);
        for (int i = 0; i < shares.Rows; i++)
        {
            shares[i, 0] = Scalar.From<T>(_perSize[i]);
        }

        Block<T> lever = Workspace.CopyOf(shares), seen = Algebra.Product(_atoms, shares, Adjoint.Left);
        RowKernels.Scale(seen.Span, damping);
        Algebra.Multiply(_atoms, seen, lever, Adjoint.None, -1, 1);
        Block<T> excess = Algebra.Product(shares, _fitted, Adjoint.Left);
        TensorPrimitives.Subtract(excess.Row(0), Scalar.From<T>(total), excess.Row(0));
        Algebra.Multiply(lever, excess, _fitted, Adjoint.None, -1 / shares.Inner(lever), 1);
    }

    // Makes the shrunk copy the iterate, with exact sums, and returns its optimality residual on these rows.
    private double Publish()
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> z = Workspace.CopyOf(_shrunk);
        RowKernels.Scale(z.Span, _perSize);
        Span<T> perSignal = Workspace.Span<T>(z.Columns);
        if (_total is { } total && !TryNormalize(z, total, perSignal))
        {
            return double.PositiveInfinity;
        }

        _iterate.Z.CopyFrom(z);
        RowKernels.Scale(z.Span, _sizes);
        Block<T> residual = Residual(z), slopes = Algebra.Product(_atoms, residual);
        RowKernels.Scale(slopes.Span, _sizes);
        (double penalty, double violation) = new Stationarity<T>(_context, _iterate).Measure(_iterate.Z, slopes, perSignal);
        return violation > 0 ? violation / (penalty + ((residual.SquaredNorm() + _unreachable) / (2 * _iterate.Alpha))) : 0;
    }

    private static bool TryNormalize(Block<T> z, double total, Span<T> sums)
    {
        sums.Clear();
        for (int i = 0; i < z.Rows; i++)
        {
            Vectors.Add(sums, Scalar.From<T>(1 / total), z.Row(i));
        }

        for (int i = 0; i < z.Rows; i++)
        {
            TensorPrimitives.Divide(z.Row(i), sums, z.Row(i));
        }

        return !double.IsNaN(z.Largest());
    }

    // A stronger tie closes the gap between the copies, and a weaker one lets them move. Each is judged beside its own scale.
    private double Balanced(double tie)
    {
        double scale = Math.Max(_shrunk.SquaredNorm(), _fitted.SquaredNorm());
        _fitted.SetSum(_fitted, -1, _shrunk);
        _previous.SetSum(_previous, -1, _shrunk);
        double gap = _fitted.SquaredNorm() / scale, motion = _previous.SquaredNorm() / _dual.SquaredNorm();
        double factor = Math.Clamp(Math.Pow(gap / motion, 0.25), 0.1, 10);
        if (factor is not (> Imbalance or < 1 / Imbalance))
        {
            return tie;
        }

        double next = Math.Clamp(tie * factor, 100 * Scalar.Epsilon<T>(), 1e6);
        _dual.Scale(tie / next);
        return next;
    }
}
