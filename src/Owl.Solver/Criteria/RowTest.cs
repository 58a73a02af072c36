namespace Owl.Solver.Criteria;

/// <summary>What a fit loses without some rows, in units of its own misfit.</summary>
/// <param name="Along">In the directions of the signal.</param>
/// <param name="Beside">In all others.</param>
/// <param name="Dimensions">How many dimensions of each signal those rows span.</param>
internal readonly record struct Worth(double Along, double Beside, int Dimensions)
{
    /// <summary>Its ratio to a bound, in the look where that is larger.</summary>
    public double Over(in Worth bound) => Math.Max(Along / bound.Along, Beside / bound.Beside);
}

/// <summary>
/// The one test of whether rows are needed: their loss against an F bound. A weak row that moves with the others stands out best in the
/// signal's few directions, and a faint source of its own only in the others. So the test looks at both, with half the false alarm for each.
/// </summary>
internal readonly record struct RowTest
{
    /// <summary>A row that passes by this factor stands out. Chance is nowhere near it, even if the model of the misfit is a little wrong.</summary>
    public const double ClearMargin = 2.5;

    /// <summary>Rows that fit a flaw of the model gain ever less, down to the noise. A set whose weakest passes by this factor has none.</summary>
    public const double FarMargin = 2 * ClearMargin;

    /// <summary>The degrees of freedom in one entry.</summary>
    public required int Parts { get; init; }

    /// <summary>The dimensions that the fit leaves to the residual of each signal.</summary>
    public required double Spare { get; init; }

    /// <summary>K.</summary>
    public required int Signals { get; init; }

    /// <summary>How many directions of the fit stand above the noise.</summary>
    public required int Rank { get; init; }

    /// <summary>How many independent ones those amount to, if the misfit is correlated across them.</summary>
    public required double EffectiveAlong { get; init; }

    /// <summary>The same for the other directions.</summary>
    public required double EffectiveBeside { get; init; }

    /// <summary>The mean variance in the signal's directions, over that of the noise.</summary>
    public required double Excess { get; init; }

    public required bool IsNoiseKnown { get; init; }

    /// <summary>Whether the other directions are fewer than they seem, by more than the one that centring takes.</summary>
    public bool IsCorrelatedBeside => EffectiveBeside < Math.Min(0.9 * (Signals - Rank), Signals - Rank - 1.5);

    /// <summary>The loss over the most that chance gives once in e to the power of the level. Above 1, the rows are needed.</summary>
    public double Margin(in Worth loss, double level) => loss.Over(Bound(loss, level));

    /// <summary>The most that chance makes such rows lose in each look. It rises with their loss, to that of an infinite one.</summary>
    public Worth Bound(in Worth loss, double level)
    {
        int beside = Signals - Rank;
        level += Rank > 0 && beside > 0 ? Math.Log(2) : 0;

        return new Worth(Bound(Rank, EffectiveAlong, loss.Dimensions, MeasuredShare(loss), level), Bound(beside, EffectiveBeside, loss.Dimensions, IsNoiseKnown ? 0 : 1, level), loss.Dimensions);
    }

    /// <summary>Minus the logarithm of the chance of so large a loss, added up over the looks, and how many those are.</summary>
    public (double Surprise, int Looks) Surprise(in Worth loss)
    {
        double along = Surprise(loss.Along, Rank, EffectiveAlong, loss.Dimensions, MeasuredShare(loss));
        double beside = Surprise(loss.Beside, Signals - Rank, EffectiveBeside, loss.Dimensions, IsNoiseKnown ? 0 : 1);
        return (along + beside, Math.Sign(Rank) + Math.Sign(Signals - Rank));
    }

    /// <summary>The loss of rows that are still in the residual, as it will be once the misfit is measured without them.</summary>
    public Worth OnceFitted(in Worth gain)
    {
        double spare = Spare, left = Math.Max(0, spare - gain.Dimensions);
        double Factor(double gained, int directions) => left / Math.Max(spare - (gained / Math.Max(1, directions)), 1e-9 * spare);
        double along = Factor(gain.Along, Rank), beside = Factor(gain.Beside, Signals - Rank);
        return gain with { Along = gain.Along * (IsNoiseKnown || Rank < Signals ? Math.Min(along, Excess) : along), Beside = gain.Beside * (IsNoiseKnown ? 1 : beside) };
    }

    // Without the rows, their loss would count as an error in A. That share of the variance is measured in the signal's directions alone.
    private double MeasuredShare(in Worth loss)
    {
        double ifDropped = Excess * (Spare + (loss.Along / Math.Max(1, Rank))) / (Spare + loss.Dimensions), errorShare = Math.Max(0, 1 - (1 / ifDropped));
        return Math.Min(1, (errorShare * errorShare) + (IsNoiseKnown ? 0 : (double)Rank / Signals));
    }

    private double Surprise(double loss, int directions, double effective, int dimensions, double measuredShare) => directions == 0
        ? 0
        : Tails.SurpriseOf(loss / directions / dimensions, Parts * effective * dimensions, Parts * effective * Math.Max(Spare, 0.5) / measuredShare);

    // The variance is uncertain as far as it was measured from the residual of these directions.
    private double Bound(int directions, double effective, int dimensions, double measuredShare, double level) => directions == 0
        ? double.PositiveInfinity
        : directions * dimensions * Tails.Limit(Parts * effective * dimensions, Parts * effective * Math.Max(Spare, 0.5) / measuredShare, level);
}
