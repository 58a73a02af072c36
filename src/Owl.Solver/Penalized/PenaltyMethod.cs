using Owl.Solver.Problems;
using Owl.Solver.Weights;

namespace Owl.Solver.Penalized;

/// <summary>Minimises the penalty in the form that the request asks for: at an α, under a noise level, exactly, or to a count.</summary>
internal sealed class PenaltyMethod<T> : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    // An exact fit is approached from these relative misfits, each followed by a refit.
    private const double FirstExactAim = 0.01;
    private const int ExactAims = 3;
    private const int CountSearches = 7;

    // Any M columns fit exactly, so that many rows recover nothing, unless M is too small for fewer.
    private const int FewestDenseRows = 3;

    private readonly Problem<T> _problem;
    private readonly Iterate<T> _iterate;
    private readonly ScaledSolve<T> _scaled;
    private readonly IPath _path;
    private readonly int _mostUnreduced;
    private readonly double _gamma;
    private readonly double _tolerance;

    public PenaltyMethod(Problem<T> problem, SolverMethod method)
    {
        (_problem, _iterate) = (problem, new Iterate<T>(problem));
        var iteration = new ProximalIteration<T>(problem, _iterate);

        // The reweighted step has no low-rank form, so it must never see a K whose K×K matrices would pass NK.
        _mostUnreduced = method == SolverMethod.OwlPaper ? int.MaxValue : 2 * problem.Atoms.Count;
        _scaled = new ScaledSolve<T>(problem, _iterate, iteration, _mostUnreduced);
        Reweighted = new ReweightedIteration<T>(problem, _iterate);
        _path = method == SolverMethod.OwlPaper ? new PublishedPath<T>(problem, _iterate, iteration) : new ReweightedPath<T>(problem, _iterate, Reweighted, iteration);
        _gamma = method == SolverMethod.L21 ? 1 : problem.Options.Gamma ?? (Scalar.IsSingle<T>() ? 1e-4 : 1e-6);
        _tolerance = problem.Options.Tolerance ?? (Scalar.IsSingle<T>() ? 1e-3 : method == SolverMethod.L21 ? 1e-7 : 1e-6);
    }

    public Iterate<T> Iterate => _iterate;

    public ReweightedIteration<T> Reweighted { get; }

    public long ScratchBytes
    {
        get
        {
            (long n, long m) = (_problem.Atoms.Count, _problem.Atoms.Dimension);
            long k = Math.Min(_problem.MaxSignals, _problem.Options.ReduceSignals ? m : _mostUnreduced);
            return Sizes.Bytes<T>(Iterate<T>.ScratchElements(n, m, k)
                + ProximalIteration<T>.ScratchElements(n, m, k, _problem.Options.WeightForm)
                + (_path is ReweightedPath<T> ? ReweightedIteration<T>.ScratchElements(n, m, k) + (3 * n * k) : 0)
                + LeastSquares<T>.ScratchElements(n, m, _problem.MaxSignals) + (n * (m + _problem.MaxSignals + 8)));
        }
    }

    private Signals<T> Signals => _problem.Signals;

    public SolveReport Solve()
    {
        if (_problem.Request.Alpha is { } alpha)
        {
            return SolveAtAlpha(alpha);
        }

        if (_problem.Request.Count is { } count)
        {
            return SolveToCount(count);
        }

        double delta = _problem.AllowedMisfit();
        SolveReport report;
        if (_problem.IsOutOfReach(delta))
        {
            _problem.Refit(_problem.Rules.AllowedRows);
            report = new SolveReport { Status = SolveStatus.NoFit };
        }
        else
        {
            double inside = Math.Sqrt(Math.Max(0, (delta * delta) - Signals.OutsideSquared));
            report = inside <= _problem.ExactResidual ? SolveExactly() : SolveWithin(inside, _problem.Request.IsTolerance, _problem.Request.WarmStart);
        }

        bool rankDisagrees = report.SignalRank <= _problem.Request.Rank && NoiseModel.Choose(_problem).RankDisagrees;
        return report with { NoiseLevel = delta / Signals.Scale, RankDisagrees = rankDisagrees };
    }

    private SolveReport SolveAtAlpha(double alpha)
    {
        bool warm = _scaled.Begin(Math.Min(_problem.Request.Rank ?? int.MaxValue, Signals.Values.Length), _problem.Request.WarmStart);
        var units = PenaltyUnits.FromCallers(_gamma, _scaled.SolutionScale);
        _iterate.Alpha = Math.Clamp(_scaled.ScaledAlpha(alpha, units), 1e-30, 1e30);
        return _scaled.Finish(_path.Run(null, units.ScaledGamma, warm, _tolerance), units);
    }

    private SolveReport SolveWithin(double delta, bool isTolerance, bool warm)
    {
        var reduction = Reduction.Plan(_problem, delta, isTolerance);
        warm = _scaled.Begin(reduction.Rank, warm);
        SolveStatus status = _path.Run(reduction.Band.Times(1 / _scaled.SignalNorm), _gamma, warm, _tolerance);
        return _scaled.Finish(status, PenaltyUnits.FromScaled(_gamma, _scaled.SolutionScale));
    }

    private SolveReport SolveExactly()
    {
        bool warm = _scaled.Begin(Signals.Values.Length, _problem.Request.WarmStart);
        var band = FitBand.Around(FirstExactAim * Math.Sqrt(_iterate.Y.SquaredNorm()));
        for (int aim = 1; ; aim++, warm = true, band = band.Times(0.1))
        {
            SolveReport report = _scaled.Finish(_path.Run(band, _gamma, warm, _tolerance), PenaltyUnits.FromScaled(_gamma, _scaled.SolutionScale));
            bool isUnique = Refits<T>.CloseTheGap(_problem), isExact = Math.Sqrt(_problem.AnswerMisfitSquared()) <= _problem.ExactResidual;
            if (report.Status is not (SolveStatus.Converged or SolveStatus.Stalled) || (isExact && isUnique) || aim == ExactAims)
            {
                // The refit has left the penalised problem behind, so its J no longer describes the answer.
                bool isDense = _problem.Answer.Rows.Length >= Math.Max(_problem.Atoms.Measurements, FewestDenseRows) && !_problem.Request.IsTolerance;
                SolveStatus status = (report.Status == SolveStatus.Converged && !isExact) || (isDense && report.Status is SolveStatus.Converged or SolveStatus.Stalled) ? SolveStatus.NoSparseFit
                    : report.Status == SolveStatus.Stalled && isExact && isUnique ? SolveStatus.Converged
                    : report.Status;
                return report with { Status = status, Objective = null, Alpha = null, Optimality = null };
            }
        }
    }

    // Bisects on δ for an answer with as many rows as wanted, and keeps the best fit by any answer's largest rows.
    private SolveReport SolveToCount(int count)
    {
        Span<int> best = _problem.Workspace.Span<int>(count), rows = _problem.Workspace.Span<int>(count);
        double high = Math.Sqrt(Signals.InsideSquared), bestMisfit = double.PositiveInfinity;
        double low = Math.Sqrt(Math.Max(Signals.TailSquared(Math.Min(count, Signals.Values.Length)), _problem.UnreachableSquared()));
        low = Math.Max(low / FitBand.Above, 1e-3 * high);
        (int bestCount, SolveReport bestReport) = (0, default);
        for (int search = 0; search < CountSearches; search++)
        {
            using Workspace.Scope scope = _problem.Workspace.Open();
            double delta = Math.Sqrt(low * high);
            SolveReport report = SolveWithin(delta, isTolerance: true, warm: false);
            int found = _problem.Answer.Rows.Length, taken = Refits<T>.LargestIndependentRows(_problem, _iterate.HasUnitColumns, rows);
            _problem.Refit(rows[..taken]);
            double misfit = _problem.AnswerMisfitSquared();
            if (misfit < bestMisfit)
            {
                (bestMisfit, bestCount, bestReport) = (misfit, taken, report);
                rows.CopyTo(best);
            }

            if (found == count || Math.Sqrt(misfit) <= _problem.ExactResidual || _problem.Interruption is not null)
            {
                break;
            }

            (low, high) = taken == count ? (delta, high) : (low, delta);
        }

        _problem.Refit(best[..bestCount]);
        bool isShort = bestCount < count && bestReport.Status == SolveStatus.Converged;
        SolveStatus status = _problem.Interruption ?? (!isShort ? bestReport.Status
            : Math.Sqrt(bestMisfit) <= _problem.ExactResidual ? SolveStatus.RankReached : SolveStatus.NoSparseFit);
        return new SolveReport { Status = status, SignalRank = bestReport.SignalRank };
    }
}
