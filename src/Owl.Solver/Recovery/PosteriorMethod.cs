using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Recovery;

/// <summary>
/// The posterior mean Z = GAᴴ(AGAᴴ + σ²I)⁻¹Y of sparse Bayesian learning, with the variances G from expectation-maximisation.
/// No row is pruned: a signal that is only roughly sparse has something in all of them.
/// </summary>
internal sealed class PosteriorMethod<T>(Context<T> context) : InRangeMethod<T>(context)
    where T : unmanaged, INumberBase<T>
{
    private const int MostSteps = 500;

    // The variances have settled once a step moves them by this share of their sum.
    private const double Settled = 0.01;

    // Each variance is drawn towards their geometric mean as by this many more signals, or a few rows would take all.
    private const double PriorSignals = 0.5;

    // Correlated signals say the same thing many times. Dividing each direction by this power of its strength lets the weaker ones speak.
    private const double Evening = 0.6;

    // A direction below this many times the edge of the noise is lifted no further.
    private const double ClearOfNoise = 3;

    // An unknown noise starts at this share of the signal, and is learned with the variances.
    private const double GuessedNoiseShare = 1e-2;

    public override long ScratchElements
    {
        get
        {
            (long n, long m, long signals) = Context.Shape;
            return (2 * n * m) + (2 * m * m) + (Math.Min(m, signals) * ((2 * n) + (3 * m) + 2)) + (10 * n) + (m * signals);
        }
    }

    protected override int CopiesOfA => 3;

    // AGAᴴ + σ²I stays positive definite down to this share of the signal.
    private static double LeastNoiseShare => Scalar.IsSingle<T>() ? 1e-5 : 1e-12;

    public override SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer) => goal is { Alpha: null, Count: null }
        ? base.Solve(instance, goal, start, answer)
        : throw new ArgumentException("The posterior mean keeps every row and has no penalty, so it takes no count and no alpha.");

    public override SolveReport? TryWorkingSet(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer) => null;

    public override SolveReport SolveIn(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        Workspace workspace = Context.Workspace;
        using Workspace.Scope scope = workspace.Open();
        ReadOnlySpan<int> rows = frame.Rules.AllowedRows;
        var noise = NoiseEstimate.Choose(frame, goal);
        int rank = Math.Min(goal.Rank ?? int.MaxValue, frame.Spectrum.Rank);
        Block<T> y = frame.Spectrum.Reduced(rank), z = workspace.Matrix<T>(rows.Length, rank);
        double power = y.SquaredNorm() / y.Rows / frame.Y.Count;
        double variance = Math.Max(noise.Variance ?? (GuessedNoiseShare * power), LeastNoiseShare * power);
        Span<double> priors = workspace.Span<double>(rows.Length);
        priors.Fill(power * y.Rows / rows.Length);
        Block<T> a = workspace.Matrix<T>(y.Rows, rows.Length);
        using (workspace.Open())
        {
            a.CopyAdjointFrom(frame.A.Atoms(rows, workspace));
        }

        SolveStatus? status = null;
        for (int step = 1; status is null; step++)
        {
            Context.CountIteration();
            if (Step(frame, a, y, priors, variance, z) is not (double change, double learned))
            {
                status = SolveStatus.Stalled;
                break;
            }

            frame.Spectrum.Expand(z, answer.Set(rows), Context.Algebra);
            answer.Save();
            variance = noise.Variance is null ? Math.Max(learned, LeastNoiseShare * power) : variance;
            status = change < Settled ? SolveStatus.Converged : step == MostSteps ? SolveStatus.IterationLimit : Context.Interruption;
        }

        // A level that was learned is no measurement: small rows can take the place of the noise.
        double? seen = noise.Variance is { } known ? Math.Sqrt(known * frame.Y.Entries) : null;
        double? observed = noise.Disagrees ? Math.Sqrt(noise.ObservedVariance!.Value * frame.Y.Entries) / frame.Y.Scale : null;
        return new SolveReport
        {
            Status = status.Value,
            Doubt = status is SolveStatus.Converged or SolveStatus.Stalled ? Doubt.NotTested : Doubt.Interrupted,
            Method = SolverMethod.Sbl,
            SignalRank = rank,
            NoiseDisagrees = noise.Disagrees,
            ObservedNoiseLevel = observed,
            NoiseLevel = (goal.NoiseLevel is not null && !noise.Disagrees ? goal.NoiseLevel : seen) / frame.Y.Scale,
        };
    }

    // Writes the mean under these priors, and then updates them. Returns how far they moved and the noise that the mean implies.
    private (double Change, double Variance)? Step(in Frame<T> frame, Block<T> a, Block<T> y, Span<double> priors, double variance, Block<T> z)
    {
        (LinearAlgebra<T> algebra, Workspace workspace) = (Context.Algebra, Context.Workspace);
        using Workspace.Scope scope = workspace.Open();
        Span<double> roots = workspace.Span<double>(priors.Length);
        TensorPrimitives.Sqrt(priors, roots);
        Block<T> columns = workspace.Matrix<T>(a.Rows, a.Columns);
        ColumnKernels.Scale(a, roots, columns, workspace);
        Block<T> factor = algebra.Gram(columns, Adjoint.Right), signal = workspace.CopyOf(y);
        factor.AddToDiagonal(variance);
        if (!algebra.Cholesky(factor))
        {
            return null;
        }

        algebra.Solve(factor, columns, adjoint: true);
        algebra.Solve(factor, signal, adjoint: true);
        algebra.Multiply(columns, signal, z, Adjoint.Left);
        RowKernels.Scale(z.Span, roots);

        // How far the data, and not the prior, determine each row.
        Span<T> determined = workspace.Span<T>(priors.Length);
        ColumnKernels.SumSquares(columns, determined);
        double spare = y.Rows - Scalar.Real(TensorPrimitives.Sum<T>(determined));

        // The residual is σ² times the inverse of the covariance, times Y.
        algebra.Solve(factor, signal, adjoint: false);
        double learned = spare > 0 ? variance * variance * signal.SquaredNorm() / spare / frame.Y.Count : variance;
        return (Update(frame, priors, Energies(frame, z, variance), determined), learned);
    }

    // The mean square of each row of Z, with Y's directions evened at the same total. In new scratch.
    private Span<double> Energies(in Frame<T> frame, Block<T> z, double variance)
    {
        ReadOnlySpan<double> values = frame.Spectrum.Values[..z.Columns];
        Span<double> factors = Context.Workspace.Span<double>(values.Length), energies = Context.Workspace.Span<double>(z.Rows);
        double floor = ClearOfNoise * NoiseFloor.Edge(variance, frame.Y.Dimension, frame.Y.Count), total = 0;
        for (int i = 0; i < values.Length; i++)
        {
            factors[i] = Math.Pow(Math.Max(values[i], floor), -Evening);
            total += Math.Pow(factors[i] * values[i], 2);
        }

        Block<T> evened = Context.Workspace.Matrix<T>(z.Rows, z.Columns);
        TensorPrimitives.Multiply(factors, Math.Sqrt(Vectors.SquaredNorm(values) / total / frame.Y.Count), factors);
        ColumnKernels.Scale(z, factors, evened, Context.Workspace);
        RowKernels.SumSquares(evened.View, energies);
        return energies;
    }

    // The rows of a group share one variance, and each counts as more signals for it.
    private double Update(in Frame<T> frame, Span<double> priors, Span<double> energies, ReadOnlySpan<T> determined)
    {
        for (int i = 0; i < priors.Length; i++)
        {
            energies[i] += priors[i] * Math.Max(1 - Scalar.Real(determined[i]), Scalar.Epsilon<T>());
        }

        GroupMap groups = frame.Rules.Groups;
        groups.Average(frame.Rules.AllowedRows, energies, Context.Workspace);
        double logSum = 0;
        foreach (double energy in energies)
        {
            logSum += Math.Log(energy);
        }

        (double common, double change, double total) = (Math.Exp(logSum / priors.Length), 0, 0);
        for (int i = 0; i < priors.Length; i++)
        {
            double signals = (double)frame.Y.Count * groups[groups.Of(frame.Rules.AllowedRows[i])].Length;
            double next = ((signals * energies[i]) + (PriorSignals * common)) / (signals + PriorSignals);
            (change, total, priors[i]) = (change + Math.Abs(next - priors[i]), total + next, next);
        }

        return change / total;
    }
}
