namespace Owl.Tests.Penalties;

/// <summary>A penalty that is told nothing.</summary>
public sealed class UnknownNoiseTests
{
    [Theory]
    [InlineData(SolverMethod.L21)]
    [InlineData(SolverMethod.Owl)]
    [InlineData(SolverMethod.OwlPaper)]
    public void DataThatWasStoredAsFloatIsFittedExactly(SolverMethod method) => Assert.All(Enumerable.Range(0, 8), seed =>
    {
        static Matrix<double> Rounded(Matrix<double> x) => Field.Build(x.Rows, x.Columns, (i, j) => (double)(float)x[i, j]);
        var problem = Planted<double>.Draw(seed, m: 48, n: 120, s: 4, k: 8, rank: 4);
        RecoveryResult<double> found = JointSparse.Recover(Rounded(problem.A), Rounded(problem.Y), default, new RecoveryOptions { Method = method });
        Assert.Equal(problem.Support, found.Support);
        Assert.Equal(SolveStatus.Converged, found.Report.Status);
    });

    [Fact]
    public void ALimitThatComesWhileTheNoiseIsSoughtIsReported()
    {
        var problem = PlantedGroups<double>.Draw(1, noise: 0.01, positive: true);
        var options = new RecoveryOptions { Method = SolverMethod.L21, Groups = problem.Groups, NonNegative = true, SumToOne = true, MaxIterations = 1 };
        SolveReport report = JointSparse.Recover(problem.A, problem.Y, default, options).Report;
        Assert.Equal((SolveStatus.IterationLimit, Doubt.Interrupted), (report.Status, report.Doubt));
    }
}
