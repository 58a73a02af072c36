using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Penalties;

/// <summary>
/// Owl under Z ≥ 0. Ψ is concave in H = ZZᵀ, so it lies below ½ tr(ZᵀΛZ) and a constant, with Λ = γSDS, S = (γI + (1−γ)H)⁻¹ and D the
/// weights over the rows' W-norms. Each step minimises that bound by non-negative least squares, and so lowers J. Rows only leave.
/// </summary>
internal sealed class PositiveOwl<T>(Context<T> context, Iterate<T> iterate)
    where T : unmanaged, INumberBase<T>
{
    // The bound is tight only near the present Z, so each γ takes a few steps.
    private const int StepsAtEachGamma = 3;
    private const int MostSteps = 2000;
    private const double FadedShare = 1e-3;

    /// <summary>Below this γ the bound is lost in rounding.</summary>
    public static double LeastGamma => Scalar.IsSingle<T>() ? 1e-4 : 1e-8;

    /// <summary>Ψ, as of the end of the last run.</summary>
    public double Penalty { get; private set; }

    /// <summary>The share of J that the last step took off.</summary>
    public double Change { get; private set; }

    private Workspace Workspace => context.Workspace;

    public static long ScratchElements(long rows, long dimension, long signals) =>
        (4 * NonNegativeSquares.ScratchElements(rows)) + (signals * (rows + dimension));

    /// <summary>Goes on from ℓ2,1's answer, down to this γ.</summary>
    /// <param name="gamma">The last γ.</param>
    /// <param name="misfit">The misfit that α follows while γ falls, or null to keep α.</param>
    /// <param name="total">What each column of Z must add up to, if anything.</param>
    /// <param name="tolerance">A step that takes less than this share off J is the last.</param>
    public SolveStatus Run(double gamma, double? misfit, double? total, double tolerance)
    {
        // As γ falls the penalty shrinks less, so the misfit would call for an ever larger α, until true rows went.
        double largestAlpha = iterate.Alpha;
        for (double stage = 1; stage > gamma && context.MayGoOn;)
        {
            stage = GammaSchedule.Quick.Next(stage, gamma);
            for (int step = 0; step < StepsAtEachGamma && context.MayGoOn; step++)
            {
                Step(stage, total);
                iterate.Alpha = Math.Min(largestAlpha, iterate.Alpha * Math.Clamp(misfit / iterate.Misfit() ?? 1, 0.5, 1.2));
            }
        }

        while (context.MayGoOn && TryDropWeakest(gamma, misfit, total))
        {
        }

        double objective = Objective(gamma);
        Change = double.PositiveInfinity;
        for (int step = 0; step < MostSteps && context.MayGoOn && Change > tolerance; step++)
        {
            Step(gamma, total);
            (double before, objective) = (objective, Objective(gamma));
            Change = before > 0 ? Math.Abs(before - objective) / before : 0;
            context.Trace?.Optimality.Add((context.Iterations, Change));
        }

        return Change <= tolerance ? SolveStatus.Converged : context.Interruption ?? SolveStatus.Stalled;
    }

    // At small γ the steps hardly turn Z's columns, so a row that should go fades only slowly. It is dropped if a refit without it
    // lowers J or, where α is free, is within the misfit.
    private bool TryDropWeakest(double gamma, double? misfit, double? total)
    {
        using Workspace.Scope scope = Workspace.Open();
        (double before, Block<T> z) = (Objective(gamma), Workspace.CopyOf(iterate.Z));
        Span<int> rows = Workspace.Span<int>(iterate.Count);
        Span<double> sizes = Workspace.Span<double>(rows.Length);
        iterate.Active.CopyTo(rows);
        RowKernels.SumSquares(z.View, sizes, root: true);
        iterate.Pool(sizes);
        for (int i = 0; i < sizes.Length; i++)
        {
            sizes[i] = iterate.Weights[i] > 0 ? sizes[i] : double.PositiveInfinity;
        }

        if (sizes.IsEmpty || TensorPrimitives.Min<double>(sizes) is var least && least == TensorPrimitives.Max<double>(sizes))
        {
            return false;
        }

        for (int i = sizes.Length - 1; i >= 0; i--)
        {
            if (sizes[i] == least)
            {
                iterate.RemoveAt(i);
            }
        }

        Solve(NonNegativeSquares.GramOf(iterate.Atoms, Workspace), total);
        if (misfit is null ? Objective(gamma) < before : iterate.Misfit() <= misfit)
        {
            return true;
        }

        iterate.Clear();
        iterate.Add(rows);
        iterate.Z.CopyFrom(z);
        return false;
    }

    private double Objective(double gamma)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> norms = Workspace.Span<double>(iterate.Count);
        _ = Metric(gamma, norms);
        Penalty = iterate.Penalty(norms);
        return Penalty + (Math.Pow(iterate.Misfit(), 2) / (2 * iterate.Alpha));
    }

    // S in new scratch, and each row's pooled W-norm: ZWZᵀ = HS.
    private Block<double> Metric(double gamma, Span<double> norms)
    {
        Block<double> inverse = Workspace.Matrix<double>(iterate.Count, iterate.Count);
        using Workspace.Scope scope = Workspace.Open();
        Block<double> products = NonNegativeSquares.GramOf(iterate.Z, Workspace), metric = Workspace.CopyOf(products);
        metric.Scale(1 - gamma);
        metric.AddToDiagonal(Math.Max(gamma, 8 * Scalar.Epsilon<T>() * iterate.Z.SquaredNorm()));
        var factor = new GrowingCholesky(metric, Workspace);
        for (int i = 0; i < metric.Rows; i++)
        {
            _ = factor.TryAppend(i) ? i : throw new ArithmeticException("The weight could not be factored.");
        }

        inverse.SetIdentity();
        for (int i = 0; i < metric.Rows; i++)
        {
            factor.Solve(inverse.Row(i));
            norms[i] = Math.Sqrt(Math.Max(0, Vectors.RealDot<double>(products.Row(i), inverse.Row(i))));
        }

        iterate.Pool(norms);
        return inverse;
    }

    private void DropFaded(double gamma)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> norms = Workspace.Span<double>(iterate.Count);
        _ = Metric(gamma, norms);
        double faded = norms.IsEmpty ? 0 : FadedShare * TensorPrimitives.Max<double>(norms);
        for (int i = norms.Length - 1; i >= 0; i--)
        {
            if (norms[i] < faded && iterate.Weights[i] > 0)
            {
                iterate.RemoveAt(i);
            }
        }
    }

    private void Step(double gamma, double? total)
    {
        context.CountIteration();
        DropFaded(gamma);
        using Workspace.Scope scope = Workspace.Open();
        Span<double> spreads = Workspace.Span<double>(iterate.Count);
        Block<double> pulled = Metric(gamma, spreads), gram = NonNegativeSquares.GramOf(iterate.Atoms, Workspace);
        for (int i = 0; i < spreads.Length; i++)
        {
            spreads[i] = spreads[i] > 0 ? Math.Sqrt(iterate.Alpha * gamma * iterate.Weights[i] / spreads[i]) : 0;
        }

        for (int i = 0; i < pulled.Rows; i++)
        {
            TensorPrimitives.Multiply(pulled.Row(i), spreads, pulled.Row(i));
        }

        gram.SetSum(gram, 1, NonNegativeSquares.GramOf(pulled, Workspace));
        Solve(gram, total);
    }

    private void Solve(Block<double> gram, double? total)
    {
        Span<double> shares = Workspace.Span<double>(total is null ? 0 : iterate.Count);
        shares.Fill(1 / total ?? 0);
        new NonNegativeSquares(gram, shares, Workspace).SolveAll(context.Algebra.Product(iterate.Atoms, iterate.Y), iterate.Z, context.Clock, Workspace);
    }
}
