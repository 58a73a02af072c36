namespace Owl.Tests.Recovery;

public sealed class SingularCovarianceTests
{
    private const int Sensors = 16;

    [Fact]
    public void TheToolWhitensAMeanReferenceInItsRange()
    {
        string file = Run.Input("singular-covariance.npz");
        Run run = Run.Ok("recover", file + ":A", file + ":Y", "--noise-covariance", file + ":C");
        Assert.Equal([3, 17, 29], run.Indices);
        Assert.Contains("rank 15 of 16", Assert.Single(run.Notices));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1e-14)]
    [InlineData(-1e-14)]
    [InlineData(1e-7)]
    [InlineData(-1e-7)]
    public void RoundingInTheNullSpaceChangesNothing(double rounding)
    {
        CheckAgainstThePseudoInverse<double>(rounding, 1e-5);
        CheckAgainstThePseudoInverse<Complex>(rounding, 1e-5);
        CheckAgainstThePseudoInverse<float>(rounding, 1e-3);
    }

    [Fact]
    public void QuietSensorsAndAStrongCommonSourceAreNotNull()
    {
        Matrix<double> a = new Random(1).Gaussian<double>(Sensors, 40);
        double Unit(int sensor) => sensor < 2 ? 1e-3 : 1;
        Matrix<double> covariance = Naive.Build(Sensors, Sensors, (i, j) => Unit(i) * Unit(j) * (1e6 + (i == j ? 1 : 0))).To<double>();
        using var matrix = new PreparedMatrix<double>(a, covariance);
        Assert.Equal(Sensors, matrix.Rank);
    }

    [Fact]
    public void AQuietDirectionThatHoldsPartOfAIsKept()
    {
        // Four pairs of sensors share almost all of their noise.
        Complex[,] pairs = Naive.Build(Sensors, Sensors, (i, j) => i == j ? 1 : i < 8 && i / 2 == j / 2 ? 1 - 1e-6 : 0);
        using var paired = new PreparedMatrix<double>(new Random(1).Gaussian<double>(Sensors, 40), pairs.To<double>());
        Assert.Equal(Sensors, paired.Rank);

        var problem = Planted<float>.Draw(1, m: 128, n: 300, s: 3, k: 5, rank: 3);
        using var common = new PreparedMatrix<float>(problem.A, Naive.Build(128, 128, (i, j) => i == j ? 1.0001 : 1).To<float>());
        using var solver = new RecoverySolver<float>(common, 5);
        Assert.Equal(problem.Support, solver.Solve(problem.Y).Support);
    }

    [Fact]
    public void AMeanReferenceIsSeenAtThreeDigits() => Assert.All(Enumerable.Range(0, 20), seed =>
    {
        var random = new Random(seed);
        Complex[,] mixing = Naive.Build(Sensors, Sensors, (i, j) => (i == j ? 1 : 0) - (1.0 / Sensors)).Times(Naive.Of(random.Gaussian<double>(Sensors, 64, 0.125)));
        Complex[,] covariance = mixing.Times(mixing.H());
        Matrix<double> rounded = Naive.Build(Sensors, Sensors, (i, j) => Math.Round(covariance[i, j].Real, 3)).To<double>();
        using var matrix = new PreparedMatrix<double>(random.Gaussian<double>(Sensors, 40), rounded);
        Assert.Equal(Sensors - 1, matrix.Rank);
    });

    [Fact]
    public void ASensorWithNoVarianceIsLeftOut()
    {
        Matrix<double> covariance = Naive.Build(Sensors, Sensors, (i, j) => i == j && i != 5 ? 2 : 0).To<double>();
        using var matrix = new PreparedMatrix<double>(new Random(1).Gaussian<double>(Sensors, 40), covariance);
        Assert.Equal(Sensors - 1, matrix.Rank);
    }

    // A is not referenced, so its common part must be dropped. The residual is then √(tr Rᴴ C⁺ R).
    private static void CheckAgainstThePseudoInverse<T>(double rounding, double tolerance)
        where T : unmanaged, INumberBase<T>
    {
        var random = new Random(5);
        var problem = Planted<T>.Draw(2, m: Sensors, n: 40, s: 3, k: 10, rank: 3);
        Complex[,] common = Naive.Build(Sensors, Sensors, (_, _) => 1.0 / Sensors);
        Complex[,] reference = Naive.Identity(Sensors).Plus(common, -1);
        Complex[,] mixing = reference.Times(Naive.Of(random.Gaussian<T>(Sensors, 3 * Sensors, 0.2)));
        Complex[,] covariance = mixing.Times(mixing.H());
        Complex[,] y = reference.Times(Naive.Of(problem.Y)).Plus(mixing.Times(Naive.Of(random.Gaussian<T>(3 * Sensors, 10))), 1e-3);
        using var matrix = new PreparedMatrix<T>(problem.A, covariance.Plus(common, rounding).To<T>());
        using var solver = new RecoverySolver<T>(matrix, 10);

        RecoveryResult<T> found = solver.Solve(y.To<T>());
        Complex[,] residual = Naive.Of(problem.A).Times(Naive.Of(found.Z)).Plus(y, -1);
        Complex[,] energies = residual.H().Times(covariance.Plus(common).Inverse().Plus(common, -1)).Times(residual);
        Assert.Equal(problem.Support, found.Support);
        Naive.AssertClose(Math.Sqrt(Enumerable.Range(0, 10).Sum(i => energies[i, i].Real)), found.Report.Residual, tolerance);
    }
}
