namespace Owl.Tests.Support;

public enum TableKind
{
    LowRank,
    Smooth,
    Rounded,
    Duplicated,
}

/// <summary>Tables of the kinds that people select from. Most of their singular values are at or near rounding error.</summary>
internal static class Tables
{
    public static Complex[,] Draw<T>(TableKind kind, Random random, int rows, int columns)
        where T : unmanaged, INumberBase<T>
    {
        int rank = 1 + random.Next(Math.Min(12, Math.Min(rows, columns)));
        Complex[,] Gaussian(int m, int n) => Naive.Of(random.Gaussian<T>(m, n));
        Complex[,] LowRank() => Gaussian(rows, rank).Times(Gaussian(rank, columns));
        switch (kind)
        {
            case TableKind.LowRank:
                return LowRank();

            case TableKind.Smooth:
                // Each row is a broad peak at a place of its own, as in spectra.
                double[] peaks = [.. Enumerable.Range(0, rows).Select(_ => random.NextDouble())];
                Complex[,] heights = Gaussian(rows, 1);
                return Naive.Build(rows, columns, (i, j) => heights[i, 0] * Math.Exp(-rank * Math.Pow(peaks[i] - ((double)j / columns), 2)));

            case TableKind.Rounded:
                Complex[,] exact = LowRank();
                return Naive.Build(rows, columns, (i, j) => new Complex(Math.Round(exact[i, j].Real, 5), Math.Round(exact[i, j].Imaginary, 5)));

            default:
                int distinctColumns = 1 + random.Next(columns);
                Complex[,] distinct = Gaussian(rank + 1, distinctColumns);
                return Naive.Build(rows, columns, (i, j) => distinct[i % (rank + 1), j % distinctColumns]);
        }
    }
}
