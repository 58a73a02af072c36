using Owl.Solver.Criteria;

namespace Owl.Tests.Criteria;

public sealed class CriterionTests
{
    // 40 measurements of 5 signals with unit noise, and 100 rows to choose from.
    private static readonly Criterion Noisy = new()
    {
        Statistics = new Statistics(Choices: 100, Dimension: 40, Signals: 5, Parts: 1),
        Variance = 1,
        SignalSquared = 1e6,
        ExactSquared = 1e-12,
        SignalRank = 5,
        Measurements = 40,
        Rows = 100,
        Resolution = 1e-10,
    };

    private static readonly Criterion Unknown = Noisy with { Variance = null };
    private static readonly Criterion Exact = Noisy with { Variance = 0 };

    // Ten strong rows that leave just what the noise would.
    private static readonly Fit Good = new(Size: 10, Locked: 0, Dimensions: 10, SquaredResidual: 150);

    // With two degrees of freedom above, the F distribution's tail has a closed form.
    [Theory]
    [InlineData(0.3, 20)]
    [InlineData(1, 20)]
    [InlineData(8, 20)]
    [InlineData(300, 200)]
    public void ASurpriseIsTheLogarithmOfTheTail(double ratio, double below) =>
        Naive.AssertClose(below / 2 * Math.Log(1 + (2 * ratio / below)), Tails.SurpriseOf(ratio, 2, below), 0.05);

    [Fact]
    public void NoiseAloneAlmostAlwaysFitsAndRarelyEarnsARow()
    {
        var random = new Random(1);
        double ChiSquared(int freedom) => Enumerable.Range(0, freedom).Sum(_ => Math.Pow(random.Normal(), 2));
        int misfits = Enumerable.Range(0, 2000).Count(_ => !Noisy.Fits(Good with { SquaredResidual = ChiSquared(150) }));
        int falseRows = Enumerable.Range(0, 2000).Count(_ => Enumerable.Range(0, 100).Max(_ => ChiSquared(5)) > Noisy.Threshold(Good));
        Assert.InRange(misfits, 0, 2);
        Assert.InRange(falseRows, 10, 35);
        Assert.False(Noisy.Fits(Good with { SquaredResidual = 300 }));
    }

    [Fact]
    public void WithoutNoiseOnlyAnExactFitFits()
    {
        Assert.True(Exact.Fits(Good with { SquaredResidual = 1e-13 }));
        Assert.False(Exact.Fits(Good with { SquaredResidual = 1e-11 }));
    }

    [Theory]
    [InlineData(1.0, null, 1e4, false)]
    [InlineData(1.0, null, 5, true)]
    [InlineData(null, null, 1e4, false)]
    [InlineData(null, null, 5, true)]
    [InlineData(1.0, 10, 5, false)]
    [InlineData(1.0, 9, 1e4, true)]
    public void ARowIsSurplusByTheCountElseTheNoiseElseTheEvidence(double? variance, int? count, double cost, bool isSurplus) =>
        Assert.Equal(isSurplus, (Noisy with { Variance = variance, Count = count }).IsSurplus(Good, new Removal(0, cost, 1)));

    [Fact]
    public void ARowIsAddedOnTheTermsOnWhichItIsKept() => Assert.All([Noisy, Unknown], criterion =>
    {
        foreach ((double gain, int dimensions) in from gain in (double[])[2, 10, 30, 60, 500] from size in (int[])[1, 3] select (gain, size))
        {
            var removal = new Removal(0, gain, dimensions);
            Assert.Equal(gain > criterion.LeastGain(Good.Without(removal), dimensions), !criterion.IsSurplus(Good, removal));
        }
    });

    [Fact]
    public void TheCertificateNamesEachDoubt()
    {
        Assert.Equal(Doubt.None, Certificate.Examine(Noisy, Good, weakestCost: 0));
        Assert.Equal(Doubt.DoesNotFit, Certificate.Examine(Noisy, Good with { SquaredResidual = 400 }, weakestCost: 0));
        Assert.Equal(Doubt.CouldBeChance, Certificate.Examine(Noisy with { SignalSquared = 230 }, Good, weakestCost: 0));
        Assert.Equal(Doubt.NotUnique, Certificate.Examine(Noisy, Good with { Size = 23, Dimensions = 23, SquaredResidual = 85 }, weakestCost: 0));
        Assert.Equal(Doubt.None, Certificate.Examine(Exact, Good with { Size = 39, Dimensions = 39, SquaredResidual = 0 }, weakestCost: 0));
        Assert.Equal(Doubt.NoiseIsGuessed, Certificate.Examine(Unknown with { SignalSquared = 1e4 }, Good, weakestCost: 0));
        Assert.Equal(Doubt.None, Certificate.Examine(Unknown with { SignalSquared = 1e4 }, Good, weakestCost: 500));
    }

    [Theory]
    [InlineData(200, 20, true)]
    [InlineData(200, 90, false)]
    [InlineData(5, 20, false)]
    public void ASplitMustBeOneThatWouldShowAndDoesNot(double ifSplit, double seen, bool isOne) =>
        Assert.Equal(isOne, Certificate.IsOneSource(new Statistics(3, 16, 20, 2), ifSplit, seen));

    // With two degrees of freedom above, the tail of F has a closed form.
    [Theory]
    [InlineData(3, 5)]
    [InlineData(40, 10)]
    [InlineData(40, 80)]
    [InlineData(double.PositiveInfinity, 12)]
    public void TheBoundOfFHasTheTailThatWasAskedFor(double below, double level)
    {
        double limit = Tails.Limit(2, below, level);
        Assert.Equal(level, double.IsFinite(below) ? below / 2 * Math.Log(1 + (2 * limit / below)) : limit, 0.12);
    }

    [Fact]
    public void ChoicesAreCounted() => Assert.Equal(Math.Log(2_598_960), Tails.LogChoices(52, 5), 1e-3);

    [Fact]
    public void AFitBeatsAMisfitAndThenFewerRowsWin()
    {
        Candidate Of(Fit fit) => Candidate.Of(Noisy, fit, Doubt.NotTested, SolverMethod.Greedy);
        Assert.True(Of(Good).Beats(Of(Good with { Size = 5, Dimensions = 5, SquaredResidual = 1e4 })));
        Assert.True(Of(Good).Beats(Of(Good with { Size = 11, Dimensions = 11, SquaredResidual = 140 })));
        Assert.False(Of(Good).Beats(Of(Good)));
    }

    [Fact]
    public void TheToolSaysWhyItDoesNotCertify()
    {
        using var folder = new TemporaryFolder();
        string[] job = ["recover", folder.Write("A.csv", "1,1,0,0\n0,0,1,0\n0,0,0,1\n"), folder.Write("Y.csv", "2,1\n0,0\n0,0\n")];
        Assert.Equal("close-rival", Run.Ok(job).Text("doubt"));
        Assert.Contains("another row could replace", Run.Owl(job).Out);
        Assert.Null(Run.Ok([.. job, "--exclude", "1"]).Text("doubt"));
        Assert.Equal("not-tested", Run.Ok([.. job, "--alpha", "0.1"]).Text("doubt"));
    }
}
