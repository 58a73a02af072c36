using Owl.IO;
using Owl.Samples;

namespace Owl.Tests.Recovery;

public sealed class ComplexDataTests
{
    [Theory]
    [InlineData(SolverMethod.Auto)]
    [InlineData(SolverMethod.Owl)]
    [InlineData(SolverMethod.L21)]
    [InlineData(SolverMethod.Sbl)]
    public void ARealProblemAsComplexOrWithTurnedColumnsGivesTheSameRows(SolverMethod method)
    {
        var problem = Planted<double>.Draw(3, rank: 18, noise: 0.1);
        (var request, var options) = (new SolveRequest { NoiseLevel = 0.1 }, new RecoveryOptions { Method = method });
        Matrix<Complex> y = Naive.Of(problem.Y).To<Complex>(), turned = Naive.Build(51, 128, (i, j) => problem.A[i, j] * Complex.FromPolarCoordinates(1, j * j)).To<Complex>();
        IReadOnlyList<int> rows = JointSparse.Recover(problem.A, problem.Y, request, options).Support;
        Assert.Equal(rows, JointSparse.Recover(Naive.Of(problem.A).To<Complex>(), y, request, options).Support);
        Assert.Equal(rows, JointSparse.Recover(turned, y, request, options).Support);
    }

    [Fact]
    public void PartialFourierSamplesGiveTheExactRows() => Assert.InRange(Enumerable.Range(0, 100).Count(seed =>
    {
        int[] frequencies = [.. Enumerable.Range(0, 512)];
        new Random(seed).Shuffle(frequencies);
        var problem = Planted<Complex>.Draw(seed, s: 24, k: 8, rank: 8, a: Naive.Build(64, 512, (i, j) => Complex.FromPolarCoordinates(0.125, -2 * Math.PI * frequencies[i] * j / 512)).To<Complex>());
        return JointSparse.Recover(problem.A, problem.Y).Support.SequenceEqual(problem.Support);
    }), 98, 100);

    [Fact]
    public void CoherentSourcesAreFoundWithinADegree() => Assert.InRange(Enumerable.Range(0, 100).Count(seed =>
    {
        var random = new Random(seed);
        int[] sources;
        do
        {
            sources = [random.Next(-60, 61), random.Next(-60, 61), random.Next(-60, 61)];
        }
        while (sources.Order().Zip(sources.Order().Skip(1)).Any(pair => pair.Second - pair.First < 10));

        IReadOnlyList<int> rows = JointSparse.Recover(LinearArray.Steering(), LinearArray.Record([.. sources.Select(source => (double)source)], random), new SolveRequest { Count = 3 }).Support;
        return rows.Count == 3 && sources.Order().Zip(rows).All(pair => Math.Abs(LinearArray.Angles[pair.Second] - pair.First) <= 1);
    }), 95, 100);

    [Fact]
    public void TheToolTakesARealAWithAComplexYAndSelectsComplexColumns()
    {
        using var folder = new TemporaryFolder();
        Matrix<double> a = new Random(1).Gaussian<double>(20, 40);
        var problem = Planted<Complex>.Draw(1, s: 5, k: 8, rank: 3, a: Naive.Of(a).To<Complex>());
        MatrixFile.Write(folder["A.npy"], a);
        MatrixFile.Write(folder["Y.csv"], problem.Y);
        Assert.Equal(problem.Support, Run.Ok("recover", folder["A.npy"], folder["Y.csv"], "--out", folder["Z.mat"]).Indices);
        Naive.AssertClose(Naive.Of(problem.X), Naive.Of(MatrixFile.Read<Complex>(folder["Z.mat"])), 1e-11);

        Run.Ok("select", folder["Y.csv"], "--count", "3", "--save", folder["s.json"]);
        Run.Owl("apply", folder["s.json"], folder["Y.csv"], "--rebuild", "--out", folder["rebuilt.npy"]);
        Naive.AssertClose(Naive.Of(problem.Y), Naive.Of(MatrixFile.Read<Complex>(folder["rebuilt.npy"])), 1e-10);
    }
}
