using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Penalties;

/// <summary>Carries one problem to unit scale and reduced signals, runs a path to a stationary point, and carries the answer back.</summary>
internal sealed class Minimizer<T> : IMinimizer<T>
    where T : unmanaged, INumberBase<T>
{
    // A start that leaves more than this share of Y would hold the iteration in the valley of another problem.
    private const double FarStart = 0.5;

    private readonly Context<T> _context;
    private readonly ProximalIteration<T> _published;
    private readonly IPath _path;
    private readonly int _mostUnreduced;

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
        (Gamma, Tolerance) = (method == SolverMethod.L21 ? 1 : context.Options.Gamma ?? GammaSchedule.DefaultLast<T>(), ToleranceOf(context.Options, method));
    }

    public Iterate<T> Iterate { get; }

    public double Gamma { get; }

    public double Tolerance { get; }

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

    public static double ToleranceOf(RecoveryOptions options, SolverMethod method) =>
        options.Tolerance ?? (Scalar.IsSingle<T>() ? 1e-3 : method == SolverMethod.L21 ? 1e-7 : 1e-6);

    public SolveReport? Solve(in Frame<T> frame, in Aim aim, in Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope scope = _context.Workspace.Open();
        return SolveInScope(frame, aim, start, answer);
    }

    /// <summary>The same, with storage in the present scope, so that <see cref="MeasureExcess"/> can follow.</summary>
    public SolveReport SolveInScope(in Frame<T> frame, in Aim aim, in Start<T> start, Answer<T> answer)
    {
        // A very wide Y is reduced whatever the options say, but then at its full rank, which loses nothing.
        Spectrum<T>? reducer = _context.Options.ReduceSignals || frame.Y.Count > _mostUnreduced ? frame.Spectrum : null;
        _ = Iterate.Open(frame, reducer?.Reduced(aim.Rank) ?? frame.Y.Inside, aim.UnitColumns);
        _ = _published.Open(frame.Spectrum.Rank);
        PenaltyUnits units = Iterate<T>.UnitsOf(frame, aim, Gamma, _context.Algebra);
        Iterate.SetCallersAlpha(aim.Alpha, units);
        SolveStatus status = _path.Run(aim.Band?.Times(1 / Iterate.SignalNorm), units.ScaledGamma, TryResume(start, reducer), Tolerance);

        // J, α and the optimality are those at the last γ, whatever stage was reached.
        Iterate.Gamma = units.ScaledGamma;
        _published.Run(double.PositiveInfinity, strict: true);
        bool ranItsCourse = status is SolveStatus.Converged or SolveStatus.Stalled or SolveStatus.IterationLimit;
        status = ranItsCourse && Escape<T>.IsUnderWay(_context, Iterate, _published) ? SolveStatus.Unbounded : status;
        return Iterate.Write(answer, reducer, aim, units, _published.Penalty) with { Status = status, Optimality = _published.Optimality };
    }

    /// <summary>
    /// After a solve on a working set: by how much each column of the whole A breaks the zero-row condition.
    /// Returns what those outside the set add to the optimality residual.
    /// </summary>
    public double MeasureExcess(in Frame<T> whole, WorkingSet<T> set, bool unitColumns, Span<double> excess)
    {
        Span<double> pulls = Starts<T>.Pulls(whole.A, unitColumns ? [] : whole.A.Lengths, whole.Rules, _published.Pull(), _context.Algebra);
        ReadOnlySpan<double> weights = whole.Rules.Weights;
        double violation = 0;
        foreach (int column in whole.Rules.AllowedRows)
        {
            excess[column] = (pulls[column] / Iterate.MatrixNorm / Iterate.Alpha) - weights[column];
            violation += excess[column] > 0 && !set.Holds(column) ? excess[column] * excess[column] / whole.Rules.GroupSize(column) : 0;
        }

        return violation > 0 ? violation / _published.Objective : 0;
    }

    // Puts the start into the iterate. False if there is none, or it is not worth following.
    private bool TryResume(in Start<T> start, Spectrum<T>? reducer)
    {
        if (!start.Exists)
        {
            return false;
        }

        Iterate.Read(start, reducer);
        if (start.IsUnfinished || Iterate.Misfit() <= FarStart * Math.Sqrt(Iterate.Y.SquaredNorm()))
        {
            return true;
        }

        Iterate.Clear();
        return false;
    }
}
