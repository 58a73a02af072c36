namespace Owl.Solver.Penalties;

/// <summary>Lowers α until ℓ2,1's misfit is in the inner half of a band, and bisects if it passes it.</summary>
/// <param name="band">The band.</param>
/// <param name="largest">An α from which on Z is zero.</param>
/// <param name="signalNorm">The misfit there.</param>
internal struct AlphaSearch(FitBand band, double largest, double signalNorm)
{
    /// <summary>An optimality residual at which the misfit is known well enough.</summary>
    public const double Tolerance = 1e-4;

    // A misfit is unmoved if it keeps this share of itself. It is then out of reach, once α is far down.
    private const double Unmoved = 0.995;
    private const double FarDown = 1e-5;
    private const double Narrow = 1.02;

    private readonly double _farDown = FarDown * largest;
    private double _low;
    private double _lowMisfit;
    private double _high = largest;
    private double _highMisfit = double.PositiveInfinity;

    public double Alpha { get; private set; } = largest * Fall(band.Target, signalNorm);

    public bool IsOutOfReach { get; private set; }

    /// <summary>Takes the misfit at the present α. False if that is the last.</summary>
    public bool TryMove(double misfit)
    {
        bool isAbove = misfit > (band.Target + band.High) / 2;
        if (isAbove && _low == 0 && Alpha < _farDown && misfit > Unmoved * _highMisfit)
        {
            IsOutOfReach = misfit > band.High;
            return false;
        }

        if (_high < Narrow * _low || !(isAbove || misfit < (band.Low + band.Target) / 2))
        {
            return false;
        }

        // A larger α that leaves Z as it is, as on the simplex it may, would only loosen the tolerance.
        if (misfit < band.Low && _highMisfit == double.PositiveInfinity && Unmoved * misfit < _lowMisfit)
        {
            Alpha = _low;
            return false;
        }

        (_low, _lowMisfit, _high, _highMisfit) = isAbove ? (_low, _lowMisfit, Alpha, misfit) : (Alpha, misfit, _high, _highMisfit);
        Alpha = _low > 0 ? Math.Sqrt(_low) * Math.Sqrt(_high) : _high * Fall(band.Target, misfit);
        return true;
    }

    // The misfit falls no faster than α. A longer step would lose the warm start.
    private static double Fall(double target, double misfit) => target < 0.5 * misfit ? Math.Max(0.1, target / misfit) : 0.5;
}
