namespace Owl.Tests.Selection;

/// <summary>Categories whose levels are fitted by conjugate gradients, held to the normal equations.</summary>
public sealed class ManyLevelTests
{
    private const int Rows = 600, Levels = 70;

    // Three categories, and then two columns of numbers.
    private static readonly SelectionOptions Grouped = new()
    {
        Groups = ColumnGroups.FromNumbers(Enumerable.Range(0, (3 * Levels) + 2).Select(column => column < 3 * Levels ? column / Levels : column - (3 * Levels) + 3)),
    };

    [Theory]
    [InlineData(0, true)]
    [InlineData(0, false)]
    [InlineData(0.3, true)]
    public void TheModelMeetsTheNormalEquations(double ridge, bool standardize)
    {
        AssertOptimal<double>(ridge, standardize);
        AssertOptimal<Complex>(ridge, standardize);
    }

    [Fact]
    public void ToldNothingItFindsTheGroupsAndScoresThemHonestly()
    {
        (Matrix<double> data, Matrix<double> targets) = Draw<double>();
        SelectionResult<double> found = Features.Select(data, null, null, targets, Grouped);
        Assert.Equal([0, 2, 4], found.Groups.Order());

        // Noise of 0.3 beside a signal of √3, and a coefficient for every third or fourth training row.
        Assert.InRange(found.Validation!.HeldOutError, 0.17, 0.26);
    }

    [Fact]
    public void ANumberThatLiesAllButInTheSpanIsFound()
    {
        (Matrix<double> data, Matrix<double> targets) = Draw<double>();
        Matrix<double> far = Field.Build(Rows, data.Columns, (i, j) => data[i, j] + (j < 3 * Levels ? 0 : 1e5));
        Assert.Equal([0, 2, 4], Features.Select(far, 3, null, targets, Grouped with { Ridge = 0, Standardize = false }).Groups.Order());
    }

    [Fact]
    public void ItsClassifierIsTheOneThatABasisGives()
    {
        (Matrix<double> data, Matrix<double> amounts) = Draw<double>();
        Matrix<double> classes = Features.Indicators<double>([.. Enumerable.Range(0, Rows).Select(row => amounts[row, 0] > 0 ? "high" : "low")]);
        SelectionResult<double> iterated = Features.Select(data, 2, null, classes, Grouped with { Ridge = 0.1 });
        Column[] others = [.. Enumerable.Range(0, data.Columns).Except(iterated.Columns).Select(column => (Column)column)];
        SelectionResult<double> direct = Features.Select(data, iterated.Columns.Count, null, classes, new SelectionOptions { Ridge = 0.1, ExcludedColumns = others });

        int[] places = [.. iterated.Columns.Select(column => direct.Columns.ToList().IndexOf(column))];
        Naive.AssertClose(Naive.Of(direct.Classifier!.Coefficients).H().Columns(places), Naive.Of(iterated.Classifier!.Coefficients).H(), 1e-8);
        Assert.Equal(direct.Classifier.Intercepts, iterated.Classifier.Intercepts, (first, second) => Math.Abs(first - second) < 1e-8);
    }

    private static void AssertOptimal<T>(double ridge, bool standardize)
        where T : unmanaged, INumberBase<T>
    {
        (Matrix<T> data, Matrix<T> targets) = Draw<T>();
        SelectionResult<T> found = Features.Select(data, 3, null, targets, Grouped with { Ridge = ridge, Standardize = standardize });
        Assert.Equal([0, 2, 4], found.Groups.Order());
        Assert.Equal(found.Errors[0], found.Errors[found.Groups[0] == 4 ? 0 : 1]);

        Complex[,] chosen = Naive.Of(data).Columns(found.Columns), weights = Naive.Of(found.Coefficients), fitted = chosen.Times(weights), y = Naive.Of(targets);
        var intercept = new Complex(Scalar.Real(found.Intercepts[0]), Scalar.Imaginary(found.Intercepts[0]));
        Complex[,] slopes = chosen.H().Times(Naive.Build(Rows, 1, (i, _) => y[i, 0] - fitted[i, 0] - intercept));
        for (int j = 0; j < found.Columns.Count; j++)
        {
            Complex[] column = [.. Enumerable.Range(0, Rows).Select(i => chosen[i, j])];
            Complex mean = column.Aggregate(Complex.Add) / Rows;
            Complex pull = ridge * column.Sum(value => Scalar.AbsSquared(value - mean)) * weights[j, 0];
            Assert.InRange(Complex.Abs(slopes[j, 0] - pull), 0, 1e-8);
        }
    }

    private static (Matrix<T> Data, Matrix<T> Targets) Draw<T>()
        where T : unmanaged, INumberBase<T>
    {
        Random random = Draws.Seeded(5);
        int[][] codes = [.. Enumerable.Range(0, 3).Select(_ => Enumerable.Range(0, Rows).Select(_ => random.Next(Levels)).ToArray())];
        Matrix<T> numbers = random.Gaussian<T>(Rows, 2), effects = random.Gaussian<T>(2, Levels), noise = random.Gaussian<T>(Rows, 1, 0.3);
        T Cell(int i, int j) => j >= 3 * Levels ? numbers[i, j - (3 * Levels)] : codes[j / Levels][i] == j % Levels ? T.One : T.Zero;
        return (Field.Build(Rows, (3 * Levels) + 2, Cell), Field.Build(Rows, 1, (i, _) => effects[0, codes[0][i]] + effects[1, codes[2][i]] + numbers[i, 1] + noise[i, 0]));
    }
}
