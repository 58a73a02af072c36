using Owl.Solver.Execution;
using Owl.Solver.Operators;

namespace Owl.Solver.Penalties;

/// <summary>
/// The published step: proximal gradient in the metric W, at fixed α and γ. It works in the whitened
/// coordinates of <see cref="Weight{T}"/>, where the proximal map is plain row shrinkage.
/// </summary>
internal sealed class ProximalIteration<T>(Context<T> context, Iterate<T> iterate)
    where T : unmanaged, INumberBase<T>
{
    private const double SufficientDecrease = 0.001;
    private const double Backtrack = 0.5;
    private const int MaxBacktracks = 60;

    private readonly double[] _norms = GC.AllocateUninitializedArray<double>(context.Shape.Columns);
    private Weight<T> _weight = new(context.Algebra, context.Shape.Columns);
    private Weight<T> _trialWeight = new(context.Algebra, context.Shape.Columns);
    private Block<T> _residual;
    private Block<T> _trialResidual;
    private Block<T> _gradient;
    private Block<T> _whitened;
    private double _stepOverAlpha;

    /// <summary>Ψ at the current Z.</summary>
    public double Penalty { get; private set; }

    /// <summary>J at the current Z.</summary>
    public double Objective { get; private set; }

    /// <summary>The squared violation of stationarity over J, as of the last <see cref="Linearize"/>.</summary>
    public double Optimality { get; private set; }

    /// <summary>GT⁻¹ on the active rows, as of the last <see cref="Linearize"/>.</summary>
    public Block<T> Gradient => _gradient.Top(iterate.Count);

    public Weight<T> Weight => _weight;

    /// <summary>Free for other use between steps.</summary>
    public Weight<T> SpareWeight => _trialWeight;

    private LinearAlgebra<T> Algebra => context.Algebra;

    public static long ScratchElements(long rows, long dimension, long signals, WeightForm form) =>
        (2 * Weight<T>.ScratchElements(rows, signals, form)) + (signals * ((4 * rows) + (5 * dimension))) + rows;

    /// <summary>Takes storage that the scope owns, for the iterate as it is now opened.</summary>
    public Workspace.Scope Open(int signalRank)
    {
        (int m, int k) = (iterate.Y.Rows, iterate.Y.Columns);
        Workspace.Scope scope = _weight.Open(k, signalRank, context.Options.WeightForm);

        // This later scope ends with the first.
        _ = _trialWeight.Open(k, signalRank, context.Options.WeightForm);
        _residual = context.Workspace.Matrix<T>(m, k);
        _trialResidual = context.Workspace.Matrix<T>(m, k);
        _gradient = context.Workspace.Matrix<T>(iterate.A.Count, k);
        _whitened = context.Workspace.Matrix<T>(iterate.A.Count, k);
        _stepOverAlpha = Backtrack;
        return scope;
    }

    /// <summary>
    /// Steps until the tolerance is met. The published rule, −pred/σ ≤ tolerance · J, serves on the
    /// way. A strict run tests <see cref="Optimality"/>, which is never below −pred/(σJ).
    /// </summary>
    public SolveStatus Run(double tolerance, bool strict, int maxSteps = int.MaxValue)
    {
        if (!Evaluate())
        {
            return SolveStatus.Stalled;
        }

        SolveStatus end = StepUntil(tolerance, strict, maxSteps);
        DropZeroRows();
        return end;
    }

    /// <summary>Computes W, the residual and J afresh, after Z, α or γ was changed from outside.</summary>
    public bool Evaluate()
    {
        double misfit = WriteResidual(iterate.Z, _residual);
        if (!_weight.Update(iterate.Z, iterate.Gamma))
        {
            return false;
        }

        iterate.Pool(_weight.Norms);
        DropZeroRows();
        Penalty = iterate.Penalty(_weight.Norms);
        Objective = Penalty + misfit;
        return true;
    }

    /// <summary>Computes the gradient, and makes active each zero row that violates its condition.</summary>
    public void Linearize()
    {
        using Workspace.Scope scope = context.Workspace.Open();
        int nonZero = iterate.Count;

        // In whitened coordinates, G = (ZΛ + Aᴴ(AZ − Y)/α) B is the misfit's part and then W's own.
        Block<T> correlations = iterate.A.Correlations(Pull(), Algebra);
        double violation = AdmitViolators(correlations);
        ReadOnlySpan<int> active = iterate.Active;
        ReadOnlySpan<double> scales = iterate.Scales;
        for (int i = 0; i < active.Length; i++)
        {
            Vectors.Scale(correlations.Row(active[i]), scales[active[i]] / iterate.Alpha, _gradient.Row(i));
        }

        _weight.WriteWhitened(_whitened.Top(nonZero));
        _weight.AddMotion(iterate.Weights, _gradient.Top(nonZero));

        // A non-zero row is stationary when G + ωz/‖z‖_W = 0.
        Block<T> slopes = correlations.Top(nonZero);
        for (int i = 0; i < nonZero; i++)
        {
            Vectors.Sum(_gradient.Row(i), iterate.Weights[i] / _weight.Norms[i], _whitened.Row(i), slopes.Row(i));
        }

        violation += slopes.SquaredNorm();
        Optimality = violation > 0 ? violation / Objective : 0;
        context.Trace?.Optimality.Add((context.Iterations, Optimality));
    }

    /// <summary>(AZ − Y)Tᴴ, in new scratch. A column's correlation with it has the norm ‖aᴴ(AZ − Y)‖_B.</summary>
    public Block<T> Pull()
    {
        Block<T> pull = context.Workspace.Matrix<T>(_residual.Rows, _residual.Columns);
        _weight.Apply(_residual, pull, adjoint: true);
        return pull;
    }

    /// <summary>Searches for a step length σ and takes the step. Returns −pred/σ, or null if no length lowers J.</summary>
    public double? Step()
    {
        context.CountIteration();
        using Workspace.Scope scope = context.Workspace.Open();
        Block<T> shrunk = context.Workspace.Matrix<T>(iterate.Count, iterate.Y.Columns);
        Block<T> next = context.Workspace.Matrix<T>(iterate.Count, iterate.Y.Columns);
        double sigma = _stepOverAlpha * iterate.Alpha / Backtrack;
        for (int trial = 0; trial < MaxBacktracks; trial++, sigma *= Backtrack)
        {
            // Z⁺ is the rows v of Z − σG, each times max(0, 1 − σ/‖v‖_W).
            shrunk.SetSum(_whitened.Top(iterate.Count), -sigma, Gradient);
            iterate.Shrink(shrunk, sigma, iterate.Weights);
            double predicted = PredictedChange(shrunk, next);
            if (predicted < 0)
            {
                _weight.Apply(shrunk, next, adjoint: false);
                if (TryAccept(next, Objective + (SufficientDecrease * predicted)))
                {
                    _stepOverAlpha = sigma / iterate.Alpha;
                    return -predicted / sigma;
                }
            }
            else if (trial == 0 && sigma <= 1)
            {
                // Too short a step to show in floating point: try again from a longer one.
                sigma *= 1024;
            }
            else
            {
                break;
            }
        }

        _stepOverAlpha = Backtrack;
        return null;
    }

    private SolveStatus StepUntil(double tolerance, bool strict, int maxSteps)
    {
        for (int step = 0; ; step++)
        {
            Linearize();
            if (Optimality <= tolerance)
            {
                return SolveStatus.Converged;
            }

            if (!context.MayGoOn || step == maxSteps)
            {
                return context.Interruption ?? SolveStatus.IterationLimit;
            }

            if (Step() is not { } rate)
            {
                return SolveStatus.Stalled;
            }

            if (!strict && rate <= tolerance * Objective)
            {
                return SolveStatus.Converged;
            }
        }
    }

    // A zero row is stationary when ‖aᴴ(AZ − Y)‖_B ≤ αω. Returns the squared violation of those that are not.
    private double AdmitViolators(Block<T> correlations)
    {
        Span<double> norms = _norms.AsSpan(0, correlations.Rows);
        RowKernels.SumSquares(correlations.View, norms, root: true);
        TensorPrimitives.Multiply(norms, iterate.Scales, norms);
        iterate.Rules.PoolAll(norms);
        ReadOnlySpan<double> weights = iterate.Rules.Weights;
        Span<int> violators = context.Workspace.Span<int>(norms.Length);
        (int count, double violation, double perAlpha) = (0, 0, 1 / iterate.Alpha);
        for (int row = 0; row < norms.Length; row++)
        {
            double excess = (norms[row] * perAlpha) - weights[row];
            if (excess > 0 && !iterate.IsActive(row))
            {
                violation += excess * excess / iterate.Rules.GroupSize(row);
                violators[count++] = row;
            }
        }

        _whitened.RowRange(iterate.Count, count).Clear();
        iterate.Add(violators[..count]);
        return violation;
    }

    // pred = Σ‖z⁺‖_W − Σ‖z‖_W + trace(G W (Z⁺ − Z)ᴴ), in the old W throughout.
    private double PredictedChange(Block<T> shrunk, Block<T> scratch)
    {
        Span<double> norms = _norms.AsSpan(0, shrunk.Rows);
        RowKernels.SumSquares(shrunk.View, norms, root: true);
        iterate.Pool(norms);
        scratch.SetSum(shrunk, -1, _whitened.Top(shrunk.Rows));
        return iterate.Penalty(norms) - Penalty + Gradient.Inner(scratch);
    }

    private bool TryAccept(Block<T> z, double ceiling)
    {
        double misfit = WriteResidual(z, _trialResidual);
        if (!(misfit <= ceiling) || !_trialWeight.Update(z, iterate.Gamma))
        {
            return false;
        }

        // At γ = 0 a loss of rank is a jump in Ψ, and the lost direction could never come back.
        iterate.Pool(_trialWeight.Norms);
        double penalty = iterate.Penalty(_trialWeight.Norms);
        if (!(penalty + misfit <= ceiling) || (iterate.Gamma == 0 && _trialWeight.Whitened.Columns < _weight.Whitened.Columns))
        {
            return false;
        }

        (_weight, _trialWeight, _residual, _trialResidual) = (_trialWeight, _weight, _trialResidual, _residual);
        (Penalty, Objective) = (penalty, penalty + misfit);
        iterate.Z.CopyFrom(z);
        DropZeroRows();
        return true;
    }

    // Returns ‖AZ − Y‖²/(2α).
    private double WriteResidual(Block<T> z, Block<T> residual)
    {
        residual.CopyFrom(iterate.Y);
        Algebra.Multiply(iterate.Atoms, z, residual, Adjoint.Left, 1, -1);
        return residual.SquaredNorm() / (2 * iterate.Alpha);
    }

    private void DropZeroRows()
    {
        for (int i = iterate.Count - 1; i >= 0; i--)
        {
            if (i >= _weight.Norms.Length)
            {
                iterate.RemoveAt(i);
            }
            else if (_weight.Norms[i] == 0)
            {
                iterate.RemoveAt(i);
                _weight.RemoveRow(i);
            }
        }
    }
}
