namespace Owl.Samples;

/// <summary>Microphones on a circle, heard in several frequency bands, and a grid of directions around them. The tests compile this file too.</summary>
internal static class CircularArray
{
    public const int Microphones = 8;
    public const int Frames = 90;

    private const double RadiusInMetres = 0.1;
    private const double SpeedOfSound = 343;
    private const double FallInDecibels = 2;

    public static double[] Hertz { get; } = [.. Enumerable.Range(0, 11).Select(band => 750.0 + (250 * band))];

    public static double[] Angles { get; } = [.. Enumerable.Range(0, 120).Select(step => 3.0 * step)];

    /// <summary>For each band, a matrix whose column j is what the microphones receive from direction j.</summary>
    public static Matrix<Complex>[] Steering() =>
        Array.ConvertAll(Hertz, hertz => new Matrix<Complex>(
            (from microphone in Enumerable.Range(0, Microphones) from angle in Angles select Response(microphone, angle, hertz)).ToArray(), Microphones, Angles.Length));

    /// <summary>For each band, the frames of talkers who have unit power in the first, and less in each higher one.</summary>
    public static Matrix<Complex>[] Record(double[] talkers, double noise, Random random)
    {
        Complex Normal() => Complex.FromPolarCoordinates(Math.Sqrt(-Math.Log(1 - random.NextDouble())), 2 * Math.PI * random.NextDouble());
        Matrix<Complex>[] bands = Array.ConvertAll(Hertz, _ => new Matrix<Complex>(Microphones, Frames));
        for (int band = 0; band < bands.Length; band++)
        {
            for (int frame = 0; frame < Frames; frame++)
            {
                Complex[] voices = Array.ConvertAll(talkers, _ => Math.Pow(10, -FallInDecibels * band / 20) * Normal());
                for (int microphone = 0; microphone < Microphones; microphone++)
                {
                    bands[band][microphone, frame] = talkers.Zip(voices).Aggregate(noise * Normal(), (sum, talker) => sum + (Response(microphone, talker.First, Hertz[band]) * talker.Second));
                }
            }
        }

        return bands;
    }

    private static Complex Response(int microphone, double degrees, double hertz)
    {
        double lead = RadiusInMetres / SpeedOfSound * Math.Cos((2 * Math.PI * microphone / Microphones) - double.DegreesToRadians(degrees));
        return Complex.FromPolarCoordinates(1, 2 * Math.PI * hertz * lead);
    }
}
