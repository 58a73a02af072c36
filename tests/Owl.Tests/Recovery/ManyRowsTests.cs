using Owl.Tests.Noise;

namespace Owl.Tests.Recovery;

/// <summary>More rows than measurements, from many signals.</summary>
public sealed class ManyRowsTests
{
    public static TheoryData<Told> Ways => TellingTests.Ways;

    [Theory]
    [MemberData(nameof(Ways))]
    public void ActiveUsersMayOutnumberThePilots(Told told)
    {
        TellingTests.AssertMostlyRight(seed => Scenes.Users(seed, 50, 128), told, trials: 5);
        TellingTests.AssertMostlyRight(seed => Scenes.Users(seed, 80, 256), told, trials: 5);
        TellingTests.AssertMostlyRight(seed => Scenes.Gaussian(seed, m: 30, n: 150, s: 45, k: 400), told, trials: 5);
    }

    [Theory]
    [MemberData(nameof(Ways))]
    public void SixAntennasFindEightSources(Told told) => TellingTests.AssertMostlyRight(seed => Scenes.SparseArray(seed, 8, 1000), told);

    [Theory]
    [MemberData(nameof(Ways))]
    public void ATwinOrAHiddenRowWithholdsTheCertificate(Told told) => Assert.All(Enumerable.Range(0, 60), seed =>
    {
        FieldProblem<double> problem = Scenes.Gaussian(seed, m: 16, n: 80, s: 22, k: 120, sigma: 0.1);
        RecoveryResult<double> found = JointSparse.Recover(problem.A, problem.Y, problem.Request(told));
        Assert.False(found.Report.IsCertified && !problem.IsRight(found.Support));

        Matrix<double> withTwin = Field.Build(16, 81, (i, j) => problem.A[i, j < 80 ? j : (int)problem.Truth[0]]);
        Assert.False(JointSparse.Recover(withTwin, problem.Y, problem.Request(told)).Report.IsCertified);
    });

    [Fact]
    public void ACountIsNotCutToTheMeasurementsEvenWithFewerSignals() => TellingTests.AssertMostlyRight(seed => Scenes.Users(seed, 50, 32), Told.Count, trials: 4);

    [Fact]
    public void GroupsAndRulesOnRowsHold()
    {
        Random random = Draws.Seeded(1);
        int[] rows = [.. Field.Rows(random, 48, 10).SelectMany(group => Enumerable.Range(3 * group, 3))];
        FieldProblem<double> problem = Field.Mixed(random.Gaussian<double>(24, 150), rows, random.Gaussian<double>(30, 300), random.Gaussian<double>(24, 300, 0.1));
        var options = new RecoveryOptions { Groups = ColumnGroups.OfSize(3), RequiredRows = [148], ExcludedRows = [145] };
        Assert.Equal([.. rows, 147, 148, 149], JointSparse.Recover(problem.A, problem.Y, default, options).Support);
        Assert.Equal([.. rows, 147, 148, 149], JointSparse.Recover(problem.A, problem.Y, new SolveRequest { Count = 11 }, options).Support);
    }

    [Fact]
    public void ZIsThePosteriorMeanAndAWarmSolveAllocatesNothing()
    {
        FieldProblem<Complex> problem = Scenes.Users(1, 50, 128);
        using var matrix = new PreparedMatrix<Complex>(problem.A);
        using var solver = new RecoverySolver<Complex>(matrix, 128);
        var z = new Matrix<Complex>(400, 128);
        solver.Solve(problem.Y, z, default, problem.Request(Told.Sigma));
        long before = GC.GetAllocatedBytesForCurrentThread();
        SolveReport report = solver.Solve(problem.Y, z, default, problem.Request(Told.Sigma));
        Assert.Equal(0, GC.GetAllocatedBytesForCurrentThread() - before);

        // The mean has Aᴴ(Y − AZ) = σ²z/g in each row, and every g is near 1.
        Complex[,] residual = Naive.Of(problem.Y).Plus(Naive.Of(problem.A).Times(Naive.Of(z)), -1);
        Assert.Equal(residual.Norm(), report.Residual, 1e-9);
        Assert.All(problem.Truth.Select(row => (int)row), row =>
        {
            Complex[] pull = [.. Enumerable.Range(0, 128).Select(k => Enumerable.Range(0, 40).Aggregate(Complex.Zero, (sum, i) => sum + (Complex.Conjugate(problem.A[i, row]) * residual[i, k])))];
            double power = Math.Pow(problem.Sigma, 2) * Vectors.SquaredNorm<Complex>(z.Row(row)) / Vectors.RealDot<Complex>(pull, z.Row(row));
            Assert.InRange(power, 0.6, 1.5);
            Assert.Equal(Math.Pow(problem.Sigma, 2) * Vectors.Norm<Complex>(z.Row(row)) / power, Vectors.Norm<Complex>(pull), 1e-6);
        });
    }
}
