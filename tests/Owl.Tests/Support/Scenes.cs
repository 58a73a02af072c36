using static Owl.Tests.Support.Field;

namespace Owl.Tests.Support;

/// <summary>Seeded problems to try told nothing, told σ and told the count. The benchmarks compile this file too.</summary>
internal static class Scenes
{
    public static readonly Dictionary<string, Func<int, FieldProblem<Complex>>> Arrays = new()
    {
        ["three sources, 10 dB"] = seed => LineArray(seed, [-30, 5, 40], 10),
        ["64 antennas, −5 dB"] = seed => LineArray(seed, [-20, 5, 30], -5, antennas: 64, k: 50),
        ["a 5° grid"] = seed => LineArray(seed, [-20, 30], 0, k: 30, step: 5, slack: 3),
        ["one loud source"] = seed => LineArray(seed, [-30, 5, 40], 0, decibels: [30, 0, 0]),
        ["one faint source"] = seed => LineArray(seed, [-20, 30], 0, decibels: [10, -12], isOnGrid: true),
        ["a coherent pair"] = seed => LineArray(seed, [0, 10, 40], 0, coherence: 1),
        ["a correlated pair 4° apart"] = seed => LineArray(seed, [0, 4, 40], 5, coherence: 0.95),
        ["three sources, four antennas"] = seed => LineArray(seed, [-40, 0, 40], 10, antennas: 4, k: 200, slack: 3),
        ["5% error in A"] = seed => LineArray(seed, [-30, 5, 40], 20, gainError: 0.05),
    };

    public static readonly Dictionary<string, Func<int, FieldProblem<double>>> Spoiled = new()
    {
        ["two bad sensors"] = seed => Gaussian(seed, badSensors: 2),
        ["2% outliers"] = seed => Gaussian(seed, k: 10, outliers: 0.02),
        ["noise smooth in time"] = seed => Gaussian(seed, k: 120, smoothing: 2),
        ["centred"] = seed => Gaussian(seed, isCentred: true),
    };

    /// <summary>Sources within half a step of these angles, on a grid from −80° to 80°. The second is correlated with the first.</summary>
    public static FieldProblem<Complex> LineArray(
        int seed, double[] angles, double snr, int antennas = 16, int k = 100, double step = 1, double[]? decibels = null,
        double coherence = 0, double gainError = 0, bool isOnGrid = false, double slack = 2, double sensorCorrelation = 0)
    {
        Random random = Draws.Seeded(seed);
        double[] places = [.. angles.Select(angle => angle + (isOnGrid ? 0 : step * random.Between(-0.5, 0.5)))];
        Matrix<Complex> own = random.Gaussian<Complex>(places.Length, k), errors = random.Gaussian<Complex>(antennas, places.Length, gainError), ideal = Steering(antennas, places);
        var echo = Complex.FromPolarCoordinates(coherence, random.Between(0, Math.Tau));
        Complex Wave(int i, int j) => i == 1 ? (echo * own[0, j]) + (Math.Sqrt(1 - (coherence * coherence)) * own[1, j]) : own[i, j];
        Matrix<Complex> waves = Build(places.Length, k, (i, j) => Amplitude(decibels?[i] ?? 0) * Wave(i, j));
        Matrix<Complex> clean = Product(Build(antennas, places.Length, (i, j) => ideal[i, j] * (1 + errors[i, j])), waves);
        Matrix<Complex> y = Plus(clean, AlongSensors(random.Gaussian<Complex>(antennas, k), sensorCorrelation), Amplitude(-snr));
        Matrix<Complex> grid = Steering(antennas, [.. Enumerable.Range(0, (int)(160 / step) + 1).Select(column => (column * step) - 80)]);
        return new(grid, y, [.. places.Select(angle => (angle + 80) / step)], slack / step) { Sigma = Amplitude(-snr) };
    }

    /// <summary>The same with wild values of this size, all through some antennas and in a share of all entries.</summary>
    public static FieldProblem<Complex> WithFaults(this FieldProblem<Complex> problem, int seed, double size, int badAntennas = 0, double outliers = 0)
    {
        Random random = Draws.Seeded(seed + 999);
        int[] failed = Rows(random, problem.Y.Rows, badAntennas);
        Matrix<Complex> wild = random.Gaussian<Complex>(problem.Y.Rows, problem.Y.Columns, size);
        return problem with { Y = Build(wild.Rows, wild.Columns, (i, j) => problem.Y[i, j] + (failed.Contains(i) || random.NextDouble() < outliers ? wild[i, j] : 0)) };
    }

    /// <summary>A Gaussian A, with failed sensors, wild entries, noise that is smooth in time or across sensors, or each sensor's mean taken off.</summary>
    public static FieldProblem<double> Gaussian(
        int seed, int m = 60, int n = 400, int s = 5, int k = 40, double sigma = 0.3,
        int badSensors = 0, double outliers = 0, double smoothing = 0, double sensorCorrelation = 0, bool isCentred = false)
    {
        Random random = Draws.Seeded(seed);
        Matrix<double> white = random.Gaussian<double>(m, k), noise = AlongSensors(smoothing > 0 ? Smoothed(white, smoothing) : white, sensorCorrelation);
        int[] failed = Rows(random, m, badSensors);
        double Flaw(int sensor) => (failed.Contains(sensor) ? 10 * random.Normal() : 0) + (random.NextDouble() < outliers ? 40 * random.Normal() : 0);
        FieldProblem<double> problem = Mixed(random.Gaussian<double>(m, n), Rows(random, n, s), random.Gaussian<double>(s, k), Build(m, k, (i, j) => (sigma * noise[i, j]) + Flaw(i)));
        double[] means = [.. Enumerable.Range(0, m).Select(i => isCentred ? problem.Y.Row(i).ToArray().Average() : 0)];
        return problem with { Y = Build(m, k, (i, j) => problem.Y[i, j] - means[i]), Sigma = sigma };
    }

    /// <summary>Leaks on the edges of a graph, whose short cycles give rivals. Any answer is excusable, but a wrong one must not be certified.</summary>
    public static FieldProblem<double> Network(int seed, int nodes = 40, int edges = 95, int s = 8, double noise = 0.03)
    {
        Random random = Draws.Seeded(seed);
        (int From, int To)[] pairs = [.. from first in Enumerable.Range(0, nodes) from second in Enumerable.Range(0, first) select (first, second)];
        random.Shuffle(pairs);
        return OneSignal(random, Build(nodes, edges, (node, edge) => node == pairs[edge].From ? 1.0 : node == pairs[edge].To ? -1 : 0), s, noise);
    }

    /// <summary>A sum of exponentials. The same holds.</summary>
    public static FieldProblem<double> Decays(int seed, int times = 40, int rates = 30, int s = 5, double noise = 0) =>
        OneSignal(Draws.Seeded(seed), Build(times, rates, (i, j) => Math.Exp(-0.3 * Math.Pow(200, j / (rates - 1.0)) * i / (times - 1))), s, noise);

    /// <summary>Which users of a cell are sending? They may outnumber the pilots.</summary>
    public static FieldProblem<Complex> Users(int seed, int active, int antennas, int pilots = 40, int everyone = 400, double snr = 10)
    {
        Random random = Draws.Seeded(seed);
        Matrix<Complex> a = Build(pilots, everyone, (_, _) => Complex.FromPolarCoordinates(1, random.Between(0, Math.Tau)));
        Matrix<Complex> noise = random.Gaussian<Complex>(pilots, antennas, Amplitude(-snr));
        return Mixed(a, Rows(random, everyone, active), random.Gaussian<Complex>(active, antennas), noise) with { Sigma = Amplitude(-snr) };
    }

    /// <summary>Six antennas whose spacings give every lag up to 13, and sources spread evenly from −50° to 50°.</summary>
    public static FieldProblem<Complex> SparseArray(int seed, int sources, int k, double snr = 10)
    {
        Random random = Draws.Seeded(seed);
        int[] places = [0, 1, 4, 10, 12, 17];
        Matrix<Complex> Response(double[] angles) =>
            Build(places.Length, angles.Length, (i, j) => Complex.FromPolarCoordinates(1, -Math.PI * places[i] * Math.Sin(double.DegreesToRadians(angles[j]))));
        double[] angles = [.. Enumerable.Range(0, sources).Select(i => -50 + (100.0 * i / (sources - 1)) + random.Between(-2, 2))];
        Matrix<Complex> y = Plus(Product(Response(angles), random.Gaussian<Complex>(sources, k)), random.Gaussian<Complex>(places.Length, k), Amplitude(-snr));
        return new(Response([.. Enumerable.Range(-80, 161).Select(angle => (double)angle)]), y, [.. angles.Select(angle => angle + 80)], Slack: 2) { Sigma = Amplitude(-snr) };
    }

    /// <summary>
    /// Sources inside a cube of side 1, which sensors around it hear as spherical waves. The columns lie on a lattice with so many points along each
    /// of one to three axes, in a shuffled order. Returns their positions and those of the sources too.
    /// </summary>
    public static (FieldProblem<Complex> Problem, Matrix<double> Positions, Matrix<double> Sources) NearField(
        int seed, int axes, int points, int sources = 2, int sensors = 30, int k = 40, double snr = 20, double wavenumber = 9)
    {
        Random random = Draws.Seeded(seed);
        int[] order = [.. Enumerable.Range(0, (int)Math.Pow(points, axes))];
        random.Shuffle(order);
        Matrix<double> grid = Build(order.Length, axes, (j, axis) => order[j] / (int)Math.Pow(points, axis) % points / (points - 1.0)), towards = random.Gaussian<double>(sensors, 3);
        Matrix<double> places = Build(sources, axes, (i, axis) => axis == 0 ? (i + random.Between(0.3, 0.7)) / sources : random.Between(0.1, 0.9));
        double Distance(int sensor, Matrix<double> from, int j) => Math.Sqrt(Enumerable.Range(0, 3).Sum(axis =>
            Math.Pow(0.5 + (2 * towards[sensor, axis] / Vectors.Norm<double>(towards.Row(sensor))) - (axis < axes ? from[j, axis] : 0.5), 2)));
        Matrix<Complex> Response(Matrix<double> from) => Build(sensors, from.Rows, (i, j) => Complex.FromPolarCoordinates(2 / Distance(i, from, j), wavenumber * Distance(i, from, j)));
        Matrix<Complex> y = Plus(Product(Response(places), random.Gaussian<Complex>(sources, k)), random.Gaussian<Complex>(sensors, k), Amplitude(-snr));
        double Nearest(int source) => Enumerable.Range(0, order.Length).MinBy(j => Enumerable.Range(0, axes).Sum(axis => Math.Pow(grid[j, axis] - places[source, axis], 2)));
        return (new(Response(grid), y, [.. Enumerable.Range(0, sources).Select(Nearest).Order()]) { Sigma = Amplitude(-snr) }, grid, places);
    }

    /// <summary>Three sources that swing by up to 0.3° a frame, before 16 antennas with 32 snapshots.</summary>
    public static FieldProblem<Complex> Moving(int frame) =>
        LineArray(frame, [-30 + (10 * Math.Sin(0.03 * frame)), 5 + (8 * Math.Sin((0.04 * frame) + 1)), 40 + (10 * Math.Sin(0.025 * frame))], 10, k: 32, isOnGrid: true);

    /// <summary>The angle of each column of a <see cref="LineArray"/> with a step of 1°.</summary>
    public static Matrix<double> Angles() => Build(161, 1, (column, _) => column - 80.0);

    /// <summary>
    /// The Cramér–Rao bound on the deviation of each angle in degrees, for sources of unit power before a <see cref="LineArray"/>.
    /// It is σ²/2K over the squared part of each steering vector's derivative that lies outside the span of all.
    /// </summary>
    public static double[] AngleBounds(double[] angles, double sigma, int antennas, int k)
    {
        Matrix<Complex> steering = Steering(antennas, angles);
        List<Complex[]> basis = [];
        Complex[] Outside(Complex[] vector)
        {
            basis.ForEach(unit => Vectors.Add<Complex>(vector, -Vectors.Dot<Complex>(vector, unit), unit));
            return vector;
        }

        Complex[] Column(int j, Func<int, Complex> factor) => [.. Enumerable.Range(0, antennas).Select(i => factor(i) * steering[i, j])];
        for (int j = 0; j < angles.Length; j++)
        {
            Complex[] outside = Outside(Column(j, _ => 1));
            Vectors.Scale<Complex>(outside, 1 / Vectors.Norm<Complex>(outside));
            basis.Add(outside);
        }

        Complex[] Derivative(int j) => Column(j, i => -Complex.ImaginaryOne * Math.PI * i * Math.Cos(double.DegreesToRadians(angles[j])) * Math.PI / 180);
        return [.. angles.Select((_, j) => sigma / Math.Sqrt(2 * k) / Vectors.Norm<Complex>(Outside(Derivative(j))))];
    }

    private static FieldProblem<double> OneSignal(Random random, Matrix<double> a, int s, double noise)
    {
        double[] lengths = [.. Enumerable.Range(0, a.Columns).Select(j => Norm(Build(a.Rows, 1, (i, _) => a[i, j])))];
        Matrix<double> values = Build(s, 1, (_, _) => Math.CopySign(random.Between(1, 2), random.Normal()));
        FieldProblem<double> clean = Mixed(Build(a.Rows, a.Columns, (i, j) => a[i, j] / lengths[j]), Rows(random, a.Columns, s), values, new Matrix<double>(a.Rows, 1));
        double sigma = noise * Norm(clean.Y) / Math.Sqrt(a.Rows);
        return clean with { Y = Plus(clean.Y, random.Gaussian<double>(a.Rows, 1), sigma), Sigma = sigma };
    }

    // By a Gaussian window, and back at unit variance.
    private static Matrix<double> Smoothed(Matrix<double> noise, double width)
    {
        Matrix<double> smooth = Product(noise, Build(noise.Columns, noise.Columns, (i, j) => Math.Exp(-0.5 * Math.Pow((i - j) / width, 2))));
        double deviation = Norm(smooth) / Math.Sqrt(smooth.Values.Length);
        return Build(smooth.Rows, smooth.Columns, (i, j) => smooth[i, j] / deviation);
    }

    // Each sensor has this correlation with the one before.
    private static Matrix<T> AlongSensors<T>(Matrix<T> noise, double correlation)
        where T : unmanaged, INumberBase<T>
    {
        for (int i = 1; i < noise.Rows; i++)
        {
            Vectors.Scale(noise.Row(i), Math.Sqrt(1 - (correlation * correlation)));
            Vectors.Add(noise.Row(i), Scalar.From<T>(correlation), noise.Row(i - 1));
        }

        return noise;
    }
}
