namespace Owl.Tests.Support;

/// <summary>Pairs that share their true rows and nothing else: each has its own shape, units and noise.</summary>
internal sealed record PlantedPairs<T>(Matrix<T>[] A, Matrix<T>[] Y, int[] Support, double[] Sigma)
    where T : unmanaged, INumberBase<T>
{
    public int Signals => Y.Sum(y => y.Columns);

    /// <summary>The true rows are whole groups of adjacent columns. With <paramref name="positive"/>, each column of X is on the simplex.</summary>
    public static PlantedPairs<T> Draw(int seed, int pairs = 4, int m = 24, int n = 60, int count = 4, double noise = 0.02, int group = 1, bool positive = false, double decades = 2)
    {
        Random random = Draws.Seeded(seed);
        int[] rows = [.. Field.Rows(random, n / group, count).SelectMany(first => Enumerable.Range(first * group, group))];
        var planted = new PlantedPairs<T>(new Matrix<T>[pairs], new Matrix<T>[pairs], rows, new double[pairs]);
        for (int pair = 0; pair < pairs; pair++)
        {
            (int measurements, int signals, double unit) = (m + random.Next(m / 2), 1 + random.Next(6), Math.Pow(10, random.Between(-decades, decades)));
            Complex[,] x = Naive.Build(rows.Length, signals, (_, _) => (positive || random.Next(2) == 0 ? 1 : -1) * random.Between(0.5, 1.5));
            Complex[,] sums = Naive.Build(1, rows.Length, (_, _) => 1).Times(x);
            planted.A[pair] = random.Gaussian<T>(measurements, n, unit);
            Complex[,] clean = Naive.Of(planted.A[pair]).Columns(rows).Times(Naive.Build(rows.Length, signals, (i, j) => x[i, j] / (positive ? sums[0, j] : 1)));
            planted.Sigma[pair] = noise * random.Between(0.3, 1) * clean.Norm() / Math.Sqrt(clean.Length);
            planted.Y[pair] = clean.Plus(Naive.Of(random.Gaussian<T>(measurements, signals, planted.Sigma[pair]))).To<T>();
        }

        return planted;
    }

    public RecoveryResult<T> Recover(SolveRequest request = default, RecoveryOptions? options = null) => JointSparse.RecoverJointly(A, Y, request, options);

    /// <summary>One pair's columns of a matrix that has all the signals side by side.</summary>
    public Complex[,] Part(Matrix<T> all, int pair) => Naive.Of(all).Columns([.. Enumerable.Range(Y[..pair].Sum(y => y.Columns), Y[pair].Columns)]);

    public Complex[,] Residual(Matrix<T> z, int pair) => Naive.Of(Y[pair]).Plus(Naive.Of(A[pair]).Times(Part(z, pair)), -1);
}
