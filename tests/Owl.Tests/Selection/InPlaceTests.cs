namespace Owl.Tests.Selection;

/// <summary>A dense table that is searched where it lies, beside a summary of the same rows.</summary>
public sealed class InPlaceTests
{
    [Theory]
    [InlineData(0.0, 1)]
    [InlineData(0.2, 2)]
    public void ItGivesWhatASummaryDoes(double ridge, int threads)
    {
        AssertSame<double>(ridge, threads, 1e-9);
        AssertSame<Complex>(ridge, threads, 1e-9);
        AssertSame<float>(ridge, threads, 1e-4);
    }

    [Fact]
    public void AMeanThatDwarfsTheSpreadCostsNoDigits()
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(3, 900, 300, 4, noise: 0.1);
        var options = new SelectionOptions { Ridge = 0, Effort = Effort.Fast };
        SelectionResult<double> near = Features.Select(data, 4, null, targets, options);
        SelectionResult<double> far = Features.Select(Field.Build(900, 300, (i, j) => data[i, j] + 1e9), 4, null, targets, options);
        Assert.Equal(near.Columns, far.Columns);
        Naive.AssertClose(Naive.Of(near.Coefficients), Naive.Of(far.Coefficients), 1e-6);
    }

    private static void AssertSame<T>(double ridge, int threads, double tolerance)
        where T : unmanaged, INumberBase<T>
    {
        (Matrix<T> data, Matrix<T> targets) = Regression.Draw<T>(2, 900, 300, 4, noise: 0.3, targets: 2);
        double[] weights = [.. Enumerable.Range(0, 900).Select(row => row % 5 * 0.5)];
        var options = new SelectionOptions { Ridge = ridge, Method = SolverMethod.Greedy, SampleWeights = weights, Threads = threads };
        SelectionResult<T> inPlace = Features.Select(data, 4, null, targets, options with { Effort = Effort.Fast });
        SelectionResult<T> summarised = Features.Select(data, 4, null, targets, options with { Effort = Effort.Thorough });

        // Only a summary knows the error of all columns together.
        Assert.True(inPlace.LowerBounds[^1] < summarised.LowerBounds[^1]);
        Assert.Equal(summarised.Columns, inPlace.Columns);
        Naive.AssertClose(summarised.RelativeError, inPlace.RelativeError, tolerance);
        Naive.AssertClose(Naive.Of(summarised.Coefficients), Naive.Of(inPlace.Coefficients), tolerance);
    }
}
