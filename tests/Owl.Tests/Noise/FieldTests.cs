namespace Owl.Tests.Noise;

public sealed class FieldTests
{
    // So that two false alarms among a few seeds fail no test.
    private static readonly RecoveryOptions Strict = new() { FalseAlarm = 1e-3 };

    [Theory]
    [InlineData(16, 3, 50, 20, 0, 0, false)]
    [InlineData(16, 3, 50, 20, 0.05, 0, false)]
    [InlineData(16, 3, 50, 10, 0, 3, false)]
    [InlineData(16, 3, 50, 20, 0, 0, true)]
    [InlineData(16, 3, 50, 300, 0, 0, false)]
    [InlineData(8, 2, 12, 30, 0.02, 0, false)]
    [InlineData(32, 5, 100, 15, 0.05, 5, false)]
    public void EachSourceOffTheGridGetsOneRow(int antennas, int sources, int k, double snr, double gainError, double noiseSpread, bool hasEcho) =>
        AssertMostlyRight(seed => Field.Directions(seed, antennas, sources, k, snr, gainError, noiseSpread, hasEcho));

    [Fact]
    public void FiniteDifferencesAddNoTermsToTheLorenzSystem() => AssertMostlyRight(seed => Field.Lorenz(seed, step: 0.01, duration: 6));

    [Theory]
    [InlineData(1, 0)]
    [InlineData(8, 6)]
    [InlineData(60, 10)]
    public void NoiseAloneGivesNoRows(int k, double noiseSpread) => AssertMostlyRight(seed => Field.Noise(seed, m: 20, n: 50, k, noiseSpread));

    [Fact]
    public void WhatCannotBeResolvedIsNotCertified()
    {
        Doubt[] pairs = [.. Enumerable.Range(0, 20).Select(seed => Solve(Field.ClosePair(seed)).Report.Doubt)];
        Assert.Contains(Doubt.Unresolved, pairs);
        Assert.DoesNotContain(Doubt.None, pairs);

        Doubt[] gains = [.. Enumerable.Range(0, 10).Select(seed => Solve(Field.UnequalGains(seed, m: 60, n: 120, s: 5)).Report.Doubt)];
        Assert.Contains(Doubt.CrowdedColumns, gains);
    }

    [Fact]
    public void TheModelsErrorIsMeasuredApartFromTheNoise()
    {
        // The same seed gives the same sources at any noise, so what the rows leave of a clean Y is the model's error alone.
        FieldProblem<Complex> noisy = Field.Directions(1, k: 400, gainError: 0.1), clean = Field.Directions(1, k: 400, snr: 300, gainError: 0.1);
        RecoveryResult<Complex> found = Solve(noisy);
        double error = Naive.Of(clean.A).Columns(found.Support).Misfit(Naive.Of(clean.Y)) / Naive.Of(noisy.Y).Norm();
        Assert.Equal((SolveStatus.Converged, Doubt.InexactModel), (found.Report.Status, found.Report.Doubt));
        Assert.InRange(found.Report.ModelErrorShare / error, 0.9, 1.1);
        Assert.All(found.SensorNoise, deviation => Assert.InRange(deviation, 0.095, 0.105));
    }

    [Fact]
    public void AFaintSourceInColouredNoiseGetsARowAndAnHonestStatus()
    {
        FieldProblem<Complex> problem = Field.Directions(2, antennas: 4, sources: 1, k: 800, snr: -3);
        Matrix<Complex> mixer = Field.Build(4, 4, (i, j) => i == j ? Complex.One : i + j == 3 ? 0.25 : 0);
        RecoveryResult<Complex> found = JointSparse.Recover(problem.A, Field.Product(mixer, problem.Y));
        Assert.InRange(found.Support.Count, 1, 2);
        Assert.False(found.Report.IsCertified);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(30)]
    public void WeakRowsOfAnExactModelAreKept(int k)
    {
        AssertMostlyRight(seed =>
        {
            Random random = Draws.Seeded(seed);
            Matrix<double> a = random.Gaussian<double>(50, 150), signs = Field.Build(150, k, (i, _) => i < 9 ? Math.CopySign(Math.Pow(0.5, i), random.Normal()) : 0);
            return new FieldProblem<double>(a, Field.WithNoise(Field.Product(a, signs), random.Gaussian<double>(50, k), 1e-3), [0, 1, 2, 3, 4, 5, 6, 7, 8]);
        });
    }

    [Theory]
    [InlineData(51, 3)]
    [InlineData(51, 10)]
    [InlineData(36, 10)]
    public void WhereThePlainModelFitsItsAnswerStands(int m, int rank)
    {
        for (int seed = 0; seed < 8; seed++)
        {
            var problem = Planted<double>.Draw(seed, m, rank: rank, noise: 0.1);
            RecoveryResult<double> found = JointSparse.Recover(problem.A, problem.Y);
            RecoveryResult<double> plain = JointSparse.Recover(problem.A, problem.Y, default, new RecoveryOptions { PlainModel = true });
            Assert.Equal(plain.Support, found.Support);
            Assert.Equal((plain.Report.Doubt, false, 0, 0.0), (found.Report.Doubt, found.Report.WeighsSensors, found.Report.Outliers, found.Report.ModelErrorShare));
        }
    }

    internal static void AssertMostlyRight<T>(Func<int, FieldProblem<T>> draw)
        where T : unmanaged, INumberBase<T> =>
        Assert.InRange(Enumerable.Range(0, 10).Select(draw).Count(problem => problem.IsRight(JointSparse.Recover(problem.A, problem.Y, default, Strict).Support)), 9, 10);

    private static RecoveryResult<T> Solve<T>(FieldProblem<T> problem)
        where T : unmanaged, INumberBase<T> => JointSparse.Recover(problem.A, problem.Y);
}
