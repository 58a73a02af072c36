using System.Runtime.CompilerServices;
using Owl.Solver.Execution;

namespace Owl.Solver.Penalties;

/// <summary>
/// Newton's method for ℓ2,1 on one number a row, its spread d = ‖z‖/t. With C = I + ÂDÂᴴ, the minimum of
/// ½ tr YᴴC⁻¹Y + ½ Σ t²d over d ≥ 0 is that of the lasso, at Z = DÂᴴC⁻¹Y. Unlike a sweep, a step is
/// not slowed by dependent columns, and its cost hardly grows with the signals.
/// </summary>
internal readonly ref struct SpreadNewton<T>(Context<T> context, Block<T> atoms, Block<T> y, LassoPenalty<T> penalty)
    where T : unmanaged, INumberBase<T>
{
    private const int MostSteps = 30;
    private const int MostHalvings = 4;
    private const int MostModelSweeps = 40;

    // The quadratic model is minimised until a sweep gains this share of what the first one did.
    private const double ModelShare = 1e-4;

    // While a step leaves at most this share of the violation, the next one keeps its Hessian.
    private const double FastFall = 1e-2;

    // A step costs about M/K sweeps, and stands in for some dozens.
    private const int MostDimensionsPerSignal = 24;
    private const int FewestSignals = 3;

    private readonly ReadOnlySpan<double> _thresholds = penalty.Thresholds;
    private readonly ReadOnlySpan<double> _units = penalty.Units;

    private LinearAlgebra<T> Algebra => context.Algebra;

    private Workspace Workspace => context.Workspace;

    /// <summary>Whether it beats sweeps. Those are quick while the columns are far fewer than their dimension.</summary>
    public static bool Repays(long count, long dimension, long signals) =>
        signals >= FewestSignals && dimension <= count && dimension <= MostDimensionsPerSignal * signals;

    public static long ScratchElements(long capacity, long dimension, long signals) => Repays(capacity, dimension, signals)
        ? (capacity * ((2 * capacity) + (2 * dimension) + (2 * signals) + 16)) + (dimension * (dimension + signals))
        : 0;

    /// <summary>Writes Z, starting from rows of these norms. True once the squared violation of stationarity is within the goal. All thresholds must be positive.</summary>
    public bool Run(Block<T> zAdjoint, ReadOnlySpan<double> norms, double goal)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> z = Workspace.AdjointOf(zAdjoint), factor = Workspace.Matrix<T>(y.Rows, y.Rows), slopes = Workspace.Matrix<T>(z.Rows, z.Columns);
        Block<T> hessian = Workspace.Matrix<T>(z.Rows, z.Rows);
        Span<double> spreads = Workspace.Span<double>(z.Rows), next = Workspace.Span<double>(z.Rows), pulls = Workspace.Span<double>(z.Rows);
        TensorPrimitives.Divide(norms, _thresholds, spreads);
        (double objective, double violation) = (Evaluate(spreads, factor, slopes), double.PositiveInfinity);
        for (int step = 0; double.IsFinite(objective); step++)
        {
            z.CopyFrom(slopes);
            RowKernels.Scale(z.Span, spreads);
            RowKernels.SumSquares(slopes.View, pulls, root: true);
            (double before, violation) = (violation, Violation(spreads, pulls));
            if (violation <= goal || step == MostSteps || !context.MayGoOn)
            {
                break;
            }

            context.CountIteration();
            if (step == 0 || violation > FastFall * before)
            {
                WriteHessian(factor, slopes, hessian);
            }

            spreads.CopyTo(next);
            MinimizeModel(hessian, pulls, next);
            objective = Backtrack(spreads, next, objective, factor, slopes);
            next.CopyTo(spreads);
        }

        zAdjoint.CopyAdjointFrom(z);
        return violation <= goal;
    }

    // The objective at the first point towards the present spreads that is no worse than they are, or infinity.
    private double Backtrack(ReadOnlySpan<double> spreads, Span<double> next, double objective, Block<T> factor, Block<T> slopes)
    {
        for (int halving = 0; halving <= MostHalvings; halving++)
        {
            double trial = Evaluate(next, factor, slopes);
            if (trial < objective)
            {
                return trial;
            }

            TensorPrimitives.Add(next, spreads, next);
            TensorPrimitives.Multiply(next, 0.5, next);
        }

        return double.PositiveInfinity;
    }

    // Twice the objective. Also writes the Cholesky factor of C, and the slopes ÂᴴC⁻¹Y.
    private double Evaluate(ReadOnlySpan<double> spreads, Block<T> factor, Block<T> slopes)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> weighted = Workspace.Matrix<T>(atoms.Rows, atoms.Columns);
        (int count, double cost) = (0, 0);
        for (int j = 0; j < spreads.Length; j++)
        {
            if (spreads[j] > 0)
            {
                Vectors.Scale(atoms.Row(j), Math.Sqrt(spreads[j]), weighted.Row(count++));
                cost += spreads[j] * _thresholds[j] * _thresholds[j];
            }
        }

        factor.Clear();
        if (count > 0)
        {
            Algebra.Gram(weighted.Top(count), factor, Adjoint.Left);
        }

        factor.AddToDiagonal(1);
        if (!Algebra.Cholesky(factor))
        {
            return double.PositiveInfinity;
        }

        Block<T> residual = Workspace.CopyOf(y);
        Algebra.SolveCholesky(factor, residual);
        Algebra.Multiply(atoms, residual, slopes);
        return residual.Inner(y) + cost;
    }

    private double Violation(ReadOnlySpan<double> spreads, ReadOnlySpan<double> pulls)
    {
        double sum = 0;
        for (int j = 0; j < spreads.Length; j++)
        {
            double gap = _units[j] * (pulls[j] - _thresholds[j]);
            sum += spreads[j] > 0 || gap > 0 ? gap * gap : 0;
        }

        return sum;
    }

    // Coordinate descent on the quadratic model, which keeps the spreads from going below zero.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MinimizeModel(Block<T> hessian, ReadOnlySpan<double> pulls, Span<double> spreads)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<T> descent = Workspace.Span<T>(spreads.Length);
        for (int j = 0; j < spreads.Length; j++)
        {
            // Aiming at 1/‖slope‖ = 1/t, which is linear in a lone row's spread, goes further than the gradient would.
            descent[j] = Scalar.From<T>(pulls[j] * pulls[j] * (pulls[j] - _thresholds[j]) / _thresholds[j]);
        }

        (double firstGain, double gain) = (0, double.PositiveInfinity);
        for (int sweep = 0; sweep < MostModelSweeps && gain > ModelShare * firstGain; sweep++)
        {
            gain = 0;
            for (int j = 0; j < spreads.Length; j++)
            {
                double curvature = Scalar.Real(hessian[j, j]);
                double change = curvature > 0 ? Math.Max(-spreads[j], Scalar.Real(descent[j]) / curvature) : -spreads[j];
                if (change != 0)
                {
                    spreads[j] += change;
                    gain += curvature * change * change;
                    Vectors.Sum(descent, -change, hessian.Row(j), descent);
                }
            }

            firstGain = sweep == 0 ? gain : firstGain;
        }
    }

    // Its real part is the Hessian: ÂᴴC⁻¹Â times the conjugate of the slopes' Gram matrix, entry by entry.
    private void WriteHessian(Block<T> factor, Block<T> slopes, Block<T> hessian)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> whitened = Workspace.AdjointOf(atoms);
        Algebra.Solve(factor, whitened, adjoint: true);
        Algebra.Gram(whitened, hessian, Adjoint.Left);
        Block<T> overlaps = Algebra.Gram(slopes, Adjoint.Right);
        for (int j = 0; j < hessian.Rows; j++)
        {
            Vectors.Conjugate(overlaps.Row(j)[j..]);
            TensorPrimitives.Multiply(hessian.Row(j)[j..], overlaps.Row(j)[j..], hessian.Row(j)[j..]);
        }

        hessian.MirrorUpper();
    }
}
