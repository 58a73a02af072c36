namespace Owl.Jobs;

/// <summary>The answer at one α.</summary>
internal sealed record PathPoint(SolveReport Report, IReadOnlyList<int> Rows, double[] Norms)
{
    /// <summary>If they were asked for, the real parts of the rows of Z.</summary>
    public double[][]? Real { get; private init; }

    /// <summary>And for complex data, their imaginary parts.</summary>
    public double[][]? Imaginary { get; private init; }

    public static PathPoint Of<T>(RecoveryResult<T> result, bool hasZ = false)
        where T : unmanaged, INumberBase<T>
    {
        double[] norms = new double[result.Support.Count];
        RowKernels.Norms<T>(result.Coefficients, norms);
        double[][] Parts(Converter<T, double> part) => [.. Enumerable.Range(0, norms.Length).Select(row => Array.ConvertAll(result.Coefficients.Row(row).ToArray(), part))];
        return new PathPoint(result.Report, result.Support, norms)
        {
            Real = hasZ ? Parts(Scalar.Real) : null,
            Imaginary = hasZ && Scalar.IsComplex<T>() ? Parts(Scalar.Imaginary) : null,
        };
    }
}
