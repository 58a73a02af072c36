namespace Owl.Tests.Support;

/// <summary>A problem as it comes in practice, with the rows that a user wants. Off the grid, those are fractional.</summary>
internal sealed record FieldProblem<T>(Matrix<T> A, Matrix<T> Y, double[] Truth, double Slack = 0)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The standard deviation of the noise in one entry, flaws aside.</summary>
    public double Sigma { get; init; }

    public SolveRequest Request(Told told) => new()
    {
        NoiseLevel = told == Told.Sigma ? Sigma * Math.Sqrt(Y.Values.Length) : null,
        Count = told == Told.Count ? Truth.Length : null,
    };

    public bool IsRight(IReadOnlyList<int> rows) => rows.Count == Truth.Length && rows.Zip(Truth).All(pair => Math.Abs(pair.First - pair.Second) <= Slack);
}

/// <summary>Seeded problems whose noise is not white, or whose A is a little wrong. The benchmarks compile this file too.</summary>
internal static class Field
{
    /// <summary>Sources 10° or more apart, off a grid of 1°. Each antenna has its own error in gain, and its own noise.</summary>
    public static FieldProblem<Complex> Directions(
        int seed, int antennas = 16, int sources = 3, int k = 50, double snr = 20, double gainError = 0, double noiseSpread = 0, bool hasEcho = false)
    {
        Random random = Draws.Seeded(seed);
        double[] angles;
        do
        {
            angles = [.. Enumerable.Range(0, sources).Select(_ => random.Between(-55, 55)).Order()];
        }
        while (angles.Skip(1).Zip(angles).Any(pair => pair.First - pair.Second < 10));

        Matrix<Complex> real = Steering(antennas, angles), gains = random.Gaussian<Complex>(antennas, 1, gainError), waves = random.Gaussian<Complex>(sources, k);
        waves.Row(0).CopyTo(waves.Row(hasEcho ? 1 : 0));
        real = Build(antennas, sources, (i, j) => real[i, j] * (1 + gains[i, 0]));
        Matrix<Complex> y = Plus(Product(real, waves), UnevenNoise<Complex>(random, antennas, k, noiseSpread), Amplitude(-snr));
        return new(Grid(antennas), y, [.. angles.Select(angle => angle + 80)], Slack: 2) { Sigma = Amplitude(-snr) };
    }

    /// <summary>Two sources that can hardly be told from one.</summary>
    public static FieldProblem<Complex> ClosePair(int seed, int antennas = 8, int apart = 3, int k = 20, double snr = 5)
    {
        Random random = Draws.Seeded(seed);
        int first = random.Next(50, 110);
        return Mixed(Grid(antennas), [first, first + apart], random.Gaussian<Complex>(2, k), random.Gaussian<Complex>(antennas, k, Amplitude(-snr))) with { Sigma = Amplitude(-snr) };
    }

    /// <summary>A Gaussian problem whose first sensors add loud noise, with wild entries, or with signals referenced to their mean.</summary>
    public static FieldProblem<T> Faults<T>(int seed, int m = 64, int n = 256, int s = 8, int k = 10, int badSensors = 0, double outliers = 0, bool isReferenced = false)
        where T : unmanaged, INumberBase<T>
    {
        Random random = Draws.Seeded(seed);
        Matrix<T> unit = random.Gaussian<T>(m, k), wild = random.Gaussian<T>(m, k, 3);
        Matrix<T> noise = Build(m, k, (i, j) => Scalar.Times(unit[i, j], i < badSensors ? 1 : 0.02) + (random.NextDouble() < outliers ? wild[i, j] : T.Zero));
        FieldProblem<T> problem = Mixed(random.Gaussian<T>(m, n, 1 / Math.Sqrt(m)), Rows(random, n, s), random.Gaussian<T>(s, k), noise) with { Sigma = 0.02 };
        return isReferenced ? problem with { Y = Product(problem.Y, Build(k, k, (i, j) => Scalar.From<T>((i == j ? 1 : 0) - (1.0 / k)))) } : problem;
    }

    /// <summary>Rows of A whose sizes span two decades, one signal, and 5% of white noise.</summary>
    public static FieldProblem<double> UnequalGains(int seed, int m = 100, int n = 200, int s = 40)
    {
        Random random = Draws.Seeded(seed);
        FieldProblem<double> clean = Mixed(UnevenNoise<double>(random, m, n, 20), [.. Enumerable.Range(0, s)], random.Gaussian<double>(s, 1), new Matrix<double>(m, 1));
        return clean with { Y = WithNoise(clean.Y, random.Gaussian<double>(m, 1), 0.05), Sigma = 0.05 * Norm(clean.Y) / Math.Sqrt(m) };
    }

    /// <summary>Mixtures of spectra, each of which differs smoothly from the library's by the mismatch.</summary>
    public static FieldProblem<double> Unmixing(int seed, Matrix<double> library, int s = 5, int k = 200, double snr = 30, double noiseSpread = 0, double mismatch = 0)
    {
        const double BandsOfDrift = 10;
        Random random = Draws.Seeded(seed);
        (int bands, int[] rows) = (library.Rows, Rows(random, library.Columns, s));
        Matrix<double> blur = Build(bands, bands + 80, (i, j) => Math.Exp(-0.5 * Math.Pow((j - 40 - i) / BandsOfDrift, 2)));
        Matrix<double> drift = Product(blur, random.Gaussian<double>(blur.Columns, s));
        double scale = mismatch * Math.Sqrt(bands * s) / Norm(drift);
        Matrix<double> spectra = Build(bands, s, (i, j) => library[i, rows[j]] * (1 + (scale * drift[i, j])));
        Matrix<double> amounts = Build(s, k, (_, _) => -Math.Log(1 - random.NextDouble()));
        Matrix<double> shares = Build(s, k, (i, j) => amounts[i, j] / Enumerable.Range(0, s).Sum(source => amounts[source, j]));
        Matrix<double> y = WithNoise(Product(spectra, shares), UnevenNoise<double>(random, bands, k, noiseSpread), Amplitude(-snr));
        return new(library, y, [.. rows.Select(row => (double)row)]) { Sigma = Amplitude(-snr) * Norm(y) / Math.Sqrt(y.Values.Length) };
    }

    /// <summary>Which monomials up to degree 3 drive the Lorenz system? The only error is that of central differences.</summary>
    public static FieldProblem<double> Lorenz(int seed, double step = 0.005, double duration = 10)
    {
        Random random = Draws.Seeded(seed);
        List<double[]> states = [[-8 + random.Normal(), 7 + random.Normal(), 27 + random.Normal()]];
        while (states.Count * step < duration)
        {
            states.Add(Enumerable.Range(0, 10).Aggregate(states[^1], (state, _) => RungeKutta(state, step / 10)));
        }

        (int X, int Y, int Z)[] powers = [.. from x in Enumerable.Range(0, 4) from y in Enumerable.Range(0, 4 - x) from z in Enumerable.Range(0, 4 - x - y) select (x, y, z)];
        (int, int, int)[] driving = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, 0, 1)];
        static double Monomial(double[] u, (int X, int Y, int Z) power) => Math.Pow(u[0], power.X) * Math.Pow(u[1], power.Y) * Math.Pow(u[2], power.Z);
        return new(
            Build(states.Count - 2, powers.Length, (i, j) => Monomial(states[i + 1], powers[j])),
            Build(states.Count - 2, 3, (i, j) => (states[i + 2][j] - states[i][j]) / (2 * step)),
            [.. driving.Select(power => (double)Array.IndexOf(powers, power)).Order()]);
    }

    /// <summary>No signal at all.</summary>
    public static FieldProblem<double> Noise(int seed, int m = 64, int n = 256, int k = 10, double noiseSpread = 0)
    {
        Random random = Draws.Seeded(seed);
        return new(random.Gaussian<double>(m, n), UnevenNoise<double>(random, m, k, noiseSpread), []) { Sigma = 1 };
    }

    public static Matrix<T> Build<T>(int rows, int columns, Func<int, int, T> entry)
        where T : unmanaged => new(Enumerable.Range(0, rows * columns).Select(at => entry(at / columns, at % columns)).ToArray(), rows, columns);

    public static Matrix<T> Product<T>(Matrix<T> a, Matrix<T> b)
        where T : unmanaged, INumberBase<T>
    {
        var product = new Matrix<T>(a.Rows, b.Columns);
        for (int at = 0; at < a.Values.Length; at++)
        {
            Vectors.Add(product.Row(at / a.Columns), a.Values.Span[at], b.Row(at % a.Columns));
        }

        return product;
    }

    public static Matrix<T> Plus<T>(Matrix<T> a, Matrix<T> b, double factor)
        where T : unmanaged, INumberBase<T> => Build(a.Rows, a.Columns, (i, j) => a[i, j] + Scalar.Times(b[i, j], factor));

    public static double Norm(Matrix<double> a) => Vectors.Norm<double>(a.Values.Span);

    public static Matrix<double> WithNoise(Matrix<double> y, Matrix<double> noise, double share) => Plus(y, noise, share * Norm(y) / Norm(noise));

    public static double Amplitude(double decibels) => Math.Pow(10, decibels / 20);

    public static double Between(this Random random, double low, double high) => low + ((high - low) * random.NextDouble());

    public static int[] Rows(Random random, int n, int s) => [.. Enumerable.Range(0, n).OrderBy(_ => random.Next()).Take(s).Order()];

    private static Matrix<Complex> Grid(int antennas) => Steering(antennas, [.. Enumerable.Range(-80, 161).Select(angle => (double)angle)]);

    public static Matrix<Complex> Steering(int antennas, double[] angles) =>
        Build(antennas, angles.Length, (i, j) => Complex.FromPolarCoordinates(1, -Math.PI * i * Math.Sin(double.DegreesToRadians(angles[j]))));

    // Each row's level is within the spread, in decibels, of 1.
    private static Matrix<T> UnevenNoise<T>(Random random, int rows, int columns, double spread)
        where T : unmanaged, INumberBase<T>
    {
        Matrix<T> noise = random.Gaussian<T>(rows, columns);
        for (int i = 0; i < rows; i++)
        {
            Vectors.Scale(noise.Row(i), Amplitude(random.Between(-spread, spread)));
        }

        return noise;
    }

    public static FieldProblem<T> Mixed<T>(Matrix<T> a, int[] rows, Matrix<T> values, Matrix<T> noise)
        where T : unmanaged, INumberBase<T> =>
        new(a, Plus(Product(Build(a.Rows, rows.Length, (i, j) => a[i, rows[j]]), values), noise, 1), [.. rows.Select(row => (double)row)]);

    private static double[] RungeKutta(double[] state, double step)
    {
        static double[] Flow(double[] u) => [10 * (u[1] - u[0]), (u[0] * (28 - u[2])) - u[1], (u[0] * u[1]) - (8 * u[2] / 3)];
        double[] FlowAfter(double[] slope, double time) => Flow([.. state.Select((value, i) => value + (time * slope[i]))]);
        double[] first = Flow(state), second = FlowAfter(first, step / 2), third = FlowAfter(second, step / 2), fourth = FlowAfter(third, step);
        return [.. state.Select((value, i) => value + (step / 6 * (first[i] + (2 * second[i]) + (2 * third[i]) + fourth[i])))];
    }
}
