namespace Owl.Perf.Reports;

/// <summary>Recovery where the noise is uneven or A is a little wrong, beside the plain model.</summary>
internal static class FieldReport
{
    private const int Trials = 100;

    private static readonly RecoveryOptions Plain = new() { PlainModel = true, Effort = Effort.Fast };
    private static readonly RecoveryOptions Posterior = new() { Posterior = true };

    public static void Print(string libraryPath, string scenePath, string snapshotsPath)
    {
        PrintCases(MatrixFile.Read<double>(libraryPath));
        PrintRecordings(MatrixFile.Read<Complex>(snapshotsPath));
        PrintPatches(MatrixFile.Read<double>(scenePath));
    }

    private static void PrintCases(Matrix<double> library)
    {
        Setup.PrintHeading("case", "right", "certified", "wrongly", "median time", "right by the plain model");
        PrintCase("directions, 0 dB", seed => Field.Directions(seed, snr: 0));
        PrintCase("directions, 20 dB", seed => Field.Directions(seed));
        PrintCase("directions, 5% gain error", seed => Field.Directions(seed, gainError: 0.05));
        PrintCase("directions, noise ±3 dB", seed => Field.Directions(seed, snr: 10, noiseSpread: 3));
        PrintCase("directions, one an echo", seed => Field.Directions(seed, hasEcho: true));
        PrintCase("directions, K = 3", seed => Field.Directions(seed, k: 3));
        PrintCase("unmixing, white noise", seed => Field.Unmixing(seed, library));
        PrintCase("unmixing, noise ±6 dB", seed => Field.Unmixing(seed, library, noiseSpread: 6));
        PrintCase("unmixing, 1% mismatch", seed => Field.Unmixing(seed, library, snr: 40, mismatch: 0.01));
        PrintCase("one bad sensor", seed => Field.Faults<double>(seed, k: 100, badSensors: 1));
        PrintCase("2% outliers", seed => Field.Faults<double>(seed, outliers: 0.02));
        PrintCase("signals referenced to their mean", seed => Field.Faults<double>(seed, isReferenced: true));
        PrintCase("Lorenz", seed => Field.Lorenz(seed));
        PrintCase("a close pair", seed => Field.ClosePair(seed));
        PrintCase("unequal gains", seed => Field.UnequalGains(seed));
        PrintCase("white noise alone", seed => Field.Noise(seed));
        PrintCase("noise of ±10 dB alone", seed => Field.Noise(seed, k: 100, noiseSpread: 10));
    }

    private static void PrintCase<T>(string name, Func<int, FieldProblem<T>> draw)
        where T : unmanaged, INumberBase<T>
    {
        bool[] arePlainRight = Setup.Trials(Trials, seed => draw(seed) is var problem && problem.IsRight(JointSparse.Recover(problem.A, problem.Y, default, Plain).Support));
        Setup.PrintRow([name, .. SceneReport.Tally(draw, draw(0).Truth.Length > 0 ? [Told.Nothing, Told.Count] : [Told.Nothing]), $"{arePlainRight.Count(true)}"]);
    }

    // Each four rows are one recording by a row of four antennas.
    private static void PrintRecordings(Matrix<Complex> snapshots)
    {
        const int Antennas = 4;
        const double Wavelengths = 0.93962;
        double[] angles = [.. Enumerable.Range(-128, 257).Select(step => step / 4.0)];
        Complex Response(int antenna, int j) => Complex.FromPolarCoordinates(1, -2 * Math.PI * Wavelengths * antenna * Math.Sin(double.DegreesToRadians(angles[j])));
        Matrix<Complex> steering = Field.Build(Antennas, angles.Length, Response), beams = Field.Build(angles.Length, Antennas, (j, i) => Complex.Conjugate(steering[i, j]));
        Setup.PrintHeading("a beamformer's angle", "found", "status", "put down to A");
        for (int first = 0; first < snapshots.Rows; first += Antennas)
        {
            Matrix<Complex> y = Field.Build(Antennas, snapshots.Columns, (i, j) => snapshots[first + i, j]), beamed = Field.Product(beams, y);
            int loudest = Enumerable.Range(0, angles.Length).MaxBy(j => Vectors.Norm<Complex>(beamed.Row(j)));
            RecoveryResult<Complex> found = JointSparse.Recover(steering, y);
            string directions = string.Join(", ", found.Support.Select(row => $"{angles[row]}°"));
            Setup.PrintRow($"{angles[loudest]}°", directions, $"{found.Report.Status}", $"{100 * found.Report.ModelErrorShare:F0}%");
        }
    }

    private static void PrintPatches(Matrix<double> scene)
    {
        double[][] errors = Setup.Trials(Trials, seed =>
        {
            Random random = Draws.Seeded(seed);
            Matrix<double> x = Cosines(scene, random), a = random.Gaussian<double>(100, x.Rows), clean = Field.Product(a, x);
            Matrix<double> y = Field.WithNoise(clean, random.Gaussian<double>(a.Rows, x.Columns), 0.01);
            var told = new SolveRequest { NoiseLevel = 0.01 * Field.Norm(clean) };
            double Error(SolveRequest request, RecoveryOptions? options) => Field.Norm(Field.Plus(JointSparse.Recover(a, y, request, options).Z, x, -1)) / Field.Norm(x);
            return (double[])[Error(default, null), Error(told, null), Error(told, Plain), Error(default, Posterior), Error(told, Posterior)];
        });
        Setup.PrintHeading("told nothing", "told δ", "told δ, plain model", "posterior, told nothing", "posterior, told δ");
        Setup.PrintRow([.. errors[0].Select((_, way) => $"{errors.Average(trial => trial[way]):F3}")]);
    }

    // A random patch of a square scene, in eight bands, in the orthonormal cosine basis and without its mean.
    private static Matrix<double> Cosines(Matrix<double> scene, Random random)
    {
        const int Side = 16, Bands = 8;
        int width = (int)Math.Sqrt(scene.Columns);
        int corner = (random.Next(width - Side) * width) + random.Next(width - Side);
        static double Wave(int frequency, int at) => Math.Sqrt((frequency == 0 ? 1.0 : 2.0) / Side) * Math.Cos(Math.PI * frequency * (at + 0.5) / Side);
        Matrix<double> basis = Field.Build(Side * Side, Side * Side, (f, p) => f == 0 ? 0 : Wave(f / Side, p / Side) * Wave(f % Side, p % Side));
        return Field.Product(basis, Field.Build(Side * Side, Bands, (p, band) => scene[((2 * band) + 1) * scene.Rows / (2 * Bands), corner + (p / Side * width) + (p % Side)]));
    }
}
