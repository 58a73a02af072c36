namespace Owl.Tests.Recovery;

public sealed class CoherentLibraryTests
{
    private const int Bands = 200, Spectra = 500, Sources = 6, Signals = 100;

    [Fact]
    public void ManySimilarSpectraDoNotStandInForAFew()
    {
        Matrix<double> library = DrawLibrary(new Random(1));
        Assert.All(Enumerable.Range(1, 20), seed =>
        {
            var random = new Random(seed * 7919);
            int[] sources = [.. Enumerable.Range(0, Spectra).OrderBy(_ => random.Next()).Take(Sources)];
            Complex[,] clean = Naive.Of(library).Columns(sources).Times(Naive.Build(Sources, Signals, (_, _) => random.NextDouble()));
            double noise = 0.03 * clean.Norm();
            Complex[,] y = clean.Plus(Naive.Of(random.Gaussian<double>(Bands, Signals)), noise / Math.Sqrt(Bands * Signals));
            RecoveryResult<double> found = JointSparse.Recover(library, y.To<double>(), new SolveRequest { NoiseLevel = noise });
            Assert.InRange(found.Support.Count, Sources - 2, Sources + 1);
        });
    }

    // Each spectrum is a level and a slope with a few broad dips, as reflectances are.
    private static Matrix<double> DrawLibrary(Random random)
    {
        var library = new Matrix<double>(Bands, Spectra);
        for (int j = 0; j < Spectra; j++)
        {
            double slope = random.NextDouble() - 0.5;
            (double Place, double Width, double Depth)[] dips =
                [.. Enumerable.Range(0, 4).Select(_ => (random.NextDouble(), 0.02 + (0.2 * random.NextDouble()), 0.4 * random.NextDouble()))];
            for (int i = 0; i < Bands; i++)
            {
                double x = (double)i / Bands;
                library[i, j] = 1 + (slope * x) - dips.Sum(dip => dip.Depth * Math.Exp(-Math.Pow((x - dip.Place) / dip.Width, 2)));
            }
        }

        return library;
    }
}
