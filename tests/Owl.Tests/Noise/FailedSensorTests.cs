namespace Owl.Tests.Noise;

/// <summary>Two failed sensors, where A is not a wide Gaussian matrix.</summary>
public sealed class FailedSensorTests
{
    private static readonly int[] Failed = [4, 34];

    [Fact]
    public void OnABlurTheSensorsThatHoldTheSignalAreKept()
    {
        Matrix<double> blur = Field.Build(48, 120, (i, j) => Math.Exp(-0.5 * Math.Pow(((i * 119.0 / 47) - j) / 2.5, 2)));
        (bool IsRight, SolveReport Report)[] trials = [.. Enumerable.Range(0, 30).Select(seed => Solve(blur, seed, rows: 7, signals: 4, noise: 1e-4, isTold: false))];
        Assert.InRange(trials.Count(trial => trial.IsRight), 21, 30);
        Assert.DoesNotContain(trials, trial => trial.Report.IsCertified && !trial.IsRight);
    }

    [Fact]
    public void ATallAThatCannotReachTheGivenLevelStillHasThemDiscounted() => Assert.All(Enumerable.Range(0, 5), seed =>
    {
        (bool isRight, SolveReport report) = Solve(Draws.Seeded(seed + 100).Gaussian<double>(90, 36), seed, rows: 4, signals: 8, noise: 0.01, isTold: true);
        Assert.True(isRight);
        Assert.Equal(SolveStatus.Converged, report.Status);
    });

    [Fact]
    public void WithNoOtherNoiseTheyAreNotFittedByACrowdOfRows() => Assert.All(Enumerable.Range(0, 5), seed =>
    {
        Random random = Draws.Seeded(seed + 100);
        int[][] ones = [.. Enumerable.Range(0, 120).Select(_ => random.Subset(48, 6))];
        Assert.True(Solve(Field.Build(48, 120, (i, j) => ones[j].Contains(i) ? 1.0 : 0), seed, rows: 5, signals: 20, noise: 0, isTold: false).IsRight);
    });

    private static (bool IsRight, SolveReport Report) Solve(Matrix<double> a, int seed, int rows, int signals, double noise, bool isTold)
    {
        Random random = Draws.Seeded(seed);
        int[] truth = random.Subset(a.Columns, rows);
        Matrix<double> x = random.Gaussian<double>(rows, signals), error = random.Gaussian<double>(a.Rows, signals);
        Matrix<double> clean = Field.Product(Field.Build(a.Rows, rows, (i, j) => a[i, truth[j]]), Field.Build(rows, signals, (i, j) => x[i, j] + (0.3 * Math.Sign(x[i, j]))));
        double scale = Field.Norm(clean) / Field.Norm(error);
        Matrix<double> y = Field.Build(a.Rows, signals, (i, j) => clean[i, j] + ((Failed.Contains(i) ? 1 : noise) * scale * error[i, j]));
        RecoveryResult<double> found = JointSparse.Recover(a, y, new SolveRequest { NoiseLevel = isTold ? noise * Field.Norm(clean) : null });
        return (found.Support.SequenceEqual(truth.Order()), found.Report);
    }
}
