using Owl.Solver.Criteria;
using Owl.Solver.Noise;

namespace Owl.Tests.Noise;

public sealed class ModelChoiceTests
{
    private static readonly Elbow AtTheRank = new() { Size = 5, Count = 5, Rank = 5, IsClear = true, Gap = 20 };

    [Theory]
    [InlineData(1)]
    [InlineData(6)]
    [InlineData(80)]
    public void EqualVariancesAreShrunkToOneAndALoudOneIsNot(int freedom)
    {
        var random = new Random(freedom);
        var spread = new VarianceTest(freedom, 40);
        double[] Draw() => [.. Enumerable.Range(0, 40).Select(_ => Enumerable.Range(0, freedom).Average(_ => Math.Pow(random.Normal(), 2)))];
        Assert.InRange(Enumerable.Range(0, 2000).Count(_ => spread.Shrink(Draw(), new double[40])), 0, 4);

        double[] variances = [100, 0, .. Draw()[2..]];
        Assert.True(spread.Shrink(variances, new double[40]));
        Assert.Equal(100, variances[0]);
        Assert.InRange(Assert.Single(variances[1..].Distinct()), 0.5, 1.5);
    }

    [Fact]
    public void ShrunkVariancesAreCloserToTheTruthThanMeasuredOnes()
    {
        const int Freedom = 10, Sensors = 400;
        var random = new Random(1);
        double[] truth = [.. Enumerable.Range(0, Sensors).Select(_ => Math.Exp(0.5 * random.Normal()))];
        double[] variances = [.. truth.Select(variance => variance * Enumerable.Range(0, Freedom).Average(_ => Math.Pow(random.Normal(), 2)))];
        double Error() => truth.Zip(variances).Sum(pair => Math.Pow(Math.Log(pair.First / pair.Second), 2));
        double measured = Error();
        Assert.True(new VarianceTest(Freedom, Sensors).Shrink(variances, new double[Sensors]));
        Assert.InRange(Error() / measured, 0, 0.7);
    }

    [Theory]
    [InlineData(new[] { 1, 0.6, 0.3, 0.01, 0.0095, 0.009, 0.0086 }, null, 3)]
    [InlineData(new[] { 1, 0.7, 0.49, 0.34, 0.24, 0.17, 0.12 }, null, null)]
    [InlineData(new[] { 1, 0.01, 0.005, 0.0001, 0.00009, 0.000085, 0.00008 }, 3, 3)]
    [InlineData(new[] { 1, 0.55, 0.1, 0.05, 0.02, 0.01, 0.004 }, 2, 2)]
    public void TheClearestCountIsWhereRowsStopPaying(double[] residuals, int? rank, int? expected) =>
        Assert.Equal(expected, new CountCurve(residuals, [0, 1, 2, 3, 4, 5, 6], 0, new Statistics(200, 60, 10, 1), 1, 1e-18).Clearest(6, rank));

    [Fact]
    public void AFewWeakRowsThatFitAreRealUnlessColumnsOverlap()
    {
        var plain = new SolveReport { Status = SolveStatus.Converged, Doubt = Doubt.None, SupportSize = 6 };
        Elbow coherent = AtTheRank with { IsCoherent = true };
        Assert.False(ModelChoice.Overrules(AtTheRank, plain, Symptoms.Tapering));
        Assert.True(ModelChoice.Overrules(coherent, plain, Symptoms.Tapering));
        Assert.False(ModelChoice.Overrules(coherent, plain, Symptoms.None));
        Assert.False(ModelChoice.Overrules(coherent, plain, Symptoms.Tapering, ownDirection: 3));
        Assert.True(ModelChoice.Overrules(coherent, plain, Symptoms.Tapering | Symptoms.Split, ownDirection: 3));
        Assert.False(ModelChoice.Overrules(coherent, plain, Symptoms.Tapering | Symptoms.Split, ownDirection: 6));
        Assert.True(ModelChoice.Overrules(AtTheRank, plain with { SupportSize = 20, Doubt = Doubt.CloseRival }, Symptoms.Tapering));
        Assert.True(ModelChoice.Overrules(default, plain with { Status = SolveStatus.NoSparseFit, Doubt = Doubt.DoesNotFit }, Symptoms.None));
    }

    [Theory]
    [InlineData(200, 20, true)]
    [InlineData(200, 90, false)]
    [InlineData(5, 20, false)]
    public void ASplitMustBeOneThatWouldShowAndDoesNot(double ifSplit, double seen, bool isOne) =>
        Assert.Equal(isOne, Certificate.IsOneSource(new Statistics(3, 16, 20, 2), ifSplit, seen));
}
