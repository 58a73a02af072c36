using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Penalties;

/// <summary>
/// Owl under Z ≥ 0. Ψ is concave in H = ZZᵀ, so it lies below ½ tr(ZᵀΛZ) and a constant, with Λ = γSDS, S = (γI + (1−γ)H)⁻¹ and D the
/// weights over the rows' W-norms. Each step minimises that bound by non-negative least squares, and so lowers J.
/// It starts from ℓ2,1's answer, and rows only leave.
/// </summary>
internal sealed class PositiveOwl<T>(Context<T> context, Minimizer<T> minimizer, Signs signs) : IMinimizer<T>
    where T : unmanaged, INumberBase<T>
{
    // The bound is tight only near the present Z, so each γ takes a few steps.
    private const int StepsAtEachGamma = 3;
    private const int MostSteps = 2000;
    private const double FadedShare = 1e-3;

    private readonly Iterate<T> _iterate = minimizer.Iterate;
    private readonly GroupLasso<T> _lasso = new(context, signs, minimizer.Tolerance);
    private readonly Weight<T> _weight = new(context.Algebra, GroupLasso<T>.CapacityFor(context.Shape));
    private readonly WorkingSet<T> _set = new(context, GroupLasso<T>.CapacityFor(context.Shape));

    // What each column of Z must add up to, if anything.
    private double? _total;

    // Ψ, as of the last objective.
    private double _penalty;

    public long ScratchElements
    {
        get
        {
            (long n, long m, long k) = (_set.Capacity, context.Shape.Dimension, context.Shape.Signals);
            long steps = (4 * NonNegativeSquares.ScratchElements(Math.Min(n, 4 * m))) + Weight<T>.ScratchElements(n, k, WeightForm.Auto) + (3 * k * (n + m));
            return Math.Max(_lasso.ScratchElements, (n * m) + Iterate<T>.ScratchElements(n, m, k) + steps);
        }
    }

    // Below this γ the bound is lost in rounding.
    private static double LeastGamma => Scalar.IsSingle<T>() ? 1e-4 : 1e-8;

    private Workspace Workspace => context.Workspace;

    public SolveReport? Solve(in Frame<T> frame, in Aim aim, in Start<T> start, Answer<T> answer)
    {
        PenaltyUnits units = Iterate<T>.UnitsOf(frame, aim, minimizer.Gamma, context.Algebra);
        SolveReport convex = _lasso.Solve(frame, aim with { Alpha = aim.Alpha * units.LassoShare }, start, answer)!.Value;
        if (convex.Status == SolveStatus.NoFit)
        {
            return convex;
        }

        using Workspace.Scope scope = _set.Open(frame);
        _set.Add(answer.Support);
        _ = _iterate.Open(_set.ToFrame(), frame.Y.Inside, aim.UnitColumns);
        _ = _weight.Open(frame.Y.Count, frame.Spectrum.Rank, WeightForm.Auto);
        _iterate.Read(new Start<T>(_set.PlacesOf(answer.Support), answer.Values), null);
        _iterate.SetCallersAlpha(convex.Alpha / units.LassoShare, units);
        _total = frame.Rules.Signs == Signs.Simplex ? 1 / units.Scale : null;
        FitBand? band = aim.Band?.Times(1 / _iterate.SignalNorm);
        double change = Run(Math.Max(units.ScaledGamma, LeastGamma), band?.Target);
        bool isConverged = change <= minimizer.Tolerance && !(_iterate.Misfit() > band?.High);
        SolveReport report = _iterate.Write(answer, null, aim, units, _penalty);
        answer.Renumber(_set.Columns);
        answer.Save();
        SolveStatus status = isConverged ? SolveStatus.Converged : context.Interruption ?? SolveStatus.Stalled;
        return report with { Status = status, SignalRank = convex.SignalRank, Optimality = double.IsFinite(change) ? change : null };
    }

    // Goes down to this γ, while α follows the misfit if there is one. Returns the share of J that the last step took off.
    private double Run(double gamma, double? misfit)
    {
        // As γ falls the penalty shrinks less, so the misfit would call for an ever larger α, until true rows went.
        double largestAlpha = _iterate.Alpha;
        for (double stage = 1; stage > gamma && context.MayGoOn;)
        {
            stage = GammaSchedule.Quick.Next(stage, gamma);
            for (int step = 0; step < StepsAtEachGamma && context.MayGoOn; step++)
            {
                Step(stage);
                _iterate.Alpha = Math.Min(largestAlpha, _iterate.Alpha * Math.Clamp(misfit / _iterate.Misfit() ?? 1, 0.5, 1.2));
            }
        }

        while (context.MayGoOn && TryDropWeakest(gamma, misfit))
        {
        }

        (double objective, double change) = (Objective(gamma), double.PositiveInfinity);
        for (int step = 0; step < MostSteps && context.MayGoOn && change > minimizer.Tolerance; step++)
        {
            Step(gamma);
            (double before, objective) = (objective, Objective(gamma));
            change = before > 0 ? Math.Abs(before - objective) / before : 0;
            context.Trace?.Optimality.Add((context.Iterations, change));
        }

        return change;
    }

    // At small γ the steps hardly turn Z's columns, so a row that should go fades only slowly. It is dropped if a refit without it
    // lowers J or, where α is free, is within the misfit.
    private bool TryDropWeakest(double gamma, double? misfit)
    {
        using Workspace.Scope scope = Workspace.Open();
        (double before, Block<T> z) = (Objective(gamma), Workspace.CopyOf(_iterate.Z));
        Span<int> rows = Workspace.Span<int>(_iterate.Count);
        Span<double> sizes = Workspace.Span<double>(rows.Length);
        _iterate.Active.CopyTo(rows);
        RowKernels.SumSquares(z.View, sizes, root: true);
        _iterate.Pool(sizes);
        for (int i = 0; i < sizes.Length; i++)
        {
            sizes[i] = _iterate.Weights[i] > 0 ? sizes[i] : double.PositiveInfinity;
        }

        if (sizes.IsEmpty || TensorPrimitives.Min<double>(sizes) is var least && least == TensorPrimitives.Max<double>(sizes))
        {
            return false;
        }

        for (int i = sizes.Length - 1; i >= 0; i--)
        {
            if (sizes[i] == least)
            {
                _iterate.RemoveAt(i);
            }
        }

        Block<T> none = Workspace.Matrix<T>(_iterate.Count, _iterate.Count);
        none.Clear();
        Solve(none);
        if (misfit is null ? Objective(gamma) < before : _iterate.Misfit() <= misfit)
        {
            return true;
        }

        _iterate.Clear();
        _iterate.Add(rows);
        _iterate.Z.CopyFrom(z);
        return false;
    }

    private double Objective(double gamma)
    {
        Weigh(gamma);
        _penalty = _iterate.Penalty(_weight.Norms);
        return _penalty + (Math.Pow(_iterate.Misfit(), 2) / (2 * _iterate.Alpha));
    }

    private void Weigh(double gamma)
    {
        if (!_weight.Update(_iterate.Z, Math.Max(gamma, Math.Min(0.5, 8 * Scalar.Epsilon<T>() * _iterate.Z.SquaredNorm()))))
        {
            throw new ArithmeticException("The weight could not be factored.");
        }

        _iterate.Pool(_weight.Norms);
    }

    private void Step(double gamma)
    {
        context.CountIteration();
        Weigh(gamma);
        double faded = _iterate.Count == 0 ? 0 : FadedShare * TensorPrimitives.Max<double>(_weight.Norms);
        for (int i = _iterate.Count - 1; i >= 0; i--)
        {
            if (_weight.Norms[i] < faded && _iterate.Weights[i] > 0)
            {
                _iterate.RemoveAt(i);
                _weight.RemoveRow(i);
            }
        }

        // γS = I − (1−γ)UUᵀ, for the whitened rows U.
        using Workspace.Scope scope = Workspace.Open();
        Block<T> pulled = context.Algebra.Product(_weight.Whitened, _weight.Whitened, Adjoint.Right);
        pulled.Scale(gamma - 1);
        pulled.AddToDiagonal(1);
        for (int i = 0; i < pulled.Rows; i++)
        {
            Vectors.Scale(pulled.Row(i), _weight.Norms[i] > 0 ? Math.Sqrt(_iterate.Alpha * _iterate.Weights[i] / gamma / _weight.Norms[i]) : 0);
        }

        Solve(context.Algebra.Gram(pulled, Adjoint.Left));
    }

    // Minimises ½‖AZ − Y‖² + ½ tr(ZᵀQZ), for the upper triangle of Q.
    private void Solve(Block<T> quadratic)
    {
        context.Algebra.Gram(_iterate.Atoms, quadratic, Adjoint.Right, 1, 1);
        quadratic.MirrorUpper();
        Block<double> gram = Workspace.Matrix<double>(quadratic.Rows, quadratic.Rows);
        for (int i = 0; i < gram.Rows; i++)
        {
            TensorPrimitives.ConvertTruncating<T, double>(quadratic.Row(i), gram.Row(i));
        }

        Span<double> shares = Workspace.Span<double>(_total is null ? 0 : _iterate.Count);
        shares.Fill(1 / _total ?? 0);
        new NonNegativeSquares(gram, shares, Workspace).SolveAll(context.Algebra.Product(_iterate.Atoms, _iterate.Y), _iterate.Z, context.Clock, Workspace);
    }
}
