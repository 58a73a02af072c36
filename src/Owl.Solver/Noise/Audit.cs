using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Noise;

/// <summary>A report that has been audited, and what the audit saw.</summary>
internal readonly record struct Audited(SolveReport Report, Symptoms Symptoms);

/// <summary>
/// Looks at a finished answer on the whole Y, sensor by sensor, where the search saw only its strongest directions.
/// It writes the findings, and withdraws a certificate whose assumptions fail.
/// </summary>
internal sealed class Audit<T>(Context<T> context, INoiseModel<T>[] models)
    where T : unmanaged, INumberBase<T>
{
    // Only a column with this squared overlap can hide behind another.
    private const double CloseOverlap = 0.85;

    // Rows taper into the noise if the weakest gains less than this many times what chance could.
    private const double TaperFactor = 5;

    private readonly SensorNoiseModel<T> _sensors = new(context.Algebra);

    public long ScratchElements
    {
        get
        {
            (long n, long s, long k) = context.Shape;
            long m = context.Shape.Sensors;
            long neighbours = Neighbours<T>.ScratchElements(n, m, s) + (s * (n + (3 * m) + k)) + Crowding.ScratchElements(m);
            return (2 * m * (k + s)) + (12 * (m + k)) + SensorFit<T>.ScratchElements(s, m, k) + (m * (k + 8)) + (Math.Min(m, k) * Math.Min(m, k)) + neighbours;
        }
    }

    private LinearAlgebra<T> Algebra => context.Algebra;

    private Workspace Workspace => context.Workspace;

    /// <summary>The rows and the columns that are not all zero.</summary>
    public static (int Sensors, int Signals) CountLive(Block<T> y, Workspace workspace)
    {
        Span<double> bySensor = workspace.Span<double>(y.Rows);
        Span<T> bySignal = workspace.Span<T>(y.Columns);
        RowKernels.SumSquares(y.View, bySensor);
        ColumnKernels.SumSquares(y, bySignal);
        return (y.Rows - bySensor.Count(0.0), Math.Max(1, y.Columns - bySignal.Count(T.Zero)));
    }

    /// <summary>Returns the report with its doubt brought up to date, and what was seen.</summary>
    public Audited Examine(in Instance<T> instance, in SolveReport found, Answer<T> answer)
    {
        ReadOnlySpan<int> support = answer.Support;
        SolveReport report = found with { SupportSize = support.Length };
        if (report.Doubt is Doubt.NotTested or Doubt.Interrupted || support.Length > instance.A.Dimension || instance.Y.Norm == 0)
        {
            return new Audited(report, Symptoms.None);
        }

        using Workspace.Scope scope = Workspace.Open();
        Signals<T> y = instance.Y;
        Block<T> atoms = instance.SensorAtoms(support, Algebra), residual = Workspace.CopyOf(y.Whole);
        Block<T> gram = Algebra.Gram(atoms, Adjoint.Right);
        var fit = new SensorFit<T>(atoms, gram, Algebra);
        Block<T> fitted = fit.Subtract(residual);
        Span<double> costs = fit.ToRows(Workspace.CopyOf(fitted));
        (int sensors, int signals) = CountLive(y.Whole, Workspace);
        double spare = sensors - support.Length, squared = residual.SquaredNorm();
        double variance = squared / Math.Max(1, spare) / signals;
        answer.Findings.Begin(y.Measurements);
        answer.Findings.SensorNoise.Fill(Math.Sqrt(variance));
        for (int i = 0; i < support.Length; i++)
        {
            answer.Findings.Worth[support[i]] = costs[i] / (y.Norm * y.Norm);
        }

        // An exact fit, or one but for the rounding of a stored file, assumes nothing of the noise.
        if (squared <= Math.Max(y.ExactSquared, Math.Pow(Criterion.StoredRounding * y.Norm, 2)) && report.IsCertified)
        {
            return new Audited(report, Symptoms.None);
        }

        var residuals = new Residuals<T> { Values = residual, Y = y, Fitted = fitted, Freedom = fit.Freedom, TypicalSquared = y.Norm * y.Norm / sensors };
        bool isUneven = spare > 0 && (SomeModelIsEvident(residuals, answer.Findings) || SignalsDiffer(y, residual, spare));
        MarkSilentSensors(residual, fit, answer.Findings);
        bool isSplit = Neighbours<T>.ShareASource(instance, support, gram, answer.Values, Algebra);
        Symptoms symptoms = isUneven ? Symptoms.Uneven : Symptoms.None;
        symptoms |= isSplit ? Symptoms.Split : Symptoms.None;
        instance.Rules.Groups.Average(support, costs, Workspace);
        double weakestCost = costs.IsEmpty ? 0 : TensorPrimitives.Min<double>(costs) / variance;
        bool tapers = weakestCost < TaperFactor * new Statistics(instance.Rules.Choices, instance.A.Dimension, y.Count, y.Parts).RowLimit;
        symptoms |= tapers ? Symptoms.Tapering : Symptoms.None;
        symptoms |= 2 * instance.Rules.RowChoices < y.Measurements ? Symptoms.Tall : Symptoms.None;
        symptoms |= HasWeakRows(report, instance.Rules, answer, gram, tapers) ? Symptoms.WeakRows : Symptoms.None;
        if (!report.IsCertified || support.IsEmpty)
        {
            return new Audited(report, symptoms);
        }

        Doubt doubt = isUneven ? Doubt.UnevenNoise
            : isSplit || (report.HasNearColumns && MayHideAPair(instance, support, fit, residual, answer.Values, variance)) ? Doubt.Unresolved
            : IsCrowded(instance, report, weakestCost) ? Doubt.CrowdedColumns
            : Doubt.None;
        return new Audited(report with { Doubt = doubt }, symptoms);
    }

    // A row of zeros in both A and Y, as padding gives, measures nothing.
    private static void MarkSilentSensors(Block<T> residual, in SensorFit<T> fit, Findings findings)
    {
        for (int i = 0; i < residual.Rows; i++)
        {
            findings.SensorNoise[i] = fit.Freedom[i] == 1 && Vectors.Largest<T>(residual.Row(i)) == 0 ? 0 : findings.SensorNoise[i];
        }
    }

    private bool SomeModelIsEvident(in Residuals<T> residuals, Findings findings)
    {
        foreach (INoiseModel<T> model in models)
        {
            using Workspace.Scope scope = Workspace.Open();
            if (model.IsEvident(residuals))
            {
                Span<double> variances = Workspace.Span<double>(residuals.Values.Rows);
                if (_sensors.Measure(residuals, variances))
                {
                    TensorPrimitives.Sqrt(variances, findings.SensorNoise);
                }

                return true;
            }
        }

        return false;
    }

    private bool SignalsDiffer(in Signals<T> y, Block<T> residual, double spare)
    {
        Span<T> squares = Workspace.Span<T>(y.Count);
        Span<double> variances = Workspace.Span<double>(y.Count);
        ColumnKernels.SumSquares(residual, squares);
        for (int k = 0; k < squares.Length; k++)
        {
            variances[k] = Scalar.Real(squares[k]);
        }

        return new VarianceTest(y.Parts * spare, y.Count).Shrink(variances, Workspace.Span<double>(y.Count));
    }

    private bool HasWeakRows(in SolveReport report, RowRules rules, Answer<T> answer, Block<T> gram, bool tapers)
    {
        if (report.IsCertified)
        {
            return report.HasNearColumns && tapers && Strengths.HaveACore(answer, rules, report.SignalRank, Workspace);
        }

        // With no floor under Y, nothing vouches for the last rows.
        bool hasNoFloor = report.SignalRank == answer.Values.Columns;
        return Strengths.HaveACore(answer, rules, report.SignalRank, Workspace)
            || (tapers && (hasNoFloor || Strengths.HaveHeavyTail(answer, rules, Workspace)))
            || Neighbours<T>.AnyOverlap(rules, answer.Support, gram);
    }

    private bool IsCrowded(in Instance<T> instance, in SolveReport report, double weakestCost)
    {
        var statistics = new Statistics(instance.Rules.Choices, instance.A.Dimension, report.SignalRank, instance.Y.Parts);
        return Certificate.NeedsSpreadColumns(statistics, report.SupportSize, report.SignalRank, weakestCost)
            && Certificate.IsCrowded(statistics, instance.Design.EffectiveDimension(Algebra));
    }

    private bool MayHideAPair(in Instance<T> instance, ReadOnlySpan<int> support, in SensorFit<T> fit, Block<T> residual, Block<T> z, double variance)
    {
        var statistics = new Statistics(support.Length, instance.A.Dimension, residual.Columns, instance.Y.Parts);
        Block<T> overlaps = Neighbours<T>.Overlaps(instance, support, Algebra);
        for (int i = 0; i < support.Length; i++)
        {
            using Workspace.Scope scope = Workspace.Open();
            (int neighbour, double overlap) = Neighbours<T>.Nearest(overlaps.Row(i), support[i], instance.Rules);
            if (overlap <= CloseOverlap || support.Contains(neighbour) || instance.Rules.Required.Contains(support[i]))
            {
                continue;
            }

            Block<T> outside = Workspace.AdjointOf(instance.SensorAtoms([neighbour], Algebra));
            fit.Subtract(outside);
            double distance = outside.SquaredNorm();
            double gain = Algebra.Product(outside, residual, Adjoint.Left).SquaredNorm() / distance;

            // Half of the source's energy would be the neighbour's.
            if (!Certificate.IsOneSource(statistics, 0.5 * Vectors.SquaredNorm<T>(z.Row(i)) * distance / variance, gain / variance))
            {
                return true;
            }
        }

        return false;
    }
}
