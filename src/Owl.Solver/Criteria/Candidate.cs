namespace Owl.Solver.Criteria;

/// <summary>The verdicts on one support, by which it is compared with others.</summary>
internal readonly record struct Candidate
{
    public int Size { get; private init; }

    public double SquaredResidual { get; private init; }

    /// <summary>The noise that it was judged against.</summary>
    public double Variance { get; private init; }

    /// <summary>Lower is better, among those that fit and among those that do not.</summary>
    public double Cost { get; init; }

    /// <summary>Whether it meets the goal's misfit. With a count, any does.</summary>
    public bool Fits { get; private init; }

    /// <summary>Whether it fits, and not by chance.</summary>
    public bool IsRecovery { get; private init; }

    public Doubt Doubt { get; private init; }

    /// <summary>Whether some other column lies close to the span of its own.</summary>
    public bool HasNearColumns { get; init; }

    /// <summary>Who found it.</summary>
    public SolverMethod Route { get; private init; }

    public static Candidate Of(in Standard standard, in Fit fit, Doubt doubt, SolverMethod route)
    {
        bool hasCount = standard.Count is not null;
        bool fits = standard.IsGuess(fit) ? fit.Size > 0 : FitVerdict.Fits(standard, fit);
        return new Candidate
        {
            Size = fit.Size,
            SquaredResidual = fit.SquaredResidual,
            Variance = standard.Variance is null && standard.IsExact(fit) ? 0 : standard.VarianceOf(fit),
            Cost = CostOf(standard, fit, fits),
            Fits = hasCount || fits,
            IsRecovery = hasCount || (fits && FitVerdict.IsSparse(standard, fit)),
            Doubt = doubt,
            Route = route,
        };
    }

    public bool Beats(Candidate rival)
    {
        const double Tie = 1e-9;
        if (IsRecovery != rival.IsRecovery)
        {
            return IsRecovery;
        }

        return Fits != rival.Fits ? Fits : Cost < rival.Cost - (Tie * Math.Abs(rival.Cost));
    }

    private static double CostOf(in Standard standard, in Fit fit, bool fits)
    {
        if (standard.Count is not null)
        {
            return Math.Max(fit.SquaredResidual, standard.ExactSquared) + (standard.ExactSquared * fit.Size);
        }

        if (standard.Variance is null || !fits)
        {
            return -standard.Evidence(fit);
        }

        double residual = standard.IsExact(fit) ? 0 : fit.SquaredResidual;
        return residual + (fit.Size * RowVerdict.Threshold(standard, fit));
    }
}
