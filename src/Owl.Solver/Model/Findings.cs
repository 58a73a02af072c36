namespace Owl.Solver.Model;

/// <summary>What was learned beside an answer, in the units of the signals.</summary>
internal sealed class Findings(int columns)
{
    // A sensor with more than this many times the median noise counts for under a ninth of a typical one.
    private const double DiscountedNoise = 3;

    private Block<double> _worth;
    private Block<int> _challengers;
    private Block<double> _noise;
    private Block<double> _offsets;
    private int _sensors;
    private int _placed;
    private int _challenging;

    public bool Exist => _sensors > 0;

    /// <summary>The standard deviation of each sensor's noise.</summary>
    public Span<double> SensorNoise => _noise.Row(0)[.._sensors];

    /// <summary>By row of Z, for those in the support: the share of ‖Y‖² that only it explains.</summary>
    public Span<double> Worth => _worth.Row(0);

    /// <summary>In the order of the support, each source's offset from its column. It has no rows if they lie on their columns.</summary>
    public Block<double> Offsets => _offsets.Top(_placed);

    /// <summary>If the search has ruled out all other columns: those that came closest to changing the support, in whole groups.</summary>
    public ReadOnlySpan<int> Challengers
    {
        get => _challengers.Row(0)[.._challenging];
        set
        {
            value.CopyTo(_challengers.Row(0));
            _challenging = value.Length;
        }
    }

    public static int[] Discounted(double[] sensorNoise)
    {
        double median = sensorNoise.Order().ElementAtOrDefault((sensorNoise.Length - 1) / 2);
        return [.. Enumerable.Range(0, sensorNoise.Length).Where(sensor => sensorNoise[sensor] > DiscountedNoise * median)];
    }

    /// <summary>Starts with none, and with storage in the present scope.</summary>
    public void Open(int sensors, int axes, Workspace workspace)
    {
        (_noise, _offsets) = (workspace.Matrix<double>(1, sensors), workspace.Matrix<double>(columns, axes));
        (_worth, _challengers) = (workspace.Matrix<double>(1, columns), workspace.Matrix<int>(1, columns));
        Clear();
    }

    /// <summary>Returns the offsets of so many sources, cleared.</summary>
    public Block<double> Place(int sources)
    {
        _placed = sources;
        Offsets.Clear();
        return Offsets;
    }

    /// <summary>Makes ready for the figures of this many sensors.</summary>
    public void Begin(int sensors) => _sensors = sensors;

    public void CopyFrom(Findings other)
    {
        _sensors = other._sensors;
        Challengers = other.Challengers;
        other.SensorNoise.CopyTo(SensorNoise);
        other.Worth.CopyTo(Worth);
        Place(other._placed).CopyFrom(other.Offsets);
    }

    public void Clear() => (_sensors, _placed, _challenging) = (0, 0, 0);
}
