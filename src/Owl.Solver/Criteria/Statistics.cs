namespace Owl.Solver.Criteria;

/// <summary>The tests that tell a row, or a fit, from noise.</summary>
/// <param name="Choices">How many groups there are to choose from.</param>
/// <param name="Dimension">The rank of A.</param>
/// <param name="Signals">The columns of the Y being fitted.</param>
/// <param name="Parts">The degrees of freedom in one entry: 2 if it is complex.</param>
internal readonly record struct Statistics(int Choices, int Dimension, int Signals, int Parts)
{
    // How many nats likelier than no rows at all a fit must be, to count as more than chance.
    public const double ClearEvidence = 7;

    /// <summary>The chance that noise earns a group.</summary>
    public double FalseAlarm { get; init; } = RecoveryOptions.DefaultFalseAlarm;

    /// <summary>How many looks share that chance: 2 where the signals have been reduced, since the <see cref="RowTest"/> then looks at all of them too.</summary>
    public int Looks { get; init; } = 1;

    /// <summary>
    /// The evidence needed when the noise is unknown. A dense X also has some rows stronger than others, which earns a little
    /// for each entry.
    /// </summary>
    public double StrongEvidence => ClearEvidence + (0.15 * Parts * Signals * Dimension);

    /// <summary>The most that the best of all false rows is likely to gain, in units of the variance.</summary>
    public double RowLimit => GroupLimit(1);

    /// <summary>The same for groups that take up so many dimensions.</summary>
    public double GroupLimit(double dimensions) =>
        Signals * dimensions * Tails.Limit(Parts * Signals * dimensions, double.PositiveInfinity, Math.Log(Looks * Math.Max(1, Choices) / FalseAlarm));

    /// <summary>About what the best so many of all false rows gain on average, in units of the variance.</summary>
    public double MeanOfBest(int count)
    {
        // Their mean is near the quantile with 1/e of their share above it. Wilson and Hilferty's cube turns a normal one into that of χ².
        double squared = 2 * Math.Log(Math.E * Math.Max(Choices, 4.0 * count) / count), deviations = Math.Sqrt(squared - Math.Log(2 * Math.PI * squared));
        double spread = 2.0 / (9 * Parts * Signals);
        return Signals * Math.Pow(1 - spread + (deviations * Math.Sqrt(spread)), 3);
    }

    /// <summary>The largest squared residual that noise alone is likely to leave beside this many dimensions, in units of the variance.</summary>
    public double FitLimit(double size)
    {
        const double Level = 6, LevelError = 1.08;
        double freedom = (double)Parts * Signals * Math.Max(0, Dimension - size);
        return LevelError * (freedom + (2 * Math.Sqrt(freedom * Level)) + (2 * Level)) / Parts;
    }

    /// <summary>
    /// The log of how much likelier Y is with so many groups, which span <paramref name="size"/> dimensions, than with none. Rows and
    /// noise are Gaussian, of unknown sizes. It charges for the choice among all supports, so a dense fit gets no credit.
    /// </summary>
    public double Evidence(double size, int chosen, double squaredResidual, double squaredSignal)
    {
        if (size == 0)
        {
            return 0;
        }

        double spare = Dimension - size, mean = squaredSignal / Dimension;
        double noise = spare > 0 ? Math.Min(squaredResidual / spare, mean) : mean;
        double fitted = Math.Max((squaredSignal - squaredResidual) / size, mean);
        return (-0.5 * Parts * Signals * ((spare * Math.Log(noise / mean)) + (size * Math.Log(fitted / mean)))) - Tails.LogChoices(Choices, chosen);
    }
}
