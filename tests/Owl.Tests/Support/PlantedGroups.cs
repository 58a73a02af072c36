namespace Owl.Tests.Support;

/// <summary>A planted problem whose rows come in groups of unequal size, scattered among the columns.</summary>
internal sealed record PlantedGroups<T>(Matrix<T> A, Matrix<T> Y, int[] Numbers, int[] TrueGroups, double Noise)
    where T : unmanaged, INumberBase<T>
{
    public ColumnGroups Groups => ColumnGroups.FromNumbers(Numbers);

    public int[] TrueRows => [.. Enumerable.Range(0, Numbers.Length).Where(row => TrueGroups.Contains(Numbers[row]))];

    /// <summary>With <paramref name="positive"/>, no entry of X is negative and its columns add up to 1.</summary>
    public static PlantedGroups<T> Draw(int seed, int m = 40, int groups = 30, int count = 4, int k = 3, double noise = 0, int largest = 5, bool positive = false)
    {
        Random random = Draws.Seeded(seed);
        int[] numbers = [.. Enumerable.Range(0, groups).SelectMany(group => Enumerable.Repeat(group, 1 + random.Next(largest)))], order = [.. Enumerable.Range(0, groups)];
        random.Shuffle(numbers);
        random.Shuffle(order);
        int[] truth = [.. order[..count].Order()];
        Complex[,] a = Naive.Of(random.Gaussian<T>(m, numbers.Length)), normal = Naive.Of(random.Gaussian<T>(numbers.Length, k));
        a = Naive.Build(m, numbers.Length, (i, j) => a[i, j] * (1 + (0.2 * (j % 3))));

        // Sizes stay away from zero, so that no true group is lost in the noise.
        Complex Value(int row, int signal) => (positive ? 1 : normal[row, signal] / normal[row, signal].Magnitude) * (0.5 + normal[row, signal].Magnitude);
        Complex[,] x = Naive.Build(numbers.Length, k, (row, signal) => truth.Contains(numbers[row]) ? Value(row, signal) : 0);
        Complex[,] sums = Naive.Build(1, numbers.Length, (_, _) => 1).Times(x);
        Complex[,] clean = a.Times(Naive.Build(numbers.Length, k, (row, signal) => x[row, signal] / (positive ? sums[0, signal] : 1)));
        Complex[,] error = Naive.Of(random.Gaussian<T>(m, k));
        return new(a.To<T>(), clean.Plus(error, noise * clean.Norm() / error.Norm()).To<T>(), numbers, truth, noise * clean.Norm());
    }

    /// <summary>
    /// The largest violation of the stationarity of Ψ_γ + ‖AZ − Y‖²/(2α), from the definitions. Signs and sums are for γ = 1 only.
    /// </summary>
    public double Violation(Matrix<T> answer, double alpha, double gamma = 1, bool positive = false, bool sumsToOne = false)
    {
        (Complex[,] a, Complex[,] z) = (Naive.Of(A), Naive.Of(answer));
        (int n, int k) = (z.GetLength(0), z.GetLength(1));
        Complex[,] b = Naive.Identity(k).Times(gamma).Plus(z.H().Times(z), 1 - gamma), w = b.Inverse();
        double[] Norms(Complex[,] x, Complex[,] metric)
        {
            Complex[,] products = x.Times(metric).Times(x.H());
            return [.. Numbers.Select(group => Math.Sqrt(Enumerable.Range(0, n).Where(row => Numbers[row] == group).Sum(row => products[row, row].Real)))];
        }

        double[] norms = Norms(z, w);
        Complex[,] zw = z.Times(w), pushed = Naive.Build(n, k, (i, j) => norms[i] > 0 ? zw[i, j] / norms[i] : 0);
        Complex[,] pull = a.H().Times(Naive.Of(Y).Plus(a.Times(z), -1)).Times(1 / alpha).Plus(pushed, -1).Plus(z.Times(zw.H()).Times(pushed), 1 - gamma);
        Complex Multiplier(int signal) => sumsToOne ? pull[Enumerable.Range(0, n).MaxBy(row => z[row, signal].Real), signal] : 0;
        Complex[,] open = Naive.Build(n, k, (i, j) => pull[i, j] - Multiplier(j) is var left && positive && z[i, j] == 0 && left.Real < 0 ? 0 : left);
        return Norms(open, b).Select((left, row) => left - (norms[row] > 0 ? 0 : 1)).Max();
    }
}
