using System.Globalization;
using Owl.IO;

namespace Owl.Tests.Recovery;

/// <summary>Inputs on which a solver is tempted to report success for a wrong answer.</summary>
public sealed class HonestReportTests : IDisposable
{
    private static readonly Planted<double> Small = Planted<double>.Draw(3, m: 20, n: 40, s: 4, k: 6, rank: 4);

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void AWideYRoundedToSixDigitsGivesItsRows() => Assert.All(Enumerable.Range(0, 10), seed =>
    {
        var problem = Planted<double>.Draw(seed, m: 60, n: 120, s: 8, k: 400, rank: 5);
        foreach (ref double value in problem.Y.Values.Span)
        {
            value = double.Parse(value.ToString("G6", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);
        }

        Assert.False(JointSparse.Recover(problem.A, problem.Y, new SolveRequest { Rank = 5 }).Report.RankDisagrees);
        Assert.Equal(problem.Support, JointSparse.Recover(problem.A, problem.Y, options: new RecoveryOptions { Backend = Backend.Managed }).Support);
    });

    [Theory]
    [InlineData(0.01, true)]
    [InlineData(0.01, false)]
    [InlineData(0, true)]
    public void TrackingSeesWhatLiesOutsideTheRangeOfATallA(double noise, bool told)
    {
        var problem = Planted<double>.Draw(1, m: 40, n: 12, s: 3, k: 4, rank: 3, noise: noise);
        Complex[,] a = Naive.Of(problem.A), spike = Naive.Of(new Random(1).Gaussian<double>(40, 4));
        Matrix<double> spiked = Naive.Of(problem.Y).Plus(spike.Plus(a.Times(a.Solve(spike)), -1)).To<double>();
        using var matrix = new PreparedMatrix<double>(problem.A);
        using var solver = new RecoverySolver<double>(matrix, 4);
        var request = new SolveRequest { NoiseLevel = told ? noise : null };
        var z = new Matrix<double>(12, 4);
        Assert.True(solver.Solve(problem.Y, z, default, request).IsCertified);

        SolveReport tracked = solver.Solve(spiked, z, default, request with { WarmStart = true });
        SolveStatus cold = JointSparse.Recover(problem.A, spiked, request).Report.Status;
        Assert.Equal((cold, false), (tracked.Status, tracked.IsCertified));
        Assert.Equal(told ? SolveStatus.NoFit : SolveStatus.NoSparseFit, cold);
    }

    [Theory]
    [MemberData(nameof(Cases.Recovering), MemberType = typeof(Cases))]
    public void RequiredRowsThatAreEqualUseUpTheCount(SolverMethod method)
    {
        Complex[,] a = Naive.Of(Small.A).Columns([0, 0, .. Enumerable.Range(2, 38)]);
        foreach (int count in (int[])[2, 3, 5])
        {
            var options = new RecoveryOptions { Method = method, RequiredRows = [0, 1] };
            RecoveryResult<double> found = JointSparse.Recover(a.To<double>(), Small.Y, new SolveRequest { Count = count }, options);
            Assert.Equal(count, found.Support.Count);
            Assert.Equal([0, 1], found.Support.Take(2));
        }
    }

    [Fact]
    public void ACountIsRefusedWhenNoRowHasAPenalty()
    {
        var options = new RecoveryOptions { RowWeights = new double[40] };
        Assert.Contains("weight is zero", Assert.Throws<ArgumentException>(() => JointSparse.Recover(Small.A, Small.Y, new SolveRequest { Count = 3 }, options)).Message);
    }

    [Theory]
    [MemberData(nameof(Cases.Recovering), MemberType = typeof(Cases))]
    public void EveryMethodSaysNoFitWhenExclusionsPutYOutOfReach(SolverMethod method)
    {
        var options = new RecoveryOptions { Method = method, ExcludedRows = [.. Small.Support.Union(Enumerable.Range(10, 30))] };
        foreach (double? noise in (double?[])[null, 0, 0.01])
        {
            Assert.Equal(SolveStatus.NoFit, JointSparse.Recover(Small.A, Small.Y, new SolveRequest { NoiseLevel = noise }, options).Report.Status);
        }
    }

    [Theory]
    [InlineData("owl")]
    [InlineData("owl-paper")]
    [InlineData("l21")]
    public void ColumnScalesMatterToAnAlphaButNotToACount(string method)
    {
        string[] problem = ["recover", Run.Input("column-scales.npz") + ":A", Run.Input("column-scales.npz") + ":Y"];
        Run counted = Run.Ok([.. problem, "--count", "3", "--method", method]);
        Assert.Equal(Run.Ok([.. problem, "--count", "3"]).Indices, counted.Indices);
        Assert.Empty(counted.Notices);
        Assert.Contains("favours long columns", Assert.Single(Run.Owl([.. problem, "--alpha", "0.1", "--method", method, "--json"]).Notices));
    }

    [Theory]
    [InlineData(6, 0, 1)]
    [InlineData(6, 0, 10)]
    [InlineData(12, 0.01, 1)]
    [InlineData(30, 0.01, 10)]
    public void ARankThatIsTooLowIsNotCertified(int signals, double noise, double spread) => Assert.All(Enumerable.Range(0, 10), seed =>
    {
        var problem = Planted<double>.Draw(seed, m: 30, n: 60, s: 6, k: signals, rank: 6, noise: noise, spread: spread);
        SolveReport low = JointSparse.Recover(problem.A, problem.Y, new SolveRequest { Rank = 1 }).Report;
        SolveReport right = JointSparse.Recover(problem.A, problem.Y, new SolveRequest { Rank = 6 }).Report;
        Assert.Equal((true, false), (low.RankDisagrees, low.IsCertified));
        Assert.False(right.RankDisagrees);
        Assert.InRange(right.SupportSize, 6, 7);
    });

    [Theory]
    [InlineData(2, 1)]
    [InlineData(4, 2)]
    [InlineData(5, 4)]
    [InlineData(40, 3)]
    public void ARightRankIsBelieved(int signals, int rank) => Assert.All(Enumerable.Range(0, 20), seed =>
    {
        var problem = Planted<double>.Draw(seed, m: 30, n: 60, s: 6, k: signals, rank: rank, noise: 0.05);
        Assert.False(JointSparse.Recover(problem.A, problem.Y, new SolveRequest { Rank = rank }).Report.RankDisagrees);
    });

    [Theory]
    [InlineData("auto")]
    [InlineData("owl")]
    public void TheToolSaysThatARankIsTooLow(string method)
    {
        Run run = Recover(Planted<double>.Draw(1, m: 30, n: 60, s: 6, k: 6, rank: 6, spread: 3), "--rank", "1", "--method", method);
        Assert.Contains("beyond the rank given (1)", Assert.Single(run.Notices));
    }

    [Theory]
    [InlineData(0.5)]
    [InlineData(3)]
    public void TheToolGivesBothNoiseLevelsWhenTheyDisagree(double factor)
    {
        Run run = Recover(Planted<double>.Draw(1, m: 30, n: 60, s: 6, k: 30, rank: 3, noise: 0.03), "--sigma", $"{factor * 0.001}");
        double seen = run.Number("observedNoiseLevel");
        Assert.InRange(seen, 0.027, 0.033);
        Assert.All([$"σ = {factor * 0.001}", $"{seen:G4}"], level => Assert.Contains(level, Assert.Single(run.Notices)));
    }

    [Theory]
    [InlineData(1e-25, 1e20)]
    [InlineData(1e25, 1e-25)]
    public void AZThatFloatCannotHoldIsAnError(double aScale, double yScale)
    {
        Matrix<float> a = Naive.Of(Small.A).Times(aScale).To<float>(), y = Naive.Of(Small.Y).Times(yScale).To<float>();
        Assert.Contains("cannot hold", Assert.Throws<ArgumentException>(() => JointSparse.Recover(a, y)).Message);
    }

    [Fact]
    public void AZNearTheEndOfTheRangeIsRight()
    {
        Matrix<float> a = Naive.Of(Small.A).Times(1e-19).To<float>(), y = Naive.Of(Small.Y).Times(5e19).To<float>();
        Naive.AssertClose(Naive.Of(Small.X).Times(5e38), Naive.Of(JointSparse.Recover(a, y).Z), 1e-4);
        Matrix<double> huge = Naive.Build(20, 6, (_, _) => 1e308).To<double>();
        Assert.Contains("too large", Assert.Throws<ArgumentException>(() => JointSparse.Recover(Small.A, huge)).Message);
    }

    private Run Recover(Planted<double> problem, params string[] options)
    {
        MatrixFile.Write(_folder["A.npy"], problem.A);
        MatrixFile.Write(_folder["Y.npy"], problem.Y);
        return Run.Owl(["recover", _folder["A.npy"], _folder["Y.npy"], "--json", .. options]);
    }
}
