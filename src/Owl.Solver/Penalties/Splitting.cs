using Owl.Solver.Execution;

namespace Owl.Solver.Penalties;

/// <summary>
/// Minimises ℓ2,1 on a working set by the alternating direction method. One copy of Z fits Y and keeps the sums, and the other takes
/// the prox. One eigendecomposition serves every strength of the tie between them, so close columns slow it little.
/// </summary>
internal readonly ref struct Splitting<T>
    where T : unmanaged, INumberBase<T>
{
    public const double FirstTie = 0.1;

    private const int StepsBetweenChecks = 8;
    private const double Relaxation = 1.6;

    // After so many checks with no new low of the violation, rounding has won.
    private const int MostIdleChecks = 200;

    // The tie is changed only when it is this many times off the balance of the two residuals.
    private const double Imbalance = 2;

    private readonly Context<T> _context;

    private readonly Span<Part> _parts;

    /// <summary>Takes storage in the present scope.</summary>
    public Splitting(Context<T> context, Block<T> atoms, Block<T> yAdjoint)
        : this(context, parts: 1) => Set(0, atoms, yAdjoint);

    /// <summary>For signals in so many runs that each have their own A. Then <see cref="Set"/> each in turn.</summary>
    public Splitting(Context<T> context, int parts)
    {
        _context = context;
        _parts = Workspace.Span<Part>(parts);
    }

    private LinearAlgebra<T> Algebra => _context.Algebra;

    private Workspace Workspace => _context.Workspace;

    public static long ScratchElements(long rows, long dimension, long signals) =>
        (rows * (dimension + (8 * signals) + 16)) + (Math.Min(rows, dimension) * ((6 * dimension) + (4 * signals) + 200)) + (4 * signals);

    /// <summary>Takes storage in the present scope.</summary>
    public void Set(int part, Block<T> atoms, Block<T> yAdjoint)
    {
        if (atoms.Rows < atoms.Columns)
        {
            (Block<T> basis, atoms) = (Workspace.CopyOf(atoms), Workspace.Matrix<T>(atoms.Rows, atoms.Rows));
            Algebra.FactorLq(basis, atoms, formQ: true);
            yAdjoint = Algebra.Product(yAdjoint, basis, Adjoint.Right);
        }

        Block<T> vectors = Algebra.Gram(atoms, Adjoint.Left);
        Block<double> eigenvalues = Workspace.Matrix<double>(1, vectors.Rows);
        Algebra.Eigen(vectors, eigenvalues.Row(0));
        int first = part == 0 ? 0 : _parts[part - 1].First + _parts[part - 1].Y.Rows;
        _parts[part] = new(first, Algebra.Product(atoms, vectors, Adjoint.Right), Algebra.Product(yAdjoint, vectors, Adjoint.Right), eigenvalues);
    }

    /// <summary>Steps until the squared violation of stationarity is within the goal, and adapts the tie. False if rounding, or the solve's time, stops it first.</summary>
    public bool Run(Block<T> zAdjoint, in LassoPenalty<T> penalty, double goal, ref double tie)
    {
        Block<T> shrunk = Workspace.CopyOf(zAdjoint), previous = Workspace.CopyOf(zAdjoint), fitted = Workspace.CopyOf(zAdjoint);
        Block<T> dual = Slopes(zAdjoint);
        if (penalty.Shares is { } shares)
        {
            Algebra.Multiply(penalty.Multipliers(zAdjoint, dual), shares, dual, Adjoint.Left, -1, 1);
        }

        dual.Scale(1 / tie);
        (double lowest, int lowestCheck) = (double.PositiveInfinity, 0);
        for (int check = 1; lowest > goal && check - lowestCheck <= MostIdleChecks && _context.MayGoOn; check++)
        {
            for (int step = 0; step < StepsBetweenChecks && _context.MayGoOn; step++)
            {
                _context.CountIteration();
                fitted.SetSum(shrunk, -1, dual);
                foreach (Part part in _parts)
                {
                    Fit(part, part.Of(fitted), penalty.Shares, tie);
                }

                previous.CopyFrom(shrunk);
                dual.SetSum(dual, Relaxation, fitted);
                dual.SetSum(dual, 1 - Relaxation, shrunk);
                shrunk.CopyFrom(dual);
                penalty.Prox(shrunk, 0, tie);
                dual.SetSum(dual, -1, shrunk);
            }

            using Workspace.Scope scope = Workspace.Open();
            Block<T> feasible = Workspace.CopyOf(shrunk);
            penalty.KeepSums(feasible);
            if (penalty.Violation(feasible, Slopes(feasible)) is var violation && violation < lowest)
            {
                (lowest, lowestCheck) = (violation, check);
                zAdjoint.CopyFrom(feasible);
            }

            // Ever rarer changes leave the convergence proof intact.
            tie = check < 8 || check % (int)Math.Sqrt(2 * check) == 0 ? Balanced(tie, shrunk, fitted, previous, dual) : tie;
        }

        return lowest <= goal;
    }

    // A stronger tie closes the gap between the copies, and a weaker one lets them move. Each is judged beside its own scale.
    private double Balanced(double tie, Block<T> shrunk, Block<T> fitted, Block<T> previous, Block<T> dual)
    {
        double scale = Math.Max(shrunk.SquaredNorm(), fitted.SquaredNorm());
        fitted.SetSum(fitted, -1, shrunk);
        previous.SetSum(previous, -1, shrunk);
        double gap = fitted.SquaredNorm() / scale, motion = previous.SquaredNorm() / dual.SquaredNorm();
        double factor = Math.Clamp(Math.Pow(gap / motion, 0.25), 0.1, 10);

        // A tie below the rounding of the eigenvalues would make the steps diverge.
        double weakest = 0;
        foreach (Part part in _parts)
        {
            weakest = Math.Max(weakest, 10 * Scalar.Epsilon<T>() * Math.Max(10, part.Eigenvalues[0, 0]));
        }

        double next = factor is > Imbalance or < 1 / Imbalance ? Math.Clamp(tie * factor, weakest, 1e6) : tie;
        dual.Scale(tie / next);
        return next;
    }

    // Replaces V by the minimum of ½‖ÂZ − Y‖² + ½·tie·‖Z − V‖², which keeps the sums if there are any.
    private void Fit(in Part part, Block<T> vAdjoint, Block<T>? shares, double tie)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> damping = Workspace.Span<double>(part.Eigenvalues.Columns);
        for (int i = 0; i < damping.Length; i++)
        {
            damping[i] = 1 / (Math.Max(0, part.Eigenvalues[0, i]) + tie);
        }

        Block<T> residual = Residual(part, vAdjoint);
        ColumnKernels.Scale(residual, damping, residual, Workspace);
        Algebra.Multiply(residual, part.Atoms, vAdjoint, Adjoint.Right, 1, 1);
        if (shares is { } c)
        {
            // Along this direction, a change of the sum costs the least.
            Block<T> lever = Workspace.CopyOf(c), seen = Algebra.Product(c, part.Atoms), excess = Algebra.Product(c, vAdjoint, Adjoint.Right);
            ColumnKernels.Scale(seen, damping, seen, Workspace);
            Algebra.Multiply(seen, part.Atoms, lever, Adjoint.Right, -1, 1);
            TensorPrimitives.Subtract(excess.Row(0), T.One, excess.Row(0));
            Algebra.Multiply(excess, lever, vAdjoint, Adjoint.Left, -1 / c.Inner(lever), 1);
        }
    }

    private Block<T> Slopes(Block<T> zAdjoint)
    {
        Block<T> slopes = Workspace.Matrix<T>(zAdjoint.Rows, zAdjoint.Columns);
        foreach (Part part in _parts)
        {
            using Workspace.Scope scope = Workspace.Open();
            Algebra.Multiply(Residual(part, part.Of(zAdjoint)), part.Atoms, part.Of(slopes), Adjoint.Right);
        }

        return slopes;
    }

    private Block<T> Residual(in Part part, Block<T> zAdjoint)
    {
        Block<T> residual = Workspace.CopyOf(part.Y);
        Algebra.Multiply(zAdjoint, part.Atoms, residual, Adjoint.None, -1, 1);
        return residual;
    }

    /// <summary>The signals from the first on that share an A. The atoms and Yᴴ are in an orthonormal basis in which ÂÂᴴ is diagonal.</summary>
    private readonly record struct Part(int First, Block<T> Atoms, Block<T> Y, Block<double> Eigenvalues)
    {
        public Block<T> Of(Block<T> zAdjoint) => zAdjoint.RowRange(First, Y.Rows);
    }
}
