using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Penalties;

/// <summary>Carries a problem to unit scale and back for <see cref="SplitLasso{T}"/> and, under Z ≥ 0, for <see cref="PositiveOwl{T}"/>.</summary>
internal sealed class SplitMinimizer<T>
    where T : unmanaged, INumberBase<T>
{
    private const int MostAlphas = 40;
    private const double SearchTolerance = 1e-4;

    // A misfit is out of reach once an α that is several times lower leaves this share of it.
    private const double Unmoved = 0.995;

    private readonly Context<T> _context;
    private readonly Iterate<T> _iterate;
    private readonly SplitLasso<T> _lasso;
    private readonly PositiveOwl<T> _owl;
    private readonly double _gamma;
    private readonly double _tolerance;
    private Frame<T> _frame;
    private bool _isReduced;

    public SplitMinimizer(Context<T> context, GroupMap groups, SolverMethod method)
    {
        (_context, _iterate) = (context, new Iterate<T>(context));
        (_lasso, _owl) = (new SplitLasso<T>(context, _iterate, groups), new PositiveOwl<T>(context, _iterate));
        _gamma = Minimizer<T>.GammaOf(context.Options, method);
        _tolerance = Minimizer<T>.ToleranceOf(context.Options, method);
    }

    public long ScratchElements
    {
        get
        {
            (long n, _, long k) = _context.Shape;
            long m = _context.Shape.Dimension, owl = _gamma < 1 ? PositiveOwl<T>.ScratchElements(Math.Min(n, 4 * m), m, k) : 0;
            return Iterate<T>.ScratchElements(n, m, k) + Math.Max(SplitLasso<T>.ScratchElements(n, m, k), owl);
        }
    }

    /// <summary>At the iterate's scale, an α from which on Z is zero, or as flat as its sums allow.</summary>
    public double LargestAlpha =>
        Math.Sqrt(_iterate.Rules.Groups.Largest) * Math.Max(Starts<T>.LargestCorrelation(_context, _iterate), _frame.Spectrum.Rank == 0 ? Total ?? 0 : 0);

    private double SolutionScale => _iterate.SolutionScale(_frame);

    private double? Total => _context.Options.SumToOne ? 1 / SolutionScale : null;

    /// <summary>Starts at Z = 0, with storage that the scope owns.</summary>
    /// <param name="frame">The problem.</param>
    /// <param name="rank">How many directions of Y to keep. Under Z ≥ 0 it must be null, for Y as it is.</param>
    /// <param name="unitColumns">Whether every column of A counts as having unit length.</param>
    public Workspace.Scope Open(in Frame<T> frame, int? rank, bool unitColumns) =>
        Open(frame, rank is { } kept ? frame.Spectrum.Reduced(kept) : frame.Y.Inside, rank is not null, unitColumns);

    /// <summary>The same for some of the signals. Only <see cref="Ranking"/> can then be read.</summary>
    public Workspace.Scope OpenSample(in Frame<T> frame, Block<T> y) => Open(frame, y, isReduced: false, unitColumns: !_context.Options.SumToOne);

    public void Resume(in Start<T> start)
    {
        if (!start.Exists)
        {
            return;
        }

        _iterate.Read(start, _isReduced ? _frame.Spectrum : null);
        if (_context.Options.NonNegative)
        {
            _iterate.Z.ClipBelowZero();
        }
    }

    /// <summary>Minimises the caller's own J.</summary>
    public SolveReport AtAlpha(double alpha, Answer<T> answer)
    {
        var units = PenaltyUnits.FromCallers(_gamma, SolutionScale);
        _iterate.SetCallersAlpha(_frame, alpha, units);
        return Finish(null, units, answer) with { Alpha = alpha };
    }

    /// <summary>The same at an α in the iterate's scale.</summary>
    public SolveReport AtScaledAlpha(double alpha, Answer<T> answer)
    {
        _iterate.Alpha = alpha;
        return Finish(null, PenaltyUnits.FromScaled(_gamma, SolutionScale), answer);
    }

    /// <summary>Minimises J at an α that puts the misfit near this one, which is in the units of the signals.</summary>
    public SolveReport Within(double misfit, Answer<T> answer)
    {
        var band = FitBand.Around(misfit / _iterate.SignalNorm);
        bool isInReach = TryReach(band);
        SolveReport report = Finish(isInReach ? band.Target : null, PenaltyUnits.FromScaled(_gamma, SolutionScale), answer);
        bool misses = report.Status is SolveStatus.Converged or SolveStatus.Stalled && _iterate.Misfit() > band.High;
        return !misses ? report : report with { Status = isInReach ? SolveStatus.Stalled : SolveStatus.NoFit };
    }

    /// <summary>The rows of ℓ2,1's answer within this misfit, the largest first, in new scratch.</summary>
    public Span<int> Ranking(double misfit)
    {
        TryReach(FitBand.Around(misfit / _iterate.SignalNorm));
        Span<int> rows = _context.Workspace.Span<int>(_iterate.Count);
        Span<double> norms = _context.Workspace.Span<double>(rows.Length);
        RowKernels.SumSquares(_iterate.Z.View, norms);
        Ordering.Descending(norms, rows, _context.Workspace);
        foreach (ref int row in rows)
        {
            row = _iterate.Active[row];
        }

        return rows;
    }

    // ℓ2,1 is the same problem at any scale of A, so it can do without ‖A‖₂.
    private Workspace.Scope Open(in Frame<T> frame, Block<T> y, bool isReduced, bool unitColumns)
    {
        (_frame, _isReduced) = (frame, isReduced);
        _lasso.Reset();
        double? matrixNorm = _gamma < 1 ? null : unitColumns ? 1 : TensorPrimitives.Max(frame.A.Lengths);
        return _iterate.Open(frame, y, unitColumns, matrixNorm);
    }

    // Lowers α until ℓ2,1's misfit is in the band, and bisects if it passes it. False if no α gives so little.
    private bool TryReach(FitBand band)
    {
        (double low, double high, double last) = (0, LargestAlpha, double.PositiveInfinity);
        (double top, _iterate.Alpha) = (high, high / 4);
        for (int attempt = 0; attempt < MostAlphas && _context.MayGoOn; attempt++)
        {
            _lasso.Run(Total, Math.Max(_tolerance, SearchTolerance));
            double misfit = _iterate.Misfit();
            bool isAbove = misfit > (band.Target + band.High) / 2;
            if (!isAbove && (misfit >= (band.Low + band.Target) / 2 || high < 1.02 * low))
            {
                return true;
            }

            if (isAbove && low == 0 && misfit > Unmoved * last && _iterate.Alpha < 1e-3 * top)
            {
                return misfit <= band.High;
            }

            (low, high, last) = isAbove ? (low, _iterate.Alpha, misfit) : (_iterate.Alpha, high, last);
            _iterate.Alpha = low > 0 ? Math.Sqrt(low * high) : high * Math.Clamp(band.Target / misfit, 0.1, 0.4);
        }

        return true;
    }

    private SolveReport Finish(double? misfit, PenaltyUnits units, Answer<T> answer)
    {
        bool isOwl = units.ScaledGamma < 1;
        SolveStatus status = _lasso.Run(Total, isOwl ? Math.Max(_tolerance, SearchTolerance) : _tolerance);
        if (isOwl)
        {
            status = _owl.Run(Math.Max(units.ScaledGamma, PositiveOwl<T>.LeastGamma), misfit, Total, _tolerance);
        }

        _iterate.Write(answer, _isReduced ? _frame.Spectrum : null);
        answer.Save();
        double residual = answer.Residual(_frame.Instance) / _iterate.SignalNorm;
        return new SolveReport
        {
            Status = status,
            SignalRank = _isReduced ? _iterate.Y.Columns : _frame.Spectrum.Rank,
            Objective = units.Factor * ((isOwl ? _owl.Penalty : _lasso.Penalty) + (residual * residual / (2 * _iterate.Alpha))),
            Alpha = _iterate.CallersAlpha(_frame, units),
            Gamma = units.CallersGamma,
            Optimality = !isOwl ? _lasso.Optimality : double.IsFinite(_owl.Change) ? _owl.Change : null,
            DualityGap = isOwl ? null : units.Factor * _lasso.DualityGap,
        };
    }
}
