namespace Owl.Tests.Support;

/// <summary>Plain loops in complex double precision: the independent check on every element type.</summary>
internal static class Naive
{
    public static Complex[,] Of<T>(ReadOnlyMatrixSpan<T> matrix)
        where T : unmanaged, INumberBase<T>
    {
        var copy = new Complex[matrix.Rows, matrix.Columns];
        for (int i = 0; i < matrix.Rows; i++)
        {
            for (int j = 0; j < matrix.Columns; j++)
            {
                copy[i, j] = Complex.CreateTruncating(matrix[i, j]);
            }
        }

        return copy;
    }

    public static Complex[,] Of<T>(Block<T> matrix)
        where T : unmanaged, INumberBase<T> => Of(matrix.View);

    public static Complex[,] Of<T>(Matrix<T> matrix)
        where T : unmanaged, INumberBase<T> => Of<T>(matrix.Span);

    public static Matrix<T> To<T>(this Complex[,] a)
        where T : unmanaged, INumberBase<T> => new(a.Cast<Complex>().Select(x => Scalar.From<T>(x.Real, x.Imaginary)).ToArray(), a.GetLength(0), a.GetLength(1));

    public static Complex[,] Build(int rows, int columns, Func<int, int, Complex> entry)
    {
        var result = new Complex[rows, columns];
        for (int i = 0; i < rows; i++)
        {
            for (int j = 0; j < columns; j++)
            {
                result[i, j] = entry(i, j);
            }
        }

        return result;
    }

    public static Complex[,] Identity(int n) => Build(n, n, (i, j) => i == j ? 1 : 0);

    public static Complex[,] H(this Complex[,] a) => Build(a.GetLength(1), a.GetLength(0), (i, j) => Complex.Conjugate(a[j, i]));

    public static Complex[,] Upper(this Complex[,] a) => Build(a.GetLength(0), a.GetLength(1), (i, j) => j >= i ? a[i, j] : 0);

    public static Complex[,] Columns(this Complex[,] a, IReadOnlyList<int> columns) => Build(a.GetLength(0), columns.Count, (i, j) => a[i, columns[j]]);

    public static Complex[,] Times(this Complex[,] a, double factor) => Build(a.GetLength(0), a.GetLength(1), (i, j) => a[i, j] * factor);

    public static Complex[,] Times(this Complex[,] a, Complex[,] b) => Build(a.GetLength(0), b.GetLength(1), (i, j) =>
    {
        Complex sum = 0;
        for (int k = 0; k < a.GetLength(1); k++)
        {
            sum += a[i, k] * b[k, j];
        }

        return sum;
    });

    public static Complex[,] Plus(this Complex[,] a, Complex[,] b, double factor = 1) => Build(a.GetLength(0), a.GetLength(1), (i, j) => a[i, j] + (factor * b[i, j]));

    public static double Norm(this Complex[,] a) => Math.Sqrt(Enumerable.Range(0, a.GetLength(0)).Sum(i => Math.Pow(a.RowNorm(i), 2)));

    public static double RowNorm(this Complex[,] a, int row) => Math.Sqrt(Enumerable.Range(0, a.GetLength(1)).Sum(j => Scalar.AbsSquared(a[row, j])));

    /// <summary>Gauss–Jordan elimination, for positive definite matrices.</summary>
    public static Complex[,] Inverse(this Complex[,] a)
    {
        int n = a.GetLength(0);
        Complex[,] work = Build(n, 2 * n, (i, j) => j < n ? a[i, j] : j - n == i ? 1 : 0);
        for (int k = 0; k < n; k++)
        {
            for (int i = 0; i < n; i++)
            {
                Complex factor = i == k ? 0 : work[i, k] / work[k, k];
                for (int j = 0; j < 2 * n; j++)
                {
                    work[i, j] -= factor * work[k, j];
                }
            }
        }

        return Build(n, n, (i, j) => work[i, n + j] / work[i, i]);
    }

    /// <summary>The least-squares coefficients, by the normal equations.</summary>
    public static Complex[,] Solve(this Complex[,] a, Complex[,] y) => a.H().Times(a).Inverse().Times(a.H().Times(y));

    public static double Misfit(this Complex[,] a, Complex[,] y) => a.Times(a.Solve(y)).Plus(y, -1).Norm();

    public static Complex[,] Standardized(this Complex[,] a)
    {
        int rows = a.GetLength(0);
        Complex[,] means = Build(1, rows, (_, _) => 1.0 / rows).Times(a), centred = Build(rows, a.GetLength(1), (i, j) => a[i, j] - means[0, j]), across = centred.H();
        double[] deviations = [.. Enumerable.Range(0, a.GetLength(1)).Select(j => across.RowNorm(j) / Math.Sqrt(rows))];
        return Build(rows, a.GetLength(1), (i, j) => centred[i, j] / deviations[j]);
    }

    public static void AssertClose(Complex[,] expected, Complex[,] actual, double tolerance)
    {
        Assert.Equal((expected.GetLength(0), expected.GetLength(1)), (actual.GetLength(0), actual.GetLength(1)));
        double error = expected.Plus(actual, -1).Norm(), size = expected.Norm();
        Assert.True(error <= tolerance * (size > 0 ? size : 1), $"The error is {error} in a {expected.GetLength(0)}×{expected.GetLength(1)} matrix of norm {size}.");
    }

    public static void AssertClose(double expected, double actual, double tolerance) =>
        Assert.True(Math.Abs(expected - actual) <= tolerance * Math.Abs(expected), $"Expected {expected}, but found {actual}.");
}
