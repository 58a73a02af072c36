using Owl.Solver.Problems;
using Owl.Solver.Subsets;

namespace Owl.Solver.Recovery;

/// <summary>
/// Confirms that a warm start's rows, which this solver found last time, still explain Y. It tests them on Y as it is,
/// with the rank and noise from before, so it needs no singular values and no search.
/// </summary>
internal sealed class Tracker<T>(Problem<T> problem, SubsetSearch<T> search)
    where T : unmanaged, INumberBase<T>
{
    private readonly int[] _rows = new int[problem.Atoms.Count];
    private SolveReport _last;
    private int _count;
    private int _signals;

    public void Remember(SolveReport report)
    {
        (_last, _count, _signals) = (report, problem.Answer.Rows.Length, problem.Signals.Full.Columns);
        problem.Answer.Rows.CopyTo(_rows);
        _rows.AsSpan(0, _count).Sort();
    }

    /// <summary>Null if anything has changed, or may have.</summary>
    public SolveReport? TryConfirm()
    {
        ReadOnlySpan<int> rows = problem.Answer.Rows;
        Block<T> y = problem.Signals.Full;
        if (_last is not { Status: SolveStatus.Converged, NoiseDisagrees: false, RankDisagrees: false, NoiseLevel: { } lastNoise } || !rows.SequenceEqual(_rows.AsSpan(0, _count))
            || _count == 0 || _count >= y.Rows || y.Columns > y.Rows || problem.Request.Count is not null || problem.Rules.Required.Length > 0)
        {
            return null;
        }

        using Workspace.Scope scope = problem.Workspace.Open();
        double noise = problem.Request.NoiseLevel ?? (lastNoise * Math.Sqrt((double)y.Columns / _signals));
        double variance = Math.Pow(noise * problem.Signals.Scale, 2) / problem.Atoms.Measurements / y.Columns, exact = problem.ExactResidual * problem.ExactResidual;
        var statistics = new Statistics(problem.Rules.AllowedRows.Length, y.Rows, y.Columns, problem.Signals.Parts);

        // What lies outside the range of a tall A is misfit too, whichever rows are chosen.
        double outsideLimit = variance * (statistics with { Dimension = problem.Atoms.Measurements }).FitLimit(y.Rows);
        if (problem.Signals.OutsideSquared > Math.Max(exact, outsideLimit))
        {
            return null;
        }

        search.Reset(problem.Algebra, problem.Atoms.Rows, y, problem.Rules.Allowed, _count + 1, exchanges: false);
        search.Start(rows, 0, exchanges: false);

        Subset<T> subset = search.Subset;
        double threshold = Math.Max(exact, variance * statistics.RowLimit), weakest = subset.RemovalCost(subset.CheapestRemoval());
        bool fits = subset.SquaredResidual <= Math.Max(exact, variance * statistics.FitLimit(_count));
        if (!fits || subset.Count < _count || weakest <= 2 * threshold || search.Table.BestAddition().Gain > threshold)
        {
            return null;
        }

        problem.Answer.Values.CopyFrom(subset.Coefficients);
        return _last with { Method = SolverMethod.Auto, NoiseLevel = noise, IsCertified = _last.IsCertified && weakest * NearestOther() > 1.5 * threshold };
    }

    // Exchanging a row for another costs at least its own removal times the other's squared distance from the rows.
    private double NearestOther()
    {
        double nearest = 1;
        foreach (int row in problem.Rules.AllowedRows)
        {
            double distance = Scalar.Real(search.Table.Distances[row]);
            nearest = distance < nearest && !search.Subset.Chosen.Contains(row) ? distance : nearest;
        }

        return nearest;
    }
}
