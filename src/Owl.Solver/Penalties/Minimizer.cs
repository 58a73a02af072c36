using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Penalties;

/// <summary>Carries one problem to unit scale and reduced signals, runs a path to a stationary point, and carries the answer back.</summary>
internal sealed class Minimizer<T>
    where T : unmanaged, INumberBase<T>
{
    // A start that leaves more than this share of Y would hold the iteration in the valley of another problem.
    private const double FarStart = 0.5;

    private readonly Context<T> _context;
    private readonly ProximalIteration<T> _published;
    private readonly IPath _path;
    private readonly int _mostUnreduced;
    private readonly double _gamma;
    private readonly double _tolerance;
    private bool _isReduced;

    public Minimizer(Context<T> context, SolverMethod method)
    {
        (_context, Iterate) = (context, new Iterate<T>(context));
        _published = new ProximalIteration<T>(context, Iterate);
        Reweighted = new ReweightedIteration<T>(context, Iterate);
        _path = method == SolverMethod.OwlPaper
            ? new PublishedPath<T>(context, Iterate, _published)
            : new ReweightedPath<T>(context, Iterate, Reweighted, _published);

        // The reweighted step has no low-rank form, so it must never see a K whose K×K matrices would pass NK.
        _mostUnreduced = method == SolverMethod.OwlPaper ? int.MaxValue : 2 * context.Shape.Columns;
        _gamma = GammaOf(context.Options, method);
        _tolerance = ToleranceOf(context.Options, method);
    }

    public Iterate<T> Iterate { get; }

    public double Gamma => _gamma;

    public double Tolerance => _tolerance;

    public ReweightedIteration<T> Reweighted { get; }

    public long ScratchElements
    {
        get
        {
            (long n, long m, long signals) = _context.Shape;
            long k = Math.Min(signals, _context.Options.ReduceSignals ? m : _mostUnreduced);
            long reweighted = _path is ReweightedPath<T> ? ReweightedIteration<T>.ScratchElements(n, m, k) + (3 * n * k) : 0;
            return Iterate<T>.ScratchElements(n, m, k) + ProximalIteration<T>.ScratchElements(n, m, k, _context.Options.WeightForm) + reweighted;
        }
    }

    public static double GammaOf(RecoveryOptions options, SolverMethod method) => method == SolverMethod.L21 ? 1 : options.Gamma ?? GammaSchedule.DefaultLast<T>();

    public static double ToleranceOf(RecoveryOptions options, SolverMethod method) =>
        options.Tolerance ?? (Scalar.IsSingle<T>() ? 1e-3 : method == SolverMethod.L21 ? 1e-7 : 1e-6);

    /// <summary>Sets up Y at this rank, or whole if the options say so, with storage that the scope owns.</summary>
    /// <remarks>A very wide Y is reduced whatever the options say, but then at its full rank, which loses nothing.</remarks>
    public Workspace.Scope Open(in Frame<T> frame, int rank, bool unitColumns)
    {
        _isReduced = _context.Options.ReduceSignals || frame.Y.Count > _mostUnreduced;
        Workspace.Scope scope = Iterate.Open(frame, _isReduced ? frame.Spectrum.Reduced(rank) : frame.Y.Inside, unitColumns);

        // This later scope ends with the first.
        _ = _published.Open(frame.Spectrum.Rank);
        return scope;
    }

    /// <summary>Puts the start into the iterate. False if there is none, or it is not worth following.</summary>
    public bool TryResume(in Frame<T> frame, in Start<T> start)
    {
        if (!start.Exists)
        {
            return false;
        }

        Iterate.Read(start, _isReduced ? frame.Spectrum : null);
        if (start.IsUnfinished || Iterate.Misfit() <= FarStart * Math.Sqrt(Iterate.Y.SquaredNorm()))
        {
            return true;
        }

        Iterate.Clear();
        return false;
    }

    /// <summary>Minimises the caller's own J.</summary>
    public SolveReport AtAlpha(in Frame<T> frame, double alpha, bool warm, Answer<T> answer)
    {
        var units = PenaltyUnits.FromCallers(_gamma, Iterate.SolutionScale(frame));
        Iterate.SetCallersAlpha(frame, alpha, units);
        SolveStatus status = _path.Run(null, units.ScaledGamma, warm, _tolerance);
        return Finish(frame, status, units, answer) with { Alpha = alpha };
    }

    /// <summary>Answers with Z = 0 on an empty working set, and leaves the iterate at γ = 1, where a column is likeliest to break its condition.</summary>
    public SolveReport ZeroAtAlpha(in Frame<T> frame, double alpha, Answer<T> answer)
    {
        var units = PenaltyUnits.FromCallers(_gamma, Iterate.SolutionScale(frame));
        Iterate.SetCallersAlpha(frame, alpha, units);
        Iterate.Gamma = 1;
        _published.Evaluate();
        answer.Set([]);
        double norm = frame.Y.Norm / frame.Y.Scale;
        return new SolveReport
        {
            Status = SolveStatus.Converged,
            SignalRank = Iterate.Y.Columns,
            Objective = norm * (norm / (2 * alpha)),
            Alpha = alpha,
            Gamma = units.CallersGamma,
            Optimality = 0,
        };
    }

    /// <summary>Minimises J at an α that puts the misfit in this band, which is in the units of the signals.</summary>
    public SolveReport Within(in Frame<T> frame, FitBand band, bool warm, Answer<T> answer)
    {
        SolveStatus status = _path.Run(band.Times(1 / Iterate.SignalNorm), _gamma, warm, _tolerance);
        return Finish(frame, status, PenaltyUnits.FromScaled(_gamma, Iterate.SolutionScale(frame)), answer);
    }

    /// <summary>
    /// After a solve on a working set: by how much each column of the whole A breaks the zero-row condition.
    /// Returns what those outside the set add to the optimality residual.
    /// </summary>
    public double MeasureExcess(in Frame<T> whole, WorkingSet<T> set, bool unitColumns, Span<double> excess)
    {
        using Workspace.Scope scope = _context.Workspace.Open();
        whole.A.Score(_published.Pull(), excess, _context.Algebra);
        ReadOnlySpan<double> lengths = whole.A.Lengths, weights = whole.Rules.Weights;
        double violation = 0;
        foreach (int column in whole.Rules.AllowedRows)
        {
            double length = unitColumns ? 1 : lengths[column];
            excess[column] = (Math.Sqrt(excess[column]) * length / Iterate.MatrixNorm / Iterate.Alpha) - weights[column];
            violation += excess[column] > 0 && !set.Holds(column) ? excess[column] * excess[column] : 0;
        }

        return violation > 0 ? violation / _published.Objective : 0;
    }

    // Reports J, α and the optimality at the last γ, whatever stage was reached.
    private SolveReport Finish(in Frame<T> frame, SolveStatus status, PenaltyUnits units, Answer<T> answer)
    {
        Iterate.Gamma = units.ScaledGamma;
        _published.Run(double.PositiveInfinity, strict: true);
        bool ranItsCourse = status is SolveStatus.Converged or SolveStatus.Stalled or SolveStatus.IterationLimit;
        bool escapes = ranItsCourse && Escape<T>.IsUnderWay(_context, Iterate, _published);
        Iterate.Write(answer, _isReduced ? frame.Spectrum : null);
        double misfit = (answer.MisfitSquared(frame.Instance) + frame.Y.OutsideSquared) / Iterate.SignalNorm / Iterate.SignalNorm;
        return new SolveReport
        {
            Status = escapes ? SolveStatus.Unbounded : status,
            SignalRank = Iterate.Y.Columns,
            Objective = units.Factor * (_published.Penalty + (misfit / (2 * Iterate.Alpha))),
            Alpha = Iterate.CallersAlpha(frame, units),
            Gamma = units.CallersGamma,
            Optimality = _published.Optimality,
        };
    }
}
