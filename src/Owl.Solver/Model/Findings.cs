namespace Owl.Solver.Model;

/// <summary>What was learned beside an answer, in the units of the signals.</summary>
internal sealed class Findings(int columns)
{
    // A sensor with more than this many times the median noise counts for under a ninth of a typical one.
    private const double DiscountedNoise = 3;

    private readonly double[] _worth = new double[columns];
    private Block<double> _noise;
    private int _sensors;

    public bool Exist => _sensors > 0;

    /// <summary>The standard deviation of each sensor's noise.</summary>
    public Span<double> SensorNoise => _noise.Row(0)[.._sensors];

    /// <summary>By row of Z, for those in the support: the share of ‖Y‖² that only it explains.</summary>
    public Span<double> Worth => _worth;

    public static int[] Discounted(double[] sensorNoise)
    {
        double median = sensorNoise.Order().ElementAtOrDefault((sensorNoise.Length - 1) / 2);
        return [.. Enumerable.Range(0, sensorNoise.Length).Where(sensor => sensorNoise[sensor] > DiscountedNoise * median)];
    }

    /// <summary>Starts with none, and with storage in the present scope.</summary>
    public void Open(int sensors, Workspace workspace) => (_noise, _sensors) = (workspace.Matrix<double>(1, sensors), 0);

    /// <summary>Makes ready for the figures of this many sensors.</summary>
    public void Begin(int sensors) => _sensors = sensors;

    public void CopyFrom(Findings other)
    {
        _sensors = other._sensors;
        other.SensorNoise.CopyTo(SensorNoise);
        other.Worth.CopyTo(Worth);
    }

    public void Clear() => _sensors = 0;
}
