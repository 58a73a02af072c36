using Owl.Solver.Problems;
using Owl.Solver.Weights;

namespace Owl.Solver.Penalized;

/// <summary>
/// The published step: proximal gradient in the metric W, at fixed α and γ. It works in the whitened
/// coordinates of <see cref="Weight{T}"/>, where the proximal map is plain row shrinkage.
/// </summary>
internal sealed class ProximalIteration<T>(Problem<T> problem, Iterate<T> iterate)
    where T : unmanaged, INumberBase<T>
{
    private const double SufficientDecrease = 0.001;
    private const double Backtrack = 0.5;
    private const int MaxBacktracks = 60;

    private readonly double[] _norms = new double[problem.Atoms.Count];
    private Weight<T> _weight = new(problem.Atoms.Count);
    private Weight<T> _trialWeight = new(problem.Atoms.Count);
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

    private LinearAlgebra<T> Algebra => problem.Algebra;

    public static long ScratchElements(long rows, long dimension, long signals, WeightForm form) =>
        (2 * Weight<T>.ScratchElements(rows, signals, form)) + (signals * ((4 * rows) + (5 * dimension)));

    /// <summary>Takes storage that lasts until the caller's scope closes.</summary>
    public void Reset(int signalRank)
    {
        Workspace workspace = problem.Workspace;
        (int m, int k) = (iterate.Y.Rows, iterate.Y.Columns);
        _weight.Reserve(Algebra, k, signalRank, problem.Options.WeightForm);
        _trialWeight.Reserve(Algebra, k, signalRank, problem.Options.WeightForm);
        (_residual, _trialResidual) = (workspace.Matrix<T>(m, k), workspace.Matrix<T>(m, k));
        (_gradient, _whitened) = (workspace.Matrix<T>(_norms.Length, k), workspace.Matrix<T>(_norms.Length, k));
        _stepOverAlpha = Backtrack;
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

        SolveStatus? end = null;
        for (int step = 0; end is null; step++)
        {
            Linearize();
            end = Optimality <= tolerance ? SolveStatus.Converged : problem.Interruption ?? (step == maxSteps ? SolveStatus.IterationLimit : null);
            if (end is null)
            {
                double? rate = Step();
                end = rate is null ? SolveStatus.Stalled : !strict && rate <= tolerance * Objective ? SolveStatus.Converged : null;
            }
        }

        DropZeroRows();
        return end.Value;
    }

    /// <summary>Computes W, the residual and J afresh, after Z, α or γ was changed from outside.</summary>
    public bool Evaluate()
    {
        double misfit = WriteResidual(iterate.Z, _residual);
        if (!_weight.Update(iterate.Z, iterate.Gamma))
        {
            return false;
        }

        DropZeroRows();
        Penalty = Vectors.RealDot(_weight.Norms, iterate.Weights);
        Objective = Penalty + misfit;
        return true;
    }

    /// <summary>Computes the gradient, and makes active each zero row that violates its condition.</summary>
    public void Linearize()
    {
        using Workspace.Scope scope = problem.Workspace.Open();
        Block<T> pull = problem.Workspace.Matrix<T>(_residual.Rows, _residual.Columns);
        _weight.Apply(_residual, pull, adjoint: true);
        Block<T> all = Algebra.Product(problem.Atoms.Rows, pull);
        RowKernels.SumSquares(all.View, _norms, root: true);

        int nonZero = iterate.Count;
        double violation = 0, perAlpha = 1 / iterate.Alpha;
        double[] scales = iterate.Scales, weights = problem.Rules.Weights;
        for (int row = 0; row < _norms.Length; row++)
        {
            double excess = (_norms[row] * scales[row] * perAlpha) - weights[row];
            if (excess > 0 && !iterate.IsActive(row))
            {
                violation += excess * excess;
                _whitened.Row(iterate.Count).Clear();
                iterate.Add(row);
            }
        }

        ReadOnlySpan<int> rows = iterate.Rows;
        for (int i = 0; i < rows.Length; i++)
        {
            Vectors.Scale(all.Row(rows[i]), scales[rows[i]] * perAlpha, _gradient.Row(i));
        }

        _weight.WriteWhitened(_whitened.Top(nonZero));
        _weight.AddMotion(iterate.Weights, _gradient.Top(nonZero));
        for (int i = 0; i < nonZero; i++)
        {
            Vectors.Sum(_gradient.Row(i), weights[rows[i]] / _weight.Norms[i], _whitened.Row(i), all.Row(i));
        }

        violation += all.Top(nonZero).SquaredNorm();
        Optimality = violation > 0 ? violation / Objective : 0;
        problem.Trace?.Optimality.Add((problem.Iterations, Optimality));
    }

    /// <summary>Searches for a step length and takes the step. Returns −pred/σ, or null if no length lowers J.</summary>
    public double? Step()
    {
        problem.Iterations++;
        using Workspace.Scope scope = problem.Workspace.Open();
        Block<T> u = _whitened.Top(iterate.Count), v = problem.Workspace.Matrix<T>(u.Rows, u.Columns), z = problem.Workspace.Matrix<T>(u.Rows, u.Columns);
        Span<double> norms = _norms.AsSpan(0, u.Rows);
        double step = _stepOverAlpha * iterate.Alpha / Backtrack;
        for (int trial = 0; trial < MaxBacktracks; trial++, step *= Backtrack)
        {
            v.SetSum(u, -step, Gradient);
            RowKernels.Shrink(v.Span, step, iterate.Weights);
            RowKernels.SumSquares(v.View, norms, root: true);
            z.SetSum(v, -1, u);
            double predicted = Vectors.RealDot(norms, iterate.Weights) - Penalty + Gradient.Inner(z);
            if (!(predicted < 0))
            {
                // Too short a step to show in floating point: try again from a longer one.
                if (trial > 0 || step > 1)
                {
                    break;
                }

                step *= 1024;
                continue;
            }

            _weight.Apply(v, z, adjoint: false);
            if (TryAccept(z, Objective + (SufficientDecrease * predicted)))
            {
                _stepOverAlpha = step / iterate.Alpha;
                return -predicted / step;
            }
        }

        _stepOverAlpha = Backtrack;
        return null;
    }

    private bool TryAccept(Block<T> z, double ceiling)
    {
        double misfit = WriteResidual(z, _trialResidual);
        if (!(misfit <= ceiling) || !_trialWeight.Update(z, iterate.Gamma))
        {
            return false;
        }

        // At γ = 0 a loss of rank is a jump in Ψ, and the lost direction could never come back.
        double penalty = Vectors.RealDot(_trialWeight.Norms, iterate.Weights);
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
