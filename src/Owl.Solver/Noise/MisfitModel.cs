using Owl.Solver.Criteria;

namespace Owl.Solver.Noise;

/// <summary>The a and b of Ω = aI + bZᴴZ.</summary>
/// <param name="Noise">a.</param>
/// <param name="Error">b.</param>
/// <param name="Gain">What b takes off twice the negative log-likelihood, for each degree of freedom of a signal.</param>
internal readonly record struct MisfitLevels(double Noise, double Error, double Gain);

/// <summary>The likelihood of a and b. In the eigenvectors of ZᴴZ the misfit's directions are independent, so it is a sum over those.</summary>
/// <param name="strengths">The eigenvalues, largest first.</param>
/// <param name="seen">The mean square of the misfit along each.</param>
/// <param name="total">Its sum over all the signals.</param>
/// <param name="signals">How many those are.</param>
/// <param name="least">The variance of rounding.</param>
internal readonly ref struct MisfitModel(ReadOnlySpan<double> strengths, ReadOnlySpan<double> seen, double total, int signals, double least)
{
    private const int Sections = 14;

    // The search is over the logarithm of the strongest direction's error beside its noise, from a share that no test could notice.
    private const double LeastLog = -4;

    private readonly ReadOnlySpan<double> _strengths = strengths;
    private readonly ReadOnlySpan<double> _seen = seen;
    private readonly double _beside = signals > seen.Length ? Math.Max(0, total - TensorPrimitives.Sum(seen)) : 0;

    /// <summary>With a given variance, only b is free.</summary>
    public MisfitLevels Likeliest(double? variance)
    {
        (double plain, double noise) = Cost(0, variance);
        if (_strengths.IsEmpty)
        {
            return new MisfitLevels(noise, 0, 0);
        }

        // Golden sections, up to where the error alone would leave more than is seen.
        const double Short = 0.381966;
        double quiet = Math.Max(least, variance ?? Math.Min(TensorPrimitives.Min(_seen), signals > _seen.Length ? _beside / (signals - _seen.Length) : total));
        (double low, double high) = (LeastLog, 1 + Math.Log(1 + (total / quiet)));
        double inner = low + (Short * (high - low)), cost = Cost(Math.Exp(inner), variance).Cost;
        for (int section = 0; section < Sections; section++)
        {
            double other = low + high - inner, otherCost = Cost(Math.Exp(other), variance).Cost;
            (inner, other, cost) = otherCost < cost ? (other, inner, otherCost) : (inner, other, cost);
            (low, high) = other < inner ? (other, high) : (low, other);
        }

        double ratio = Math.Exp(inner), level = Cost(ratio, variance).Noise;
        return cost < plain - 1e-9 ? new MisfitLevels(level, level * ratio / _strengths[0], plain - cost) : new MisfitLevels(noise, 0, 0);
    }

    /// <summary>Whether noise of the given variance could look like this, in the directions where no error in A can make up the difference.</summary>
    public bool Allows(double variance, in MisfitLevels likeliest, double freedom, double level)
    {
        int quiet = Math.Max(1, signals - (likeliest.Error > 0 ? Ordering.CountAbove(_strengths, likeliest.Noise / likeliest.Error) : 0));
        return likeliest.Noise <= Math.Max(least, variance) * Tails.Limit(freedom * quiet, double.PositiveInfinity, level);
    }

    private (double Cost, double Noise) Cost(double ratio, double? variance)
    {
        (double logs, double sum) = (0, _beside);
        for (int i = 0; i < _seen.Length; i++)
        {
            double shape = 1 + (ratio * _strengths[i] / _strengths[0]);
            (logs, sum) = (logs + Math.Log(shape), sum + (_seen[i] / shape));
        }

        double noise = Math.Max(least, variance ?? (sum / signals));
        return (logs + (signals * Math.Log(noise)) + (sum / noise), noise);
    }
}
