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
    private double _matrixNorm;

    // For each column: its length, that of its whole group, and ω over the latter, or infinity where it is not allowed.
    private Block<double> _table;

    /// <summary>Whether some row has no penalty.</summary>
    public bool HasFreeRows { get; private set; }

    private Span<double> Lengths => _table.Row(0);

    private Span<double> GroupLengths => _table.Row(1);

    // A correlation's threshold is this times the level.
    private Span<double> Limits => _table.Row(2);

    /// <summary>Starts with storage that the scope owns.</summary>
    public Workspace.Scope Open(in Frame<T> frame, bool unitColumns)
    {
        Workspace.Scope scope = context.Workspace.Open();
        (_frame, _table, HasFreeRows) = (frame, context.Workspace.Matrix<double>(3, frame.A.Count), false);
        _matrixNorm = frame.Instance.Design.Norm(unitColumns, context.Algebra);
        frame.A.Lengths.CopyTo(Lengths);
        if (unitColumns)
        {
            Lengths.Fill(1);
        }

        Lengths.CopyTo(GroupLengths);
        frame.Rules.PoolAll(GroupLengths);
        Span<double> limits = Limits, lengths = GroupLengths;
        ReadOnlySpan<double> weights = frame.Rules.Weights;
        limits.Fill(double.PositiveInfinity);
        foreach (int column in frame.Rules.AllowedRows)
        {
            limits[column] = weights[column] / lengths[column];
            HasFreeRows |= weights[column] == 0;
        }

        return scope;
    }

    /// <summary>An α from which on Z is zero. Where every α is one, or on the simplex none is, it is just of the right size.</summary>
    public double LargestAlpha()
    {
        using Workspace.Scope scope = context.Workspace.Open();
        double level = Starts<T>.LargestAlpha(_frame.A, Lengths, _frame.Rules, context.Workspace.AdjointOf(system.YAdjoint), context.Algebra);
        return level > 0 ? level / _frame.Y.Scale : _matrixNorm * _matrixNorm;
    }

    /// <summary>J for a value of ½‖ÂZ − Y‖² + Σ t‖z‖.</summary>
    public double? InCallersUnits(double? value, double alpha) => value * (1 / (Level(alpha) * _frame.Y.Scale));

    /// <summary>For the set as it stands, in new scratch.</summary>
    public LassoPenalty<T> PenaltyAt(double alpha)
    {
        Span<double> thresholds = context.Workspace.Span<double>(set.Count), units = context.Workspace.Span<double>(set.Count);
        Block<T>? shares = _frame.Rules.Signs == Signs.Simplex ? context.Workspace.Matrix<T>(1, set.Count) : null;
        RowRules rules = set.ToFrame().Rules;
        ReadOnlySpan<double> weights = rules.Weights, lengths = Lengths;
        ReadOnlySpan<int> columns = set.Columns;
        double level = Level(alpha);
        for (int place = 0; place < columns.Length; place++)
        {
            double length = lengths[columns[place]];
            (thresholds[place], units[place]) = (level * (weights[place] / length), length / level);
            shares?.Row(0)[place] = Scalar.From<T>(1 / (length * _frame.Y.Scale));
        }

        return new LassoPenalty<T>(rules, context.Algebra) { Thresholds = thresholds, Units = units, Shares = shares };
    }

    /// <summary>After a pass, gives each column its group's correlation: ‖AᴴR‖ over ‖A‖, on the group's columns.</summary>
    public void PoolReading()
    {
        if (_frame.Rules.HasGroups)
        {
            Span<double> correlations = readings.Correlations(0);
            TensorPrimitives.Multiply(correlations, Lengths, correlations);
            TensorPrimitives.Divide(correlations, GroupLengths, correlations);
            _frame.Rules.PoolAll(correlations);
        }
    }

    /// <summary>Checks the first reading, over all columns.</summary>
    public LassoCheck Check(double alpha)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        LassoPenalty<T> onSet = PenaltyAt(alpha);
        (double penalty, double violation) = (onSet.Value(readings.ZAdjoint), onSet.Violation(readings.ZAdjoint, readings.Slopes));
        (double level, double largestRatio) = (Level(alpha), 1);
        ReadOnlySpan<double> limits = Limits, correlations = readings.Correlations(0);
        for (int column = 0; column < limits.Length; column++)
        {
            double threshold = level * limits[column];
            if (correlations[column] > threshold)
            {
                double excess = set.Holds(column) ? 0 : (correlations[column] - threshold) * GroupLengths[column] / level;
                violation += excess * excess / _frame.Rules.GroupSize(column);
                largestRatio = Math.Max(largestRatio, correlations[column] / threshold);
            }
        }

        // The optimality is over the J of the problem at unit scale, as for every other penalty.
        double residualSquared = readings.Residual.SquaredNorm();
        double objective = (penalty + (0.5 * residualSquared)) / level * _matrixNorm / Iterate<T>.SignalNormOf(_frame);
        double optimality = violation == 0 ? 0 : violation / objective;
        context.Trace?.Optimality.Add((context.Iterations, optimality));
        bool hasDual = !HasFreeRows && onSet.Shares is null && double.IsFinite(largestRatio);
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
            ReadOnlySpan<double> limits = Limits, correlations = readings.Correlations(index);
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
