using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Penalties;

/// <summary>How one Z stands at one α. The objective is at unit scale, and the rest in the units of the signals.</summary>
internal readonly record struct LassoCheck(double Penalty, double Objective, double Optimality, DualPoint? Dual);

/// <summary>Holds the readings against every column's threshold: how far Z is from the minimum, and which columns should be in the set.</summary>
internal sealed class LassoScreen<T>(Context<T> context, WorkingSet<T> set, GramSystem<T> system, Readings<T> readings)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A column whose correlation is above this share of its threshold is likely to need a row soon.</summary>
    public const double NearlyViolating = 0.93;

    private Frame<T> _frame;

    // ω over the length for each column, and infinity where it is not allowed. Its threshold t is this times the level.
    private Block<double> _limits;

    /// <summary>Whether some row has no penalty.</summary>
    public bool HasFreeRows { get; private set; }

    /// <summary>Starts with storage that the scope owns.</summary>
    public Workspace.Scope Open(in Frame<T> frame)
    {
        Workspace.Scope scope = context.Workspace.Open();
        (_frame, _limits, HasFreeRows) = (frame, context.Workspace.Matrix<double>(1, frame.A.Count), false);
        Span<double> limits = _limits.Row(0);
        ReadOnlySpan<double> lengths = frame.A.Lengths, weights = frame.Rules.Weights;
        limits.Fill(double.PositiveInfinity);
        foreach (int column in frame.Rules.AllowedRows)
        {
            limits[column] = weights[column] / lengths[column];
            HasFreeRows |= weights[column] == 0;
        }

        return scope;
    }

    /// <summary>J for a value of ½‖ÂZ − Y‖² + Σ t‖z‖.</summary>
    public double? InCallersUnits(double? value, double alpha) => value * (1 / (Level(alpha) * _frame.Y.Scale));

    /// <summary>For the set as it stands, in new scratch.</summary>
    public LassoTerms TermsAt(double alpha)
    {
        Span<double> thresholds = context.Workspace.Span<double>(set.Count), units = context.Workspace.Span<double>(set.Count);
        ReadOnlySpan<double> limits = _limits.Row(0), lengths = set.Lengths;
        ReadOnlySpan<int> columns = set.Columns;
        double level = Level(alpha);
        for (int place = 0; place < columns.Length; place++)
        {
            (thresholds[place], units[place]) = (level * limits[columns[place]], lengths[place] / level);
        }

        return new LassoTerms(thresholds, units);
    }

    /// <summary>Checks the first reading, over all columns.</summary>
    public LassoCheck Check(double alpha)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        LassoTerms terms = TermsAt(alpha);
        double penalty = terms.WeightedNorms(readings.ZAdjoint, context.Workspace);
        double violation = terms.Violation(readings.ZAdjoint, readings.Slopes, context.Workspace);
        (double level, double largestRatio) = (Level(alpha), 1);
        ReadOnlySpan<double> limits = _limits.Row(0), correlations = readings.Correlations(0);
        for (int column = 0; column < limits.Length; column++)
        {
            double threshold = level * limits[column];
            if (correlations[column] > threshold)
            {
                double excess = set.Holds(column) ? 0 : (correlations[column] - threshold) * _frame.A.Lengths[column] / level;
                violation += excess * excess;
                largestRatio = Math.Max(largestRatio, correlations[column] / threshold);
            }
        }

        // The optimality is over the J of the problem at unit scale, as for every other penalty.
        double residualSquared = readings.Residual.SquaredNorm();
        double matrixNorm = _frame.Instance.Design.Norm(unitColumns: false, context.Algebra);
        double objective = (penalty + (0.5 * residualSquared)) / level * matrixNorm / _frame.Spectrum.Values[0];
        double optimality = violation == 0 ? 0 : violation / objective;
        context.Trace?.Optimality.Add((context.Iterations, optimality));
        bool hasDual = !HasFreeRows && double.IsFinite(largestRatio);
        DualPoint? dual = hasDual ? DualPoint.Of(penalty, residualSquared, readings.Residual.Inner(system.YAdjoint), largestRatio) : null;
        return new LassoCheck(penalty, objective, optimality, dual);
    }

    /// <summary>
    /// How much each column is needed. Above 1 it violates at the first α. From <see cref="NearlyViolating"/> to 1 it nearly does,
    /// or does in a later reading. It is 0 if it is far from that, or the gap proves its row zero.
    /// </summary>
    public void WriteNeeds(DualPoint? dual, ReadOnlySpan<double> alphas, Span<double> needs)
    {
        needs.Clear();
        for (int index = 0; index < Math.Min(readings.Count, alphas.Length); index++)
        {
            ReadOnlySpan<double> limits = _limits.Row(0), correlations = readings.Correlations(index);
            double level = Level(alphas[index]);
            for (int column = 0; column < limits.Length; column++)
            {
                (double correlation, double threshold) = (correlations[column], level * limits[column]);
                if (correlation >= NearlyViolating * threshold)
                {
                    double ratio = threshold > 0 ? correlation / threshold : double.MaxValue;
                    double need = index > 0 ? BelowOne(ratio) : dual?.ProvesZero(correlation, threshold) == true ? 0 : ratio;
                    needs[column] = Math.Max(needs[column], need);
                }
            }
        }
    }

    // It keeps the order of the ratios.
    private static double BelowOne(double ratio) => 1 - ((1 - NearlyViolating) * NearlyViolating / ratio);

    private double Level(double alpha) => alpha * _frame.Y.Scale;
}
