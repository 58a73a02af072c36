namespace Owl.Tests.Selection;

/// <summary>A table of float gives what the same numbers give in double.</summary>
public sealed class SinglePrecisionTests
{
    private static readonly SelectionOptions LeastSquares = new() { Ridge = 0 };

    [Fact]
    public void ColumnsThatDifferByATenThousandthAreTwoColumns()
    {
        Random random = Draws.Seeded(1);
        double[] shared = [.. Enumerable.Range(0, 500).Select(_ => random.Normal())];
        Matrix<float> table = Naive.Build(500, 4, (i, j) => j < 2 ? shared[i] + (j * 1e-4 * random.Normal()) : random.Normal()).To<float>();
        Array.ForEach([.. Enumerable.Range(0, 500)], i => table[i, 3] = (1e4f * (table[i, 1] - table[i, 0])) + (0.1f * table[i, 3]));
        SelectionOptions options = LeastSquares with { TargetColumns = [3] };
        using var summary = new DataSummary<float>(4);
        summary.Add(table);

        SelectionResult<float>[] results =
        [
            Features.Select(table, 2, options: options),
            Features.Select(table.ToSparse(), 2, options: options),
            Features.Select(summary, 2, options: options),
        ];
        Assert.All(results, result => Assert.InRange(result.RelativeError, 0.08, 0.12));
        Assert.All(results, result => Assert.All(result.Coefficients.Values.ToArray(), value => Assert.InRange(Math.Abs(value), 0.98e4, 1.02e4)));
        Assert.Equal(4, Cur.Decompose(table, 4, 4, new CurOptions { Standardize = false }).Columns.Count);
    }

    [Fact]
    public void ARecoveryInDoubtIsRepeatedInDouble()
    {
        Random random = Draws.Seeded(3);
        Matrix<float> a = random.Gaussian<float>(200, 20), y = random.Gaussian<float>(200, 1, 0.01), z = new(20, 1);
        for (int row = 0; row < a.Rows; row++)
        {
            a[row, 1] = a[row, 0] + (1e-4f * a[row, 1]);
            y[row, 0] += 1e4f * (a[row, 1] - a[row, 0]);
        }

        var request = new SolveRequest { Count = 2 };
        Assert.Equal([0, 1], JointSparse.Recover(a, y, request).Support);
        Assert.Equal([0, 1], JointSparse.Recover(a.ToSparse(), y, request).Support);

        using PreparedMatrix<float> borrowed = PreparedMatrix.Borrow(a);
        using var solver = new RecoverySolver<float>(borrowed, 1);
        int[] support = new int[20];
        Assert.InRange(solver.Solve(y, z.Span, support, request).RelativeError, 0, 0.02);
        Assert.Equal([0, 1], support[..2]);
        Assert.InRange(z[1, 0], 0.99e4, 1.01e4);
    }

    [Fact]
    public void ARowThatIsFainterThanAnExactFitInFloatIsFound()
    {
        Random random = Draws.Seeded(4);
        Matrix<double> a = Naive.Of(random.Gaussian<float>(40, 100)).To<double>(), values = random.Gaussian<double>(100, 3);
        Matrix<double> y = Field.Product(a, Field.Build(100, 3, (i, j) => values[i, j] * (i < 3 ? 1 : i == 3 ? 2e-5 : 0)));
        Assert.Equal([0, 1, 2, 3], JointSparse.Recover(Naive.Of(a).To<float>(), Naive.Of(y).To<float>()).Support);
    }

    [Fact]
    public void AMillionExactRowsGiveTheExactModel()
    {
        Random random = Draws.Seeded(2);
        (var data, var targets) = (new Matrix<float>(1_000_000, 3), new Matrix<float>(1_000_000, 1));
        for (int row = 0; row < data.Rows; row++)
        {
            (data[row, 0], data[row, 1], data[row, 2]) = (random.Next(2000, 9000), random.Next(2000, 9000), random.Next(2000, 9000));
            targets[row, 0] = (2 * data[row, 0]) - (4 * data[row, 1]) + data[row, 2] + 3;
        }

        SelectionResult<float> found = Features.Select(data, 3, null, targets);
        Assert.Equal(3, found.Intercepts[0], 1e-5);
        Assert.Equal([-4, 1, 2], found.Coefficients.Values.ToArray().Order());
    }
}
