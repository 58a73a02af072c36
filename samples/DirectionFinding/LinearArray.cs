namespace Owl.Samples;

/// <summary>A row of antennas half a wavelength apart, and a grid of directions one degree apart. The tests compile this file too.</summary>
internal static class LinearArray
{
    public const int Antennas = 16;
    public const int Snapshots = 100;

    // −90° and +90° look the same to the array, so the grid stops short of the second.
    public static int[] Angles { get; } = [.. Enumerable.Range(-90, 180)];

    /// <summary>Column j is what the antennas receive from direction j.</summary>
    public static Matrix<Complex> Steering()
    {
        var steering = new Matrix<Complex>(Antennas, Angles.Length);
        for (int n = 0; n < Antennas; n++)
        {
            for (int j = 0; j < Angles.Length; j++)
            {
                steering[n, j] = Response(n, Angles[j]);
            }
        }

        return steering;
    }

    /// <summary>Sources of unit power in noise 20 dB below. The second is an echo of the first, so the two are fully coherent.</summary>
    public static Matrix<Complex> Record(double[] sources, Random random)
    {
        Complex Turn() => Complex.FromPolarCoordinates(1, 2 * Math.PI * random.NextDouble());
        Complex Normal() => Math.Sqrt(-Math.Log(1 - random.NextDouble())) * Turn();
        (var y, Complex echo) = (new Matrix<Complex>(Antennas, Snapshots), Turn());
        for (int t = 0; t < Snapshots; t++)
        {
            Complex[] waves = [.. sources.Select(_ => Normal())];
            waves[1] = echo * waves[0];
            for (int n = 0; n < Antennas; n++)
            {
                y[n, t] = sources.Zip(waves).Aggregate(0.1 * Normal(), (sum, source) => sum + (Response(n, source.First) * source.Second));
            }
        }

        return y;
    }

    private static Complex Response(int antenna, double degrees) => Complex.FromPolarCoordinates(1, -Math.PI * antenna * Math.Sin(double.DegreesToRadians(degrees)));
}
