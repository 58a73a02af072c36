namespace Owl.Tests.Recovery;

/// <summary>Inputs that have broken other libraries.</summary>
public sealed class HardInputTests
{
    private static readonly Planted<double> Noisy = Planted<double>.Draw(21, m: 24, n: 50, s: 6, k: 14, rank: 4, noise: 0.01);
    private static readonly Planted<double> Clean = Planted<double>.Draw(21, m: 24, n: 50, s: 6, k: 14, rank: 4);

    [Fact]
    public void ColumnNormsDoNotMatterAndZIsInTheCallersUnits()
    {
        static double Size(int column) => Math.Pow(10, (column % 13) - 6);
        RecoveryResult<double> found = JointSparse.Recover(Edit(Clean.A, (i, j) => Clean.A[i, j] * Size(j)), Clean.Y);
        Assert.Equal(Clean.Support, found.Support);
        Naive.AssertClose(Naive.Of(Clean.X), Naive.Of(Edit(found.Z, (i, j) => found.Z[i, j] * Size(i))), 1e-12);
    }

    [Theory]
    [MemberData(nameof(Cases.Recovering), MemberType = typeof(Cases))]
    public void ScalingAOrYScalesZ(SolverMethod method)
    {
        var options = new RecoveryOptions { Method = method };
        RecoveryResult<double> plain = JointSparse.Recover(Noisy.A, Noisy.Y, new SolveRequest { NoiseLevel = 0.01 }, options);
        foreach ((double a, double y) in (ValueTuple<double, double>[])[(1e-8, 1), (1, 1e8), (1e150, 1), (1, 1e150), (1e-150, 1e-150)])
        {
            RecoveryResult<double> found = JointSparse.Recover(Scaled(Noisy.A, a), Scaled(Noisy.Y, y), new SolveRequest { NoiseLevel = 0.01 * y }, options);
            Assert.Equal(plain.Support, found.Support);
            Naive.AssertClose(Naive.Of(plain.Z), Naive.Of(Scaled(found.Z, a / y)), 1e-3);
        }
    }

    [Theory]
    [MemberData(nameof(Cases.Recovering), MemberType = typeof(Cases))]
    public void ZeroIsTheAnswerAtOnceWhenItFits(SolverMethod method)
    {
        foreach ((Matrix<double> y, double? noise) in (ValueTuple<Matrix<double>, double?>[])[(new(24, 3), null), (Noisy.Y, 100)])
        {
            SolveReport report = JointSparse.Recover(Noisy.A, y, new SolveRequest { NoiseLevel = noise }, new RecoveryOptions { Method = method }).Report;
            Assert.Equal((SolveStatus.Converged, 0, 0), (report.Status, report.SupportSize, report.Iterations));
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(4)]
    [InlineData(30)]
    public void PureNoiseGivesNoRowsAndADenseXIsNoRecovery(int k)
    {
        for (int seed = 0; seed < 5; seed++)
        {
            Matrix<double> noise = new Random(seed).Gaussian<double>(24, k);
            SolveReport blind = JointSparse.Recover(Noisy.A, noise).Report;
            SolveReport told = JointSparse.Recover(Noisy.A, noise, new SolveRequest { NoiseLevel = 0.99 * Naive.Of(noise).Norm() }).Report;
            Assert.Equal((0, SolveStatus.NoSparseFit, 0), (blind.SupportSize, blind.Status, told.SupportSize));
            foreach ((double level, double? given) in (ValueTuple<double, double?>[])[(0, 0), (0, null), (0.01, 0.01), (0.01, null)])
            {
                Matrix<double> dense = Planted<double>.Draw(seed, s: 50, k: k, rank: Math.Min(k, 5), noise: level, a: Noisy.A).Y;
                SolveReport report = JointSparse.Recover(Noisy.A, dense, new SolveRequest { NoiseLevel = given }).Report;
                Assert.Equal((SolveStatus.NoSparseFit, false), (report.Status, report.IsCertified));
            }
        }
    }

    [Theory]
    [MemberData(nameof(Cases.Recovering), MemberType = typeof(Cases))]
    public void AZeroColumnAndAnExcludedOneAreNeverChosen(SolverMethod method)
    {
        Matrix<double> a = Edit(Noisy.A, (i, j) => j == Noisy.Support[0] ? 0 : Noisy.A[i, j]);
        foreach (SolveRequest request in (SolveRequest[])[new() { NoiseLevel = 0.05 }, new() { Count = 40 }])
        {
            RecoveryResult<double> found = JointSparse.Recover(a, Noisy.Y, request, new RecoveryOptions { Method = method, ExcludedRows = [Noisy.Support[1]], MaxIterations = 2000 });
            Assert.Empty(found.Support.Intersect(Noisy.Support[..2]));
            Assert.InRange(found.Report.RelativeError, 0, 0.9);
        }
    }

    [Theory]
    [MemberData(nameof(Cases.Recovering), MemberType = typeof(Cases))]
    public void ARequiredRowIsAlwaysInTheSupport(SolverMethod method)
    {
        int extra = Enumerable.Range(0, 50).Except(Noisy.Support).First();
        foreach (SolveRequest request in (SolveRequest[])[new() { NoiseLevel = 0.01 }, new() { Count = 7 }, new() { NoiseLevel = 100 }])
        {
            Assert.Contains(extra, JointSparse.Recover(Noisy.A, Noisy.Y, request, new RecoveryOptions { Method = method, RequiredRows = [extra] }).Support);
        }
    }

    [Theory]
    [MemberData(nameof(Cases.Recovering), MemberType = typeof(Cases))]
    public void EveryMethodEstimatesTheNoiseWithoutAFloorAndGivesItsBestForADenseX(SolverMethod method)
    {
        var options = new RecoveryOptions { Method = method };
        var few = Planted<double>.Draw(4, m: 40, n: 80, s: 3, k: 3, rank: 3, noise: 0.005);
        Assert.InRange(JointSparse.Recover(few.A, few.Y, default, options).Report.NoiseLevel!.Value, 0.004, 0.006);

        var dense = Planted<double>.Draw(4, m: 8, n: 16, s: 16, k: 3, rank: 3);
        SolveReport report = JointSparse.Recover(dense.A, dense.Y, new SolveRequest { NoiseLevel = 0 }, options).Report;
        Assert.NotEqual(SolveStatus.Converged, report.Status);
        Assert.InRange(report.RelativeError, 0, 0.9);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(1e-13)]
    public void OnlyOneOfTwoCopiesIsChosenAndThatIsNotCertified(double size)
    {
        int original = Clean.Support[0], copy = Enumerable.Range(0, 50).Except(Clean.Support).First();
        Matrix<double> a = Edit(Clean.A, (i, j) => j == copy ? size * Clean.A[i, original] : Clean.A[i, j]);
        Assert.All([Clean.Y, Noisy.Y], y =>
        {
            RecoveryResult<double> found = JointSparse.Recover(a, y);
            Assert.Equal(Clean.Support, found.Support.Select(row => row == copy ? original : row).Order());
            Assert.Equal((SolveStatus.Converged, false), (found.Report.Status, found.Report.IsCertified));
        });
    }

    [Theory]
    [InlineData(1, 1, 1, 1, 1)]
    [InlineData(7, 1, 1, 3, 1)]
    [InlineData(2, 5, 1, 2, 1)]
    [InlineData(20, 40, 4, 1, 1)]
    [InlineData(10, 30, 4, 70, 4)]
    [InlineData(60, 12, 5, 3, 3)]
    [InlineData(12, 12, 5, 2, 2)]
    [InlineData(12, 30, 11, 11, 11)]
    [InlineData(12, 30, 11, 8, 8)]
    [InlineData(30_000, 6, 2, 2, 2)]
    public void EveryShapeWorks(int m, int n, int s, int k, int rank) => Assert.All((double?[])[0, null], noise =>
    {
        var problem = Planted<double>.Draw(5, m, n, s, k, rank);
        RecoveryResult<double> found = JointSparse.Recover(problem.A, problem.Y, new SolveRequest { NoiseLevel = noise });
        Assert.Equal(SolveStatus.Converged, found.Report.Status);
        Naive.AssertClose(Naive.Of(problem.X), Naive.Of(found.Z), 1e-10);
    });

    [Theory]
    [MemberData(nameof(Cases.Recovering), MemberType = typeof(Cases))]
    public void OneMeasurementIsFitted(SolverMethod method)
    {
        SolveReport report = JointSparse.Recover(new double[,] { { 1, -3, 2 } }, new double[,] { { 6, 3 } }, default, new RecoveryOptions { Method = method }).Report;
        Assert.Equal((SolveStatus.Converged, 1, false), (report.Status, report.SupportSize, report.IsCertified));
        Assert.InRange(report.Residual, 0, 1e-12);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(0.002)]
    public void ATallOrRankDeficientAWorks(double noise)
    {
        var random = new Random(3);
        Matrix<double> deficient = Naive.Of(random.Gaussian<double>(30, 16, 0.2)).Times(Naive.Of(random.Gaussian<double>(16, 40, 0.3))).To<double>();
        Assert.All([deficient, random.Gaussian<double>(80, 20, 0.1)], a =>
        {
            var problem = Planted<double>.Draw(1, s: 5, k: 4, rank: 4, noise: noise, a: a);
            RecoveryResult<double> found = JointSparse.Recover(a, problem.Y);
            Assert.Equal(problem.Support, found.Support);
            Assert.True(found.Report.IsCertified);
        });
    }

    [Theory]
    [InlineData(0.8, true)]
    [InlineData(1, false)]
    [InlineData(1.5, true)]
    public void AWrongNoiseLevelIsNoticedAndAddsNoRows(double factor, bool disagrees) => Assert.All(Enumerable.Range(0, 10), seed =>
    {
        var problem = Planted<double>.Draw(seed, noise: 0.1);
        RecoveryResult<double> found = JointSparse.Recover(problem.A, problem.Y, new SolveRequest { NoiseLevel = 0.1 * factor });
        Assert.Equal(problem.Support, found.Support);
        Assert.Equal(disagrees, found.Report.NoiseDisagrees);
    });

    [Theory]
    [InlineData(1)]
    [InlineData(14)]
    public void DataRoundedToSinglePrecisionStillFitsExactly(int k)
    {
        var problem = Planted<double>.Draw(2, m: 24, n: 50, s: 5, k: k, rank: Math.Min(k, 4));
        RecoveryResult<double> found = JointSparse.Recover(problem.A, Edit(problem.Y, (i, j) => (float)problem.Y[i, j]), new SolveRequest { NoiseLevel = 0 });
        Assert.Equal(SolveStatus.Converged, found.Report.Status);
        Assert.Equal(problem.Support, found.Support);
    }

    [Fact]
    public void WhiteningRemovesTheFalseRowsOfCorrelatedNoise()
    {
        Complex[,] mixer = Naive.Build(24, 24, (i, j) => j <= i ? Math.Pow(0.97, i - j) * (i % 4 == 0 ? 30 : 1) : 0);
        Matrix<double> y = Naive.Of(Clean.Y).Plus(mixer.Times(Naive.Of(new Random(1).Gaussian<double>(24, 14, 2e-4)))).To<double>();
        using var whitened = new PreparedMatrix<double>(Clean.A, mixer.Times(mixer.H()).To<double>());
        using var solver = new RecoverySolver<double>(whitened, 14);
        Assert.Equal(Clean.Support, solver.Solve(y).Support);
        Assert.NotEqual(Clean.Support, JointSparse.Recover(Clean.A, y, default, new RecoveryOptions { PlainModel = true }).Support);
        Assert.Contains("positive definite", Assert.Throws<ArgumentException>(() => new PreparedMatrix<double>(Clean.A, new double[24, 24])).Message);
    }

    [Theory]
    [MemberData(nameof(Cases.Recovering), MemberType = typeof(Cases))]
    public void StridedViewsGiveTheSameBitsAndStayUnchanged(SolverMethod method)
    {
        var both = Naive.Build(24, 50 + 14, (i, j) => j < 50 ? Noisy.A[i, j] : Noisy.Y[i, j - 50]).To<double>();
        double[] before = both.Values.ToArray();
        var options = new RecoveryOptions { Method = method };
        RecoveryResult<double> found = JointSparse.Recover<double>(both.Span.Slice(0, 24, 0, 50), both.Span.Slice(0, 24, 50, 14), default, options);
        Assert.Equal(JointSparse.Recover(Noisy.A, Noisy.Y, default, options).Z.Values.ToArray(), found.Z.Values.ToArray());
        Assert.Equal(before, both.Values.ToArray());
    }

    [Fact]
    public void AWarmStartFromAnotherProblemFindsTheSameRows()
    {
        var other = Planted<double>.Draw(22, s: 6, k: 14, rank: 4, noise: 0.01, a: Noisy.A);
        using var matrix = new PreparedMatrix<double>(Noisy.A);
        using var solver = new RecoverySolver<double>(matrix, 14);
        Matrix<double> z = solver.Solve(Noisy.Y).Z;
        solver.Solve(other.Y, z, default, new SolveRequest { WarmStart = true });
        Naive.AssertClose(Naive.Of(solver.Solve(other.Y).Z), Naive.Of(z), 1e-9);
    }

    [Fact]
    public void ACallersMistakeNamesItsCause()
    {
        using var matrix = new PreparedMatrix<double>(Noisy.A);
        using var solver = new RecoverySolver<double>(matrix, 14);
        var shared = new Matrix<double>(50, 14);
        Refused("Z is 50×3", () => solver.Solve(Noisy.Y, new Matrix<double>(50, 3), default, new SolveRequest { WarmStart = true }));
        Refused("overlaps", () => solver.Solve(shared.Span.Slice(0, 24, 0, 14), shared, default));
        Refused("Y has NaN at row 2, column 3", () => solver.Solve(Edit(Noisy.Y, (i, j) => (i, j) == (2, 3) ? double.NaN : 1)));
        Refused("A has an infinity at row 5, column 7", () => JointSparse.Recover(Edit(Noisy.A, (i, j) => (i, j) == (5, 7) ? double.PositiveInfinity : 1), Noisy.Y));
        Refused("count is 51, but there are only 50", () => solver.Solve(Noisy.Y, new SolveRequest { Count = 51 }));
        Refused("NoiseLevel", () => solver.Solve(Noisy.Y, new SolveRequest { NoiseLevel = double.NaN }));
        Refused("no penalty", () => JointSparse.Recover(Noisy.A, Noisy.Y, new SolveRequest { Alpha = 1 }, new RecoveryOptions { Method = SolverMethod.Greedy }));
        Refused("required", () => JointSparse.Recover(Noisy.A, Noisy.Y, default, new RecoveryOptions { RequiredRows = [1], ExcludedRows = [1] }));
        Assert.Equal(Noisy.Support, solver.Solve(Noisy.Y).Support);

        static void Refused(string cause, Action call) => Assert.Contains(cause, Assert.ThrowsAny<ArgumentException>(call).Message);
    }

    [Fact]
    public void AutoSaysWhenItsIterationsRanOut()
    {
        var hard = Planted<double>.Draw(1, rank: 2, noise: 0.1);
        SolveReport report = JointSparse.Recover(hard.A, hard.Y, default, new RecoveryOptions { MaxIterations = 2 }).Report;
        Assert.Equal((SolveStatus.IterationLimit, 2, false), (report.Status, report.Iterations, report.IsCertified));
    }

    [Theory]
    [InlineData(SolverMethod.L21)]
    [InlineData(SolverMethod.Owl)]
    public void EachPointOfAPathIsStationary(SolverMethod method)
    {
        double[] alphas = [0.02, 0.01, 0.005, 0.001];
        Assert.All(JointSparse.Path(Noisy.A, Noisy.Y, alphas, new RecoveryOptions { Method = method }), (found, i) =>
            Assert.InRange(Definitions.Violation(Naive.Of(Noisy.A), Naive.Of(Noisy.Y), Naive.Of(found.Z), alphas[i], found.Report.Gamma!.Value), -1, 0.005));
    }

    private static Matrix<double> Edit(Matrix<double> like, Func<int, int, double> entry) => Naive.Build(like.Rows, like.Columns, (i, j) => entry(i, j)).To<double>();

    private static Matrix<double> Scaled(Matrix<double> matrix, double factor) => Edit(matrix, (i, j) => matrix[i, j] * factor);
}
