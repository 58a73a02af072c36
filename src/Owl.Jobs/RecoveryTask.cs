namespace Owl.Jobs;

/// <summary>What one recovery is asked for: a request, and what the tool and the C library offer beyond that.</summary>
/// <param name="Request">Its budget and its token have no part: the job is given a clock.</param>
internal readonly record struct RecoveryTask(SolveRequest Request)
{
    public const double DefaultPathEnd = 0.05;

    /// <summary>The standard deviation of the noise in each entry, in place of a noise level.</summary>
    public double? Sigma { get; init; }

    /// <summary>If set, the task is a path over so many falling values of α.</summary>
    public int? PathSteps { get; init; }

    /// <summary>The path's last α, as a share of its first.</summary>
    public double? PathEnd { get; init; }

    /// <summary>Whether every point of the path keeps its Z.</summary>
    public bool PathHasZ { get; init; }

    /// <summary>Along a path, auto is ℓ2,1.</summary>
    public SolverMethod MethodFor(RecoveryOptions options) =>
        PathSteps is null ? options.Method
        : options.Posterior ? throw new ArgumentException("The posterior mean has no penalty, so it takes no path.")
        : options.Method == SolverMethod.Auto ? SolverMethod.L21
        : options.Method;

    public SolveRequest RequestFor(double entries) =>
        Sigma is { } sigma ? Request with { NoiseLevel = sigma * Math.Sqrt(entries) } : Request;

    public double[] AlphasFrom(double first)
    {
        (int steps, double lastShare) = (PathSteps ?? 0, PathEnd ?? DefaultPathEnd);
        return [.. Enumerable.Range(0, steps).Select(step => first * Math.Pow(lastShare, step / (steps - 1.0)))];
    }
}
