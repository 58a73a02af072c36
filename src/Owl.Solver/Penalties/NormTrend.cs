namespace Owl.Solver.Penalties;

/// <summary>Predicts the norm of each row along a path: it goes on as it went between the last two α.</summary>
internal sealed class NormTrend(int columns)
{
    // A step in α this many times the last one is too long to extrapolate over.
    private const double LongestStride = 2;

    // By column, at the α before last.
    private readonly double[] _earlier = GC.AllocateUninitializedArray<double>(columns);
    private double _earlierAlpha;
    private double _lastAlpha;

    public void Clear() => (_earlierAlpha, _lastAlpha) = (0, 0);

    /// <summary>Turns the norms of these columns' rows at the last α into those expected at this one.</summary>
    public void Advance(double alpha, ReadOnlySpan<int> columnAt, Span<double> norms, Workspace workspace)
    {
        if (alpha == _lastAlpha)
        {
            return;
        }

        using Workspace.Scope scope = workspace.Open();
        Span<double> last = workspace.Span<double>(norms.Length);
        norms.CopyTo(last);
        double stride = _earlierAlpha > 0 ? (alpha - _lastAlpha) / (_lastAlpha - _earlierAlpha) : 0;
        for (int place = 0; stride is > 0 and < LongestStride && place < norms.Length; place++)
        {
            norms[place] = Math.Max(0, last[place] + (stride * (last[place] - _earlier[columnAt[place]])));
        }

        Array.Clear(_earlier);
        for (int place = 0; place < norms.Length; place++)
        {
            _earlier[columnAt[place]] = last[place];
        }

        (_earlierAlpha, _lastAlpha) = (_lastAlpha, alpha);
    }
}
