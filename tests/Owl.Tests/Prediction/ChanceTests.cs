namespace Owl.Tests.Prediction;

/// <summary>Chance is 1 under every option, and no one target or row decides.</summary>
public sealed class ChanceTests
{
    private static readonly SelectionOptions Fast = new() { Effort = Effort.Fast };

    [Theory]
    [InlineData(false, null, null)]
    [InlineData(false, null, 3)]
    [InlineData(false, false, null)]
    [InlineData(true, false, null)]
    [InlineData(false, true, 3)]
    public void NoiseAroundTenScoresAsChance(bool standardize, bool? intercept, int? count)
    {
        Random random = Draws.Seeded(1);
        Matrix<double> data = Naive.Build(200, 20, (_, _) => 50 + random.Normal()).To<double>(), targets = Naive.Build(200, 1, (_, _) => 10 + random.Normal()).To<double>();
        SelectionOptions options = Fast with { Standardize = standardize, Intercept = intercept };
        CrossValidation dense = Features.Select(data, count, null, targets, options).Validation!;
        Assert.InRange(dense.HeldOutError, 0.95, 1.15);
        Assert.InRange(dense.Curve.Min(point => point.Error), 0.9, 1.15);

        // A table of under four rows for each column stays sparse.
        Matrix<double> wide = Naive.Build(200, 60, (i, j) => j < 20 ? data[i, j] : 0).To<double>();
        Assert.InRange(Features.Select(wide.ToSparse(), count, null, targets, options).Validation!.HeldOutError, 0.95, 1.15);
    }

    [Fact]
    public void AnInterceptDoesNotDependOnScaling()
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(2, 100, 8, 2, noise: 0);
        Array.ForEach([.. Enumerable.Range(0, 100)], row => targets[row, 0] += 100);
        Assert.Equal(100, Features.Select(data, 2, null, targets, Fast with { Standardize = false, Intercept = true }).Intercepts[0], 1e-6);
        Assert.Equal(0, Features.Select(data, 2, null, targets, Fast with { Intercept = false }).Intercepts[0]);
    }

    [Fact]
    public void WhenNothingPredictsNothingIsChosenButWhatMustBeKept()
    {
        SelectionResult[] results = [.. Enumerable.Range(0, 30).Select(seed =>
        {
            (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(seed, 40, 200, 0, noise: 1);
            return Features.Select(data, targets: targets, options: Fast with { RequiredColumns = seed % 2 == 0 ? [] : [3] });
        })];
        Assert.InRange(results.Count(result => result.NothingPredicts), 28, 30);
        Assert.All(results.Where(result => result.NothingPredicts), result => Assert.Empty(result.Columns.Except([3])));
    }

    [Fact]
    public void AGivenCountIsKeptAndANoticeSaysThatItIsChance()
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(1, 60, 100, 0, noise: 1);
        SelectionResult found = Features.Select(data, 4, null, targets);
        Assert.Equal((4, false), (found.Columns.Count, found.NothingPredicts));
        Assert.Contains(found.Notices, notice => notice.Contains("better than chance", StringComparison.Ordinal));
    }

    [Fact]
    public void SkewedWeightsDoNotMakeNoisePredict()
    {
        int Columns(int seed)
        {
            Random random = Draws.Seeded(100 + seed);
            (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(seed, 300, 30, 0, noise: 1);
            double[] weights = [.. Enumerable.Range(0, 300).Select(_ => Math.Exp(3 * random.Normal()))];
            return Features.Select(data, targets: targets, options: Fast with { SampleWeights = weights }).Columns.Count;
        }

        Assert.InRange(Enumerable.Range(0, 30).Count(seed => Columns(seed) > 0), 0, 1);
    }

    [Theory]
    [InlineData("a spike in another target")]
    [InlineData("a wild value of a true column")]
    [InlineData("a wild value of the target")]
    public void OneRowDoesNotHideTheColumnsOfTheRest(string flaw) => Assert.All(Enumerable.Range(0, 5), seed =>
    {
        Random random = Draws.Seeded(100 + seed);
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(seed, 200, 20, 3, noise: 0.1);
        data[3, 2] = flaw == "a wild value of a true column" ? 1e4 : data[3, 2];
        targets[3, 0] = flaw == "a wild value of the target" ? 25 : targets[3, 0];
        Complex[,] withTrace = Naive.Build(200, 2, (i, t) => t == 0 ? targets[i, 0] : i == 3 ? 2.5 : 0.01 * Math.Abs(random.Normal()));
        SelectionResult found = Features.Select(data, targets: flaw == "a spike in another target" ? withTrace.To<double>() : targets, options: Fast);
        Assert.InRange(found.Columns.Count(column => column < 3), flaw == "a spike in another target" ? 3 : 2, 3);
        Assert.InRange(found.Validation!.HeldOutError, 0, 0.95);
    });
}
