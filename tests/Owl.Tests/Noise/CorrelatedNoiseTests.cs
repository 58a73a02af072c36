namespace Owl.Tests.Noise;

/// <summary>Noise that is correlated between sensors.</summary>
public sealed class CorrelatedNoiseTests
{
    public static TheoryData<Told> Ways => TellingTests.Ways;

    [Theory]
    [MemberData(nameof(Ways))]
    public void NeighbouringSensorsAreLearned(Told told)
    {
        TellingTests.AssertMostlyRight(seed => Scenes.LineArray(seed, [-30, 20, 40], 0, k: 200, sensorCorrelation: 0.9), told);
        TellingTests.AssertMostlyRight(seed => Scenes.Gaussian(seed, m: 40, n: 120, k: 10, sigma: 1, sensorCorrelation: 0.9), told, trials: 5);
    }

    [Theory]
    [InlineData(0.5, 40)]
    [InlineData(0.7, 10)]
    public void TheCorrelationTakesNoSourceAndLeavesNoCrowd(double correlation, int k) =>
        TellingTests.AssertMostlyRight(seed => Scenes.LineArray(seed, [-25, 35], 3, k: k, sensorCorrelation: correlation), Told.Nothing);

    [Fact]
    public void NoiseThatIsCorrelatedAroundARingEarnsNoCrowd() => Assert.All(Enumerable.Range(0, 4), seed =>
    {
        // Sixteen antennas on a circle, each with the noise of its neighbours on both sides.
        Random random = Draws.Seeded(seed);
        Matrix<Complex> a = Field.Build(16, 180, (i, j) => Complex.FromPolarCoordinates(1, 7.5 * Math.Cos(Math.Tau * ((j / 180.0) - (i / 16.0)))));
        Matrix<Complex> mixing = Field.Build(16, 16, (i, j) => (Complex)(0.15 * Math.Pow(0.7, Math.Min(Math.Abs(i - j), 16 - Math.Abs(i - j)))));
        FieldProblem<Complex> problem = Field.Mixed(a, [20, 75, 135], random.Gaussian<Complex>(3, 100), Field.Product(mixing, random.Gaussian<Complex>(16, 100)));
        RecoveryResult<Complex> found = JointSparse.Recover(problem.A, problem.Y);
        Assert.Equal((true, true), (problem.IsRight(found.Support), found.Report.WhitensSensors));
    });

    [Fact]
    public void UnevenAntennasAreNotTakenForACovarianceThatSplitsEachSource() => Assert.All((int[])[1022, 1234], seed =>
    {
        FieldProblem<Complex> problem = Field.Directions(seed, snr: 10, noiseSpread: 3);
        Assert.True(problem.IsRight(JointSparse.Recover(problem.A, problem.Y).Support));
    });

    [Fact]
    public void WhatIsLearnedIsSaidAndLeavesTheNoiseItsSize()
    {
        FieldProblem<double> problem = Scenes.Gaussian(1, k: 100, sigma: 1, sensorCorrelation: 0.9);
        RecoveryResult<double> found = JointSparse.Recover(problem.A, problem.Y);
        Assert.Equal((true, true, Doubt.None), (problem.IsRight(found.Support), found.Report.WhitensSensors, found.Report.Doubt));
        Assert.All(found.SensorNoise, deviation => Assert.InRange(deviation, 0.85, 1.15));
        Assert.Equal(Naive.Of(problem.A).Times(Naive.Of(found.Z)).Plus(Naive.Of(problem.Y), -1).Norm(), found.Report.Residual, 1e-8);
        Assert.False(JointSparse.Recover(problem.A, problem.Y, default, new RecoveryOptions { PlainModel = true }).Report.WhitensSensors);
    }

    [Theory]
    [MemberData(nameof(Ways))]
    public void AnyCovarianceIsLearnedFromManySignals(Told told) => TellingTests.AssertMostlyRight(seed => Interfered(seed, k: 200, strength: 2), told, trials: 4);

    [Theory]
    [MemberData(nameof(Ways))]
    public void WithFewSignalsTheAnswerSaysSoAndIsNoCrowd(Told told) => Assert.All(Enumerable.Range(0, 4), seed =>
    {
        FieldProblem<double> problem = Interfered(seed, k: 20, strength: 0.1);
        RecoveryResult<double> found = JointSparse.Recover(problem.A, problem.Y, problem.Request(told));
        Assert.InRange(found.Support.Count, 3, 4);
        Assert.Equal((false, true), (found.Report.IsCertified, found.Report.HasCorrelatedResidual));
    });

    // Six interferers that are no columns of A, over a little white noise.
    private static FieldProblem<double> Interfered(int seed, int k, double strength)
    {
        FieldProblem<double> problem = Scenes.Gaussian(seed, m: 40, n: 120, s: 3, k: k, sigma: 0.05);
        Random random = Draws.Seeded(seed + 100);
        Matrix<double> interference = Field.Product(random.Gaussian<double>(40, 6), random.Gaussian<double>(6, k));
        return problem with { Y = Field.Plus(problem.Y, interference, strength), Sigma = double.Hypot(problem.Sigma, strength * Math.Sqrt(6)) };
    }
}
