using Owl.Solver.Execution;
using Owl.Solver.Operators;

namespace Owl.Solver.Penalties;

/// <summary>
/// The reweighted step. With the row norms held fixed, stationarity is a linear system for each eigenvector
/// of W, and one tridiagonal form serves them all and every α. Rows only tend to zero here.
/// </summary>
internal sealed class ReweightedIteration<T>(Context<T> context, Iterate<T> iterate)
    where T : unmanaged, INumberBase<T>
{
    // A row with no penalty would have an infinite weight in the system. This stands in for it.
    private const double LightestWeight = 1e-4;
    private const int AlphaSearches = 8;

    private readonly double[] _norms = GC.AllocateUninitializedArray<double>(context.Shape.Columns);
    private readonly double[] _growth = GC.AllocateUninitializedArray<double>(context.Shape.Columns);

    /// <summary>‖z‖_W for each active row after the last step, in the W from before it.</summary>
    public Span<double> Norms => _norms.AsSpan(0, iterate.Count);

    /// <summary>What the last step multiplied each of those by.</summary>
    public Span<double> Growth => _growth.AsSpan(0, iterate.Count);

    /// <summary>J before the last step.</summary>
    public double ObjectiveBefore { get; private set; }

    /// <summary>The size of the last step, as a squared violation of stationarity over J.</summary>
    public double Change { get; private set; }

    private LinearAlgebra<T> Algebra => context.Algebra;

    private Workspace Workspace => context.Workspace;

    public static long ScratchElements(long rows, long dimension, long signals) =>
        (rows * (dimension + (8 * signals) + 8))
        + (8 * dimension * signals) + (3 * dimension * dimension) + (6 * signals * signals) + (200 * (dimension + signals));

    /// <summary>Takes one step. False if there was nothing to step from.</summary>
    /// <param name="misfit">The misfit that α is chosen to give, 0 for an exact fit, or null to keep α.</param>
    public bool Step(double? misfit)
    {
        if (iterate.Count == 0)
        {
            return false;
        }

        context.CountIteration();
        using Workspace.Scope scope = Workspace.Open();

        // W = Vᴴ diag(w) V. In the basis V each column of Z has a system of its own.
        var metric = new Eigenbasis<T>(iterate.Z, iterate.Gamma, Algebra);
        Block<T> z = metric.Rotated(iterate.Z);
        Block<T> target = metric.Rotated(iterate.Y);

        // D = diag(‖z‖_W / ω) is held fixed for this step.
        Block<T> whitened = metric.Whitened(z);
        Span<double> spreads = MeasureStart(z, whitened, target, withMisfit: misfit is null);

        // z_j = p_j + DAᴴ(ADAᴴ + αw_j)⁻¹(y_j − Ap_j), with P = −DZΛB.
        Block<T> next = Workspace.Matrix<T>(z.Rows, z.Columns);
        next.Clear();
        if (iterate.Gamma < 1)
        {
            WriteDrift(whitened, spreads, metric.Roots, next);
            Algebra.Multiply(iterate.Atoms, next, target, Adjoint.Left, -1, 1);
        }

        next.SetSum(next, 1, Correction(spreads, target, metric.Values, misfit));
        if (!double.IsFinite(next.SquaredNorm()))
        {
            return false;
        }

        MeasureStep(whitened, metric.Whitened(next));
        metric.RotateBack(next, iterate.Z);
        return true;
    }

    /// <summary>Takes out of the working set the shrinking rows that are already tiny. The published step brings back any that belong.</summary>
    public void DropFadedRows(double share = 1e-4, Block<T>? companion = null)
    {
        double faded = iterate.Count == 0 ? 0 : share * TensorPrimitives.Max<double>(Norms);
        for (int i = iterate.Count - 1; i >= 0; i--)
        {
            if (_norms[i] <= faded && _growth[i] < 1)
            {
                iterate.RemoveAt(i);
                companion?.Row(iterate.Count).CopyTo(companion.Value.Row(i));
                (_norms[i], _growth[i]) = (_norms[iterate.Count], _growth[iterate.Count]);
            }
        }
    }

    // Leaves the row norms in Growth until the step is measured. Returns the diagonal of D, in new scratch.
    private Span<double> MeasureStart(Block<T> z, Block<T> whitened, Block<T> target, bool withMisfit)
    {
        RowKernels.SumSquares(whitened.View, Growth, root: true);
        iterate.Pool(Growth);
        double misfitSquared = withMisfit ? LeastSquares<T>.SquaredResidual(Algebra, iterate.Atoms, target, z) : 0;
        ObjectiveBefore = iterate.Penalty(Growth) + (withMisfit ? misfitSquared / (2 * iterate.Alpha) : 0);
        Span<double> spreads = Workspace.Span<double>(z.Rows);
        for (int i = 0; i < z.Rows; i++)
        {
            spreads[i] = _growth[i] / Math.Max(iterate.Weights[i], LightestWeight);
        }

        return spreads;
    }

    // DAᴴ(ADAᴴ + αw_j)⁻¹ times each column of the target, in new scratch. It takes the root of the spreads in place.
    private Block<T> Correction(Span<double> spreads, Block<T> target, ReadOnlySpan<double> shifts, double? misfit)
    {
        TensorPrimitives.Sqrt(spreads, spreads);
        Block<T> weighted = Workspace.CopyOf(iterate.Atoms);
        RowKernels.Scale(weighted.Span, spreads);
        Block<T> correction = SolveSystems(weighted, target, shifts, misfit);
        RowKernels.Scale(correction.Span, spreads);
        return correction;
    }

    // P = −DZΛB, which is (1−γ) D U (Uᴴ D⁻¹ U) in whitened coordinates.
    private void WriteDrift(Block<T> whitened, ReadOnlySpan<double> spreads, ReadOnlySpan<double> roots, Block<T> drift)
    {
        using Workspace.Scope scope = Workspace.Open();
        for (int i = 0; i < drift.Rows; i++)
        {
            Vectors.Scale(whitened.Row(i), _growth[i] > 0 ? (1 - iterate.Gamma) * iterate.Weights[i] / _growth[i] : 0, drift.Row(i));
        }

        Block<T> mixer = Algebra.Product(whitened, drift, Adjoint.Left);
        Span<double> lengths = Workspace.Span<double>(roots.Length);
        TensorPrimitives.Divide(1, roots, lengths);
        ColumnKernels.Scale(mixer, lengths, mixer, Workspace);
        Algebra.Multiply(whitened, mixer, drift);
        RowKernels.Scale(drift.Span, spreads);
    }

    // With S = D^½Aᴴ, column j is S (SᴴS + αw_j)⁻¹ e_j, or the same in the smaller form (SSᴴ + αw_j)⁻¹ S e_j.
    private Block<T> SolveSystems(Block<T> weighted, Block<T> target, ReadOnlySpan<double> shifts, double? misfit)
    {
        bool byRows = weighted.Rows < weighted.Columns;
        Block<T> system = Algebra.Gram(weighted, byRows ? Adjoint.Right : Adjoint.Left);
        Block<T> solution = byRows ? Algebra.Product(weighted, target) : target;
        bool hasOneShift = iterate.Gamma == 1 || shifts.Length == 1;
        if (misfit == 0 || (misfit is null && hasOneShift))
        {
            system.AddToDiagonal(Math.Max(misfit is null ? iterate.Alpha * shifts[0] : 0, 16 * Scalar.Epsilon<T>() * weighted.SquaredNorm()));
            if (Algebra.Cholesky(system))
            {
                Algebra.SolveCholesky(system, solution);
            }
            else
            {
                solution.Scale(double.NaN);
            }
        }
        else
        {
            Span<double> diagonal = Workspace.Span<double>(system.Rows), offDiagonal = Workspace.Span<double>(system.Rows);
            Algebra.Tridiagonalize(system, diagonal, offDiagonal);
            Block<T> rightSides = Algebra.Product(system, solution);
            var systems = new ShiftedSystems<T>(diagonal, offDiagonal, shifts, rightSides, Workspace);
            systems.Solve(iterate.Alpha);
            if (misfit is { } wanted)
            {
                SearchAlpha(systems, rightSides, byRows ? target.SquaredNorm() : null, wanted);
            }

            solution = Algebra.Product(system, systems.Solution, Adjoint.Left);
        }

        return byRows ? solution : Algebra.Product(weighted, solution);
    }

    // The misfit rises with α, and its logarithm at most as fast. Secant steps on the logarithms find the α.
    private void SearchAlpha(ShiftedSystems<T> systems, Block<T> rightSides, double? targetSquared, double wanted)
    {
        (double previousGap, double move, double start) = (0, 0, iterate.Alpha);
        for (int search = 0; search < AlphaSearches; search++)
        {
            double squared = targetSquared is { } total
                ? total - rightSides.Inner(systems.Solution) - systems.WeightedSquares(iterate.Alpha, 1)
                : systems.WeightedSquares(iterate.Alpha, 2);
            double gap = Math.Log(wanted) - (0.5 * Math.Log(Math.Max(squared, 1e-300)));
            double slope = search == 0 ? 1 : Math.Clamp((previousGap - gap) / move, 0.1, 1);

            // The few rows that are left may be unable to give this misfit, so α moves only so far in one step.
            double alpha = Math.Clamp(iterate.Alpha * Math.Exp(gap / slope), Math.Max(start / 8, 1e-30), Math.Min(start * 8, 1e10));
            if (Math.Abs(gap) < 0.01 || alpha == iterate.Alpha)
            {
                break;
            }

            (previousGap, move, iterate.Alpha) = (gap, Math.Log(alpha / iterate.Alpha), alpha);
            systems.Solve(alpha);
        }
    }

    private void MeasureStep(Block<T> before, Block<T> after)
    {
        RowKernels.SumSquares(after.View, Norms, root: true);
        iterate.Pool(Norms);
        Block<T> move = after;
        move.SetSum(after, -1, before);
        double change = 0, largest = TensorPrimitives.Max<double>(Norms);
        for (int i = 0; i < move.Rows; i++)
        {
            double size = Math.Max(_growth[i], 1e-3 * largest);
            change += Vectors.SquaredNorm<T>(move.Row(i)) / (size * size);
            _growth[i] = _growth[i] > 0 ? _norms[i] / _growth[i] : 0;
        }

        Change = change / ObjectiveBefore;
        context.Trace?.Optimality.Add((context.Iterations, Change));
    }
}
