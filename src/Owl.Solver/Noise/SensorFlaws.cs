using Owl.Solver.Model;

namespace Owl.Solver.Noise;

/// <summary>What is wrong with the sensors.</summary>
/// <param name="IsUneven">Whether their noise differs.</param>
/// <param name="Outliers">How many entries of Y were set aside.</param>
/// <param name="OutlierSquared">The squared norm of what those added to Y.</param>
internal readonly record struct SensorFlaws(bool IsUneven, int Outliers, double OutlierSquared)
{
    public bool Exist => IsUneven || Outliers > 0;

    /// <summary>The report with these flaws, and with the noise level of the unweighted Y.</summary>
    public SolveReport Describe<T>(in SolveReport report, in Signals<T> y, Findings findings)
        where T : unmanaged, INumberBase<T>
    {
        double squared = (Vectors.SquaredNorm<double>(findings.SensorNoise) * y.Count) + OutlierSquared;
        return report with { WeighsSensors = IsUneven, Outliers = Outliers, NoiseLevel = findings.Exist ? Math.Sqrt(squared) / y.Scale : null };
    }
}
