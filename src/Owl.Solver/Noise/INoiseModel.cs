using Owl.Solver.Criteria;
using Owl.Solver.Model;

namespace Owl.Solver.Noise;

/// <summary>What least squares on a few rows leaves of Y, with a row for each sensor.</summary>
internal readonly ref struct Residuals<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>M×K, weighted as the sensors are so far. A model may not change it.</summary>
    public required Block<T> Values { get; init; }

    /// <summary>Its <see cref="Signals{T}.Whole"/> is Y times <see cref="Signals{T}.Scale"/>. While a model learns, that is the caller's Y, with no weights.</summary>
    public required Signals<T> Y { get; init; }

    /// <summary>The fit in an orthonormal basis: a row for each row of Z.</summary>
    public required Block<T> Fitted { get; init; }

    /// <summary>For each sensor, the share of its noise that stays in its residual.</summary>
    public required ReadOnlySpan<double> Freedom { get; init; }

    /// <summary>The squared norm of a typical row of Y. What is far below it is rounding, and says nothing of the noise.</summary>
    public required double TypicalSquared { get; init; }

    /// <summary>What the rounding of a stored file may leave of a row.</summary>
    public double RoundedSquared => Criterion.StoredRounding * Criterion.StoredRounding * TypicalSquared;
}

/// <summary>
/// One way in which noise differs from white, and how to make up for it: by setting entries of Y aside, or by weighing sensors.
/// The search then runs on the corrected problem, so a model knows nothing of groups, signs or how A is stored.
/// </summary>
internal interface INoiseModel<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Whether these residuals contradict white noise in its way. It is asked of the first answer, and again of the corrected problem's.</summary>
    bool IsEvident(in Residuals<T> residuals);

    /// <summary>Adds to the marks of the entries to leave out of the fit: M×K, by sensors, and cleared before each round.</summary>
    /// <remarks>In the first round no rows are fitted, and the residuals are Y itself.</remarks>
    void SetAside(in Residuals<T> residuals, Span<bool> marks)
    {
    }

    /// <summary>Lowers the weights, which start at 1, from Y alone. It must be enough that no sensor can pose as a source.</summary>
    void Guess(in Residuals<T> y, Span<double> weights)
    {
    }

    /// <summary>Multiplies the next weights, which start at 1, by its own.</summary>
    /// <param name="residuals">An entry that is set aside is zero.</param>
    /// <param name="shares">For each sensor, the factor by which the fit, the present weight and those entries have scaled its squared residual.</param>
    /// <param name="weights">A typical sensor's should stay near 1.</param>
    void Weigh(in Residuals<T> residuals, ReadOnlySpan<double> shares, Span<double> weights)
    {
    }
}
