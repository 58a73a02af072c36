namespace Owl.Solver.Criteria;

/// <summary>How one support stands, by which it is compared with others.</summary>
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

    /// <inheritdoc cref="SolveReport.IsPlain"/>
    public bool IsPlain { get; init; }

    /// <summary>Who found it.</summary>
    public SolverMethod Route { get; private init; }

    public static Candidate Of(in Criterion criterion, in Fit fit, Doubt doubt, SolverMethod route)
    {
        bool hasCount = criterion.Count is not null;
        bool fits = criterion.IsGuess(fit) ? fit.Size > 0 : criterion.Fits(fit);
        return new Candidate
        {
            Size = fit.Size,
            SquaredResidual = fit.SquaredResidual,
            Variance = criterion.Variance is null && criterion.IsExact(fit) ? 0 : criterion.VarianceOf(fit),
            Cost = CostOf(criterion, fit, fits),
            Fits = hasCount || fits,
            IsRecovery = hasCount || (fits && criterion.IsSparse(fit)),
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

    private static double CostOf(in Criterion criterion, in Fit fit, bool fits)
    {
        if (criterion.Count is not null)
        {
            // A larger group takes more noise off the residual, so what counts is the residual for each degree of freedom that is left.
            const double LeastShare = 0.1;
            double share = 1 - ((fit.Dimensions - fit.Size) / Math.Max(1, criterion.Statistics.Dimension - fit.Size));
            return (criterion.IsExact(fit) ? criterion.ExactSquared : fit.SquaredResidual / Math.Max(LeastShare, share)) + (criterion.ExactSquared * fit.Dimensions);
        }

        if (criterion.Variance is null || !fits)
        {
            return -criterion.Evidence(fit);
        }

        double residual = criterion.IsExact(fit) ? 0 : fit.SquaredResidual;
        return residual + (fit.Size * criterion.Threshold(fit, fit.Dimensions / Math.Max(1, fit.Size)));
    }
}
