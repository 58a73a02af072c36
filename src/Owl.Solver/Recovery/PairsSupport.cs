using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Noise;

namespace Owl.Solver.Recovery;

/// <summary>One support for several pairs, with all that was measured of it.</summary>
internal sealed class PairsSupport(RowRules rules, int pairs)
{
    private readonly int[] _groups = new int[rules.Groups.Count];
    private readonly double[] _shares = new double[rules.Groups.Count];
    private readonly double[] _offsets = new double[SlidingFit<double>.MostSources * rules.Grid.Axes];
    private int _count;

    public bool Exists { get; private set; }

    public ReadOnlySpan<int> Groups => _groups.AsSpan(0, _count);

    /// <summary>For each group, the share of all the squared Y that only it explains.</summary>
    public ReadOnlySpan<double> Shares => _shares.AsSpan(0, _count);

    /// <summary>For each pair, the variance of its noise at the scale of its instance.</summary>
    public double[] Variances { get; } = new double[pairs];

    /// <summary>For each pair, its <see cref="PairsFit{T}.Weight"/>.</summary>
    public double[] Weights { get; } = new double[pairs];

    public bool IsOffTheGrid { get; private set; }

    public bool IsExact { get; private set; }

    public PairsVerdict Verdict { get; set; }

    /// <summary>Lower is better.</summary>
    public double Cost { get; set; }

    public Doubt Doubt { get; set; }

    /// <summary>If so, no other support can fit much better.</summary>
    public bool LeavesOnlyNoise { get; set; }

    /// <summary>Who found it.</summary>
    public SolverMethod Route { get; set; }

    /// <summary>That of the source at this place from its column. It is empty if they lie on their columns.</summary>
    public ReadOnlySpan<double> Offset(int place) => IsOffTheGrid ? _offsets.AsSpan(place * rules.Grid.Axes, rules.Grid.Axes) : [];

    public bool Holds(ReadOnlySpan<int> groups) => Exists && groups.Length == _count && !groups.ContainsAnyExcept(Groups);

    public void Clear() => (Exists, LeavesOnlyNoise, IsOffTheGrid, IsExact, _count, Doubt, Route) = (false, false, false, false, 0, Doubt.NotTested, default);

    /// <summary>Returns the place for the shares of so many groups.</summary>
    public Span<double> Resize(int count) => _shares.AsSpan(0, _count = count);

    public void Take<T>(PairsFit<T> fit, PairsSlider<T>? slider, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        (Exists, IsExact, IsOffTheGrid) = (true, fit.IsExact, slider is not null && _count <= SlidingFit<T>.MostSources);
        fit.Chosen.CopyTo(_groups);
        for (int pair = 0; pair < pairs; pair++)
        {
            (Variances[pair], Weights[pair]) = (fit.Variance(pair), fit.Weight(pair));
        }

        if (IsOffTheGrid)
        {
            using Workspace.Scope scope = workspace.Open();
            Block<double> offsets = workspace.Matrix<double>(_count, rules.Grid.Axes);
            slider!.WriteOffsets(offsets);
            offsets.Flat.CopyTo(_offsets);
        }
    }

    public void CopyFrom(PairsSupport other)
    {
        (Exists, IsExact, IsOffTheGrid, LeavesOnlyNoise) = (other.Exists, other.IsExact, other.IsOffTheGrid, other.LeavesOnlyNoise);
        (Verdict, Cost, Doubt, Route) = (other.Verdict, other.Cost, other.Doubt, other.Route);
        other.Shares.CopyTo(Resize(other._count));
        other.Groups.CopyTo(_groups);
        other._offsets.CopyTo(_offsets);
        other.Variances.CopyTo(Variances);
        other.Weights.CopyTo(Weights);
    }
}
