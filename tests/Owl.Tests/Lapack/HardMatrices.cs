namespace Owl.Tests.Lapack;

public enum MatrixKind
{
    Zero,
    Identity,
    Even,
    Geometric,
    ClusteredLow,
    ClusteredHigh,
    Repeated,
    RankDeficient,
    GradedDown,
    GradedUp,
    Smooth,
    CopiedRows,
    Wilkinson,
}

/// <summary>Matrices of the kinds that break factorisations, with entries no larger than about 1.</summary>
public static class HardMatrices
{
    public static TheoryData<MatrixKind> Kinds => [.. Enum.GetValues<MatrixKind>()];

    public static Complex[,] Hermitian<T>(MatrixKind kind, int order)
        where T : unmanaged, INumberBase<T>
    {
        var random = new Random(order);
        Complex[,] basis = Orthonormal<T>(random, order, order);
        Complex[,] matrix = Draw<T>(kind, random, basis, basis, signs: true);
        return matrix.Plus(matrix.H()).Times(0.5);
    }

    public static Complex[,] Rectangle<T>(MatrixKind kind, int rows, int columns)
        where T : unmanaged, INumberBase<T>
    {
        var random = new Random((100 * rows) + columns);
        int order = Math.Min(rows, columns);
        return Draw<T>(kind, random, Orthonormal<T>(random, order, rows), Orthonormal<T>(random, order, columns), signs: false);
    }

    private static Complex[,] Draw<T>(MatrixKind kind, Random random, Complex[,] left, Complex[,] right, bool signs)
        where T : unmanaged, INumberBase<T>
    {
        (int order, int rows, int columns) = (left.GetLength(0), left.GetLength(1), right.GetLength(1));
        double epsilon = Scalar.Epsilon<T>();
        Complex[,] noise = Naive.Of(random.Gaussian<T>(rows, columns, 0.3));
        double Falling(double place) => Math.Pow(epsilon, place / order);
        Complex[,] Entries(Func<int, int, Complex> entry) => Naive.Build(rows, columns, entry);
        Complex[,] Spectrum(Func<int, double> value) =>
            left.H().Times(Naive.Build(order, columns, (i, j) => value(i) * (signs && i % 3 == 2 ? -1 : 1) * right[i, j]));

        return kind switch
        {
            MatrixKind.Zero => Entries((_, _) => 0),
            MatrixKind.Identity => Entries((i, j) => i == j ? 1 : 0),
            MatrixKind.Even => Spectrum(i => 1 - ((double)i / order)),
            MatrixKind.Geometric => Spectrum(i => Falling(i)),
            MatrixKind.ClusteredLow => Spectrum(i => i == 0 ? 1 : epsilon),
            MatrixKind.ClusteredHigh => Spectrum(i => 1 + (3 * i * epsilon)),
            MatrixKind.Repeated => Spectrum(i => 1.0 / (1 + (i % 2))),
            MatrixKind.RankDeficient => Spectrum(i => i <= order / 8 ? 1.0 / (i + 1) : 0),
            MatrixKind.GradedDown => Entries((i, j) => noise[i, j] * Falling(2 * (i + j))),
            MatrixKind.GradedUp => Entries((i, j) => noise[i, j] * Falling(2 * (rows + columns - 2 - i - j))),
            MatrixKind.Smooth => Entries((i, j) => Math.Exp(-Math.Pow(2.0 * (i - j) / order, 2))),
            MatrixKind.CopiedRows => Entries((i, j) => noise[i % 3, j % 4]),
            _ => Entries((i, j) => (i == j ? Math.Abs(i - (order / 2)) : Math.Abs(i - j) == 1 ? 1.0 : 0) / order),
        };
    }

    // Gram–Schmidt, twice over, so that the routines under test play no part.
    private static Complex[,] Orthonormal<T>(Random random, int rows, int columns)
        where T : unmanaged, INumberBase<T>
    {
        Complex[,] basis = Naive.Of(random.Gaussian<T>(rows, columns));
        for (int i = 0; i < rows; i++)
        {
            for (int step = 0; step < 2 * i; step++)
            {
                int earlier = step % i;
                Complex along = Enumerable.Range(0, columns).Aggregate(Complex.Zero, (sum, j) => sum + (basis[i, j] * Complex.Conjugate(basis[earlier, j])));
                for (int j = 0; j < columns; j++)
                {
                    basis[i, j] -= along * basis[earlier, j];
                }
            }

            double length = basis.RowNorm(i);
            for (int j = 0; j < columns; j++)
            {
                basis[i, j] /= length;
            }
        }

        return basis;
    }
}
