using System.Globalization;

namespace Owl.Tests.Support;

/// <summary>Tables with targets that depend on a few known columns.</summary>
internal static class Regression
{
    /// <summary>The true columns are the first ones, with coefficients between 1 and 2 in size.</summary>
    public static (Matrix<T> Data, Matrix<T> Targets) Draw<T>(int seed, int rows, int columns, int count, double noise, int targets = 1)
        where T : unmanaged, INumberBase<T>
    {
        Random random = Draws.Seeded(seed);
        Matrix<T> data = random.Gaussian<T>(rows, columns);
        Complex[,] coefficients = Naive.Build(count, targets, (_, _) => (1 + random.NextDouble()) * (random.Next(2) == 0 ? 1 : -1));
        Complex[,] clean = Naive.Of(data).Columns([.. Enumerable.Range(0, count)]).Times(coefficients);
        return (data, clean.Plus(Naive.Of(random.Gaussian<T>(rows, targets, noise))).To<T>());
    }

    /// <summary>A header, and a line of cells for each row.</summary>
    public static string Csv(string header, int rows, Func<int, object?[]> cells) =>
        string.Join('\n', Enumerable.Range(0, rows).Select(row => string.Join(',', cells(row).Select(Text))).Prepend(header));

    private static string? Text(object? cell) => Convert.ToString(cell, CultureInfo.InvariantCulture);
}
