namespace Owl.Solver.Penalties;

/// <summary>How γ falls from 1, where the penalty is convex, to where it is nearly owl.</summary>
/// <param name="Factor">What γ is multiplied by each time.</param>
internal readonly record struct GammaSchedule(double Factor)
{
    /// <summary>No schedule goes lower. A γ below this is taken in one jump.</summary>
    public const double Lowest = 1e-6;

    /// <summary>The paper's, for stages that each converge.</summary>
    public static GammaSchedule Published => new(1 / Math.Sqrt(10));

    /// <summary>For one reweighted step at each γ.</summary>
    public static GammaSchedule Quick => new(0.7);

    /// <summary>The same for a hard problem, where haste leaves false rows.</summary>
    public static GammaSchedule Slow => new(0.96);

    public static double DefaultLast<T>() => Scalar.IsSingle<T>() ? 1e-4 : Lowest;

    public double Next(double gamma, double last) => Math.Max(last, gamma * Factor);

    public double StepsTo(double last) => Math.Log(last) / Math.Log(Factor);
}
