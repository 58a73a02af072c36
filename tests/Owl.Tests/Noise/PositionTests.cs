namespace Owl.Tests.Noise;

/// <summary>Sources between the columns of a smooth grid.</summary>
public sealed class PositionTests
{
    private static readonly RecoveryOptions InDegrees = new() { Positions = Scenes.Angles() };

    [Fact]
    public void AnglesComeCloseToTheCramerRaoBound()
    {
        double[] squares =
        [
            .. from problem in Enumerable.Range(0, 60).Select(Scenes.Arrays["three sources, 10 dB"])
               let found = JointSparse.Recover(problem.A, problem.Y, problem.Request(Told.Count), InDegrees).Positions
               let angles = Array.ConvertAll(problem.Truth, row => row - 80)
               from source in Scenes.AngleBounds(angles, problem.Sigma, 16, 100).Index()
               select Math.Pow((found[source.Index, 0] - angles[source.Index]) / source.Item, 2),
        ];
        Assert.InRange(Math.Sqrt(squares.Average()), 0.8, 1.2);
    }

    [Theory]
    [InlineData(1, 40)]
    [InlineData(2, 15)]
    [InlineData(3, 9)]
    public void SourcesArePlacedWellWithinAStepInAnyOrderOfTheColumns(int axes, int points) => Assert.All(Enumerable.Range(0, 4), seed =>
    {
        (FieldProblem<Complex> problem, Matrix<double> positions, Matrix<double> sources) = Scenes.NearField(seed, axes, points);
        Matrix<double> found = JointSparse.Recover(problem.A, problem.Y, default, new RecoveryOptions { Positions = positions, FalseAlarm = 1e-3 }).Positions;
        Assert.Equal((sources.Rows, axes), (found.Rows, found.Columns));
        foreach ((int source, int row) in Enumerable.Range(0, found.Rows).OrderBy(row => found[row, 0]).Index())
        {
            Assert.All(Enumerable.Range(0, axes), axis => Assert.Equal(sources[source, axis], found[row, axis], 0.1 / (points - 1)));
        }
    });

    [Theory]
    [MemberData(nameof(TellingTests.Ways), MemberType = typeof(TellingTests))]
    public void TheErrorOfInterpolationEarnsNoRowsWhereThereIsNoNoise(Told told) => Assert.All(Enumerable.Range(0, 4), seed =>
    {
        FieldProblem<Complex>[] lines = [.. ((int[])[1, 30]).Select(k => Scenes.LineArray(seed, [-30, 5, 40], double.PositiveInfinity, k: k))];
        (FieldProblem<Complex> plane, Matrix<double> positions, _) = Scenes.NearField(seed, 2, 15, snr: double.PositiveInfinity);
        Assert.All(lines, line => Assert.True(line.IsRight(JointSparse.Recover(line.A, line.Y, line.Request(told), InDegrees).Support)));
        Assert.Equal(2, JointSparse.Recover(plane.A, plane.Y, plane.Request(told), new RecoveryOptions { Positions = positions }).Support.Count);
    });

    [Fact]
    public void ARequiredRowsSourceMayLieBesideItsColumn()
    {
        FieldProblem<Complex> problem = Scenes.LineArray(1, [-30.4, 5.4], 30, isOnGrid: true);
        RecoveryResult<Complex> found = JointSparse.Recover(problem.A, problem.Y, default, InDegrees with { RequiredRows = [85] });
        Assert.Equal([-30.4, 5.4], found.Positions.Values.ToArray().Select(angle => Math.Round(angle, 1)));
    }

    [Fact]
    public void ACountStillPlacesSourcesInCorrelatedNoise() => Assert.All(Enumerable.Range(0, 4), seed =>
    {
        FieldProblem<Complex> problem = Scenes.LineArray(seed, [-30.4, 40.4], 15, isOnGrid: true, sensorCorrelation: 0.9);
        Matrix<double> found = JointSparse.Recover(problem.A, problem.Y, problem.Request(Told.Count), InDegrees).Positions;
        Assert.Equal([-30.4, 40.4], found.Values.ToArray(), (angle, place) => Math.Abs(angle - place) < 0.1);
    });

    [Fact]
    public void TheUnitsOfALatticesAxesChangeNothing()
    {
        (FieldProblem<Complex> problem, Matrix<double> positions, _) = Scenes.NearField(1, 2, 15);
        Matrix<double> Stretched(Matrix<double> places) => Field.Build(places.Rows, 3, (i, axis) => axis == 0 ? places[i, 0] : axis == 1 ? 7 : 500 + (1e4 * places[i, 1]));
        Matrix<double> Place(Matrix<double> columns) => JointSparse.Recover(problem.A, problem.Y, default, new RecoveryOptions { Positions = columns }).Positions;
        Naive.AssertClose(Naive.Of(Stretched(Place(positions))), Naive.Of(Place(Stretched(positions))), 1e-4);
    }

    [Fact]
    public void RealPeaksAreLocatedInSingleToo()
    {
        static float Peak(int sample, double centre) => (float)Math.Exp(-0.5 * Math.Pow((sample - centre) / 3, 2));
        Matrix<float> a = Field.Build(80, 80, (i, j) => Peak(i, j)), noise = Draws.Seeded(1).Gaussian<float>(80, 1, 1e-3);
        Matrix<float> y = Field.Build(80, 1, (i, _) => Peak(i, 20.3) - (2 * Peak(i, 51.75)) + noise[i, 0]);
        RecoveryResult<float> found = JointSparse.Recover(a, y, default, new RecoveryOptions { Positions = Field.Build(80, 1, (j, _) => j / 10.0) });
        Assert.Equal([20, 52], found.Support);
        Assert.Equal(2.03, found.Positions[0, 0], 1e-3);
        Assert.Equal(5.175, found.Positions[1, 0], 1e-3);
    }

    [Fact]
    public void ColumnsThatAreNotSmoothKeepTheirOwnPositions()
    {
        FieldProblem<double> problem = Scenes.Gaussian(1);
        RecoveryResult<double> found = JointSparse.Recover(problem.A, problem.Y, default, new RecoveryOptions { Positions = Field.Build(400, 1, (j, _) => 2.0 * j) });
        Assert.Equal(problem.Truth.Select(row => 2 * row), found.Positions.Values.ToArray());
        Assert.Equal(0, JointSparse.Recover(problem.A, problem.Y).Positions.Rows);
    }

    [Fact]
    public void RequiredAndExcludedRowsHold()
    {
        FieldProblem<Complex> problem = Scenes.LineArray(1, [-30.2, 5.3], 20, isOnGrid: true);
        RecoveryResult<Complex> found = JointSparse.Recover(problem.A, problem.Y, default, InDegrees with { RequiredRows = [140], ExcludedRows = [85] });
        Assert.Equal([50, 86, 140], found.Support);
        Assert.Equal([-30.2, 5.3], found.Positions.Values[..2].ToArray(), (first, second) => Math.Abs(first - second) < 0.05);
        Assert.InRange(found.Positions[2, 0], 59.5, 60.5);
    }

    [Fact]
    public void AWarmStartFollowsMovingSourcesWithoutASearchOrAnAllocation()
    {
        FieldProblem<Complex>[] frames = [.. Enumerable.Range(0, 60).Select(Scenes.Moving)];
        using var matrix = new PreparedMatrix<Complex>(frames[0].A);
        using var solver = new RecoverySolver<Complex>(matrix, 32, InDegrees with { FalseAlarm = 1e-4 });
        (Matrix<Complex> z, Matrix<double> positions, int[] support) = (new(161, 32), new(161, 1), new int[161]);
        solver.Solve(frames[0].Y, z, support, positions);
        solver.Solve(frames[1].Y, z, support, positions, new SolveRequest { WarmStart = true });
        foreach (FieldProblem<Complex> frame in frames[2..])
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            SolveReport report = solver.Solve(frame.Y, z, support, positions, new SolveRequest { WarmStart = true });
            Assert.Equal(0, GC.GetAllocatedBytesForCurrentThread() - before);
            Assert.Equal((3, 0), (report.SupportSize, report.Iterations));
            Assert.Equal(frame.Truth, positions.Values[..3].ToArray(), (row, angle) => Math.Abs(row - 80 - angle) < 0.25);
        }

        // Sources that come, go or jump are found afresh.
        foreach (double[] angles in (double[][])[[-30, 5, 20, 40], [-30, 40], [-60, 10]])
        {
            FieldProblem<Complex> changed = Scenes.LineArray(1, angles, 10, k: 32);
            Assert.True(changed.IsRight(support[..solver.Solve(changed.Y, z, support, new SolveRequest { WarmStart = true }).SupportSize]));
        }
    }

    [Theory]
    [InlineData(160, 1, 0, "161 columns, but there are 160 positions")]
    [InlineData(161, 4, 0, "must have 1, 2 or 3")]
    [InlineData(161, 1, double.NaN, "positions")]
    public void BadPositionsAreRefusedByName(int rows, int axes, double first, string cause)
    {
        FieldProblem<Complex> problem = Scenes.Moving(0);
        var options = new RecoveryOptions { Positions = Field.Build(rows, axes, (j, _) => j == 0 ? first : j) };
        Assert.Contains(cause, Assert.ThrowsAny<ArgumentException>(() => JointSparse.Recover(problem.A, problem.Y, default, options)).Message);
    }
}
