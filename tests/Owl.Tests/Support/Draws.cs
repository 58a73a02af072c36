namespace Owl.Tests.Support;

/// <summary>Seeded random matrices. The benchmarks compile this file too.</summary>
internal static class Draws
{
    /// <summary>Seeded generators of .NET with nearby seeds give related streams, and these do not.</summary>
    public static Random Seeded(int seed) => new(BitConverter.ToInt32(System.Security.Cryptography.SHA256.HashData(BitConverter.GetBytes(seed))));

    public static double Normal(this Random random) => Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(2 * Math.PI * random.NextDouble());

    /// <summary>Independent normal entries of the given standard deviation.</summary>
    public static Matrix<T> Gaussian<T>(this Random random, int rows, int columns, double deviation = 1)
        where T : unmanaged, INumberBase<T>
    {
        var matrix = new Matrix<T>(rows, columns);
        deviation /= Math.Sqrt(Scalar.Parts<T>());
        foreach (ref T value in matrix.Values.Span)
        {
            value = Scalar.From<T>(deviation * random.Normal(), Scalar.IsComplex<T>() ? deviation * random.Normal() : 0);
        }

        return matrix;
    }

    /// <summary>A Gaussian block whose rows lie <paramref name="gap"/> elements apart.</summary>
    public static Block<T> Gaussian<T>(this Random random, Workspace workspace, int rows, int columns, int gap = 0)
        where T : unmanaged, INumberBase<T> => workspace.Place(random.Gaussian<T>(rows, columns), gap);

    public static Block<T> Place<T>(this Workspace workspace, Matrix<T> matrix, int gap = 0)
        where T : unmanaged, INumberBase<T>
    {
        Block<T> block = workspace.Matrix<T>(matrix.Rows, matrix.Columns + gap).Left(matrix.Columns);
        ((ReadOnlyMatrixSpan<T>)matrix).CopyTo(block.Span);
        return block;
    }
}
