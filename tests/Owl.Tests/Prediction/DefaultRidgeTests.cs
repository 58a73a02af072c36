namespace Owl.Tests.Prediction;

/// <summary>With targets and a count, and no ridge named.</summary>
public sealed class DefaultRidgeTests : IDisposable
{
    private static readonly SelectionOptions LeastSquares = new() { Ridge = 0 };

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void ACountAlonePredictsNewRowsAsAChosenRidgeDoesAndBetterThanLeastSquares()
    {
        Random random = Draws.Seeded(1);
        Complex[,] all = Naive.Of(random.Gaussian<double>(440, 4)).Times(Naive.Of(random.Gaussian<double>(4, 600))).Plus(Naive.Of(random.Gaussian<double>(440, 600, 1.5)));
        double[] y = [.. Enumerable.Range(0, 440).Select(i => Enumerable.Range(0, 20).Average(j => all[i, j].Real) + (0.3 * random.Normal()))];
        double Error(SelectionOptions? options)
        {
            SelectionResult<double> model = Features.Select(Naive.Build(40, 600, (i, j) => all[i, j]).To<double>(), 20, null, new Matrix<double>(y.AsMemory(..40), 40, 1), options);
            double Predicted(int row) => model.Intercepts[0] + model.Columns.Select((column, i) => all[row, column].Real * model.Coefficients[i, 0]).Sum();
            return Enumerable.Range(40, 400).Sum(row => Math.Pow(Predicted(row) - y[row], 2));
        }

        Assert.Equal(Error(new SelectionOptions { ChooseRidge = true }), Error(null));
        Assert.InRange(Error(null), 0, 0.85 * Error(LeastSquares));
    }

    [Fact]
    public void NothingIsSpentWhereTheSamplesAreTooManyUnlessFewHaveTheWeight()
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(2, 2000, 20, 2, noise: 3);
        SelectionResult<double> found = Features.Select(data, 2, null, targets);
        Assert.Equal((0.0, null), (found.Ridge, found.Validation));
        Assert.Equal(Features.Select(data, 2, null, targets, LeastSquares).RelativeError, found.RelativeError);

        var skewed = new SelectionOptions { SampleWeights = [.. Enumerable.Range(0, 2000).Select(row => row < 50 ? 1e4 : 1)] };
        Assert.NotNull(Features.Select(data, 2, null, targets, skewed).Validation);
    }

    [Theory]
    [InlineData(3, 2, 1)]
    [InlineData(6, 3, 2)]
    [InlineData(8, 20, 2)]
    [InlineData(12, 40, 3)]
    public void AnExactFitStandsThoughTheFoldsAreTooSmallToFindIt(int rows, int columns, int count) => Assert.All(Enumerable.Range(0, 10), seed =>
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(seed, rows, columns, count, noise: 0);
        Assert.InRange(Features.Select(data, count, null, targets).RelativeError, 0, Features.Select(data, count, null, targets, LeastSquares).RelativeError + 1e-6);
    });

    [Fact]
    public void AKeptColumnMayBeConstantInAFold()
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(3, 60, 10, 2, noise: 0.3);
        Array.ForEach([.. Enumerable.Range(0, 60)], row => data[row, 9] = row == 7 ? 1 : 0);
        SelectionResult found = Features.Select(data, 3, null, targets, new SelectionOptions { RequiredColumns = [9] });
        Assert.Equal([0, 1, 9], found.Columns.Order());
        Assert.InRange(found.Validation!.HeldOutError, 0, 0.3);
    }

    [Fact]
    public void TwoFoldsScoreLeastSquares()
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(4, 60, 10, 2, noise: 1);
        Assert.Equal(Features.CrossValidate(data, 2, 2, null, targets, LeastSquares).HeldOutError, Features.CrossValidate(data, 2, 2, null, targets).HeldOutError);
    }

    [Theory]
    [InlineData(4)]
    [InlineData(50)]
    [InlineData(3000)]
    public void TheToolChoosesAsTheLibraryDoesAndALoneSummaryGetsLeastSquares(int rows)
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(5, rows, 6, 2, noise: 3);
        string table = _folder.Write("t.csv", Regression.Csv("a,b,c,d,e,f,y", rows, row => [.. data.Row(row).ToArray().Cast<object>(), targets[row, 0]]));
        double Error(params string[] arguments) => Run.Ok(["select", .. arguments, "--count", "2"]).Number("relativeError");
        Naive.AssertClose(Features.Select(data, 2, null, targets).RelativeError, Error(table, "--targets", "y"), 1e-9);

        Assert.Equal(0, Run.Owl("summarize", table, "--targets", "y", "--out", _folder["t.owlsum"]).Code);
        Naive.AssertClose(Error(table, "--targets", "y", "--ridge", "0"), Error(_folder["t.owlsum"]), 1e-9);
    }
}
