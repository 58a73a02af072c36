namespace Owl.Jobs;

/// <summary>The answer at one α, without its Z.</summary>
internal sealed record PathPoint(SolveReport Report, IReadOnlyList<int> Rows, double[] Norms)
{
    public static PathPoint Of<T>(RecoveryResult<T> result)
        where T : unmanaged, INumberBase<T>
    {
        double[] norms = new double[result.Support.Count];
        RowKernels.Norms<T>(result.Coefficients, norms);
        return new PathPoint(result.Report, result.Support, norms);
    }
}
