namespace Owl.Tests.Penalties;

public sealed class SinglePenaltyMethodTests : PenaltyMethodTests<float>;

public sealed class DoublePenaltyMethodTests : PenaltyMethodTests<double>;

public sealed class ComplexPenaltyMethodTests : PenaltyMethodTests<Complex>;

public abstract class PenaltyMethodTests<T>
    where T : unmanaged, INumberBase<T>
{
    private static readonly bool IsSingle = Scalar.IsSingle<T>();
    private static readonly Planted<T> Noisy = Planted<T>.Draw(2, m: 20, n: 40, s: 6, k: 8, rank: 4, noise: 0.03);

    [Theory]
    [MemberData(nameof(Cases.PenalizedOnEachBackend), MemberType = typeof(Cases))]
    public void AConvergedSolveIsStationaryAndItsReportIsTrue(SolverMethod method, string backend)
    {
        double[] weights = [.. Enumerable.Range(0, 40).Select(row => 0.8 + (row % 3 * 0.2))];
        foreach (SolveRequest request in (SolveRequest[])[new() { Alpha = 0.01 }, new() { NoiseLevel = 0.03 }])
        {
            var options = new RecoveryOptions { Method = method, Backend = Backends.Get(backend), Gamma = 1e-3, RowWeights = weights, ReduceSignals = request.Alpha is not null };
            RecoveryResult<T> found = JointSparse.Recover(Noisy.A, Noisy.Y, request, options);
            (Complex[,] a, Complex[,] y, Complex[,] z, SolveReport report) = (Naive.Of(Noisy.A), Naive.Of(Noisy.Y), Naive.Of(found.Z), found.Report);
            Assert.Equal(SolveStatus.Converged, report.Status);
            Assert.InRange(report.Optimality!.Value, 0, IsSingle ? 1e-3 : 1e-6);
            Assert.InRange(Definitions.Violation(a, y, z, report.Alpha!.Value, report.Gamma!.Value, weights), 0, IsSingle ? 0.15 : 0.005);
            Naive.AssertClose(Definitions.Objective(a, y, z, report.Alpha.Value, report.Gamma.Value, weights), report.Objective!.Value, IsSingle ? 1e-3 : 1e-9);
            Naive.AssertClose(a.Times(z).Plus(y, -1).Norm(), report.Residual, IsSingle ? 1e-3 : 1e-9);
        }
    }

    [Theory]
    [MemberData(nameof(Cases.Penalized), MemberType = typeof(Cases))]
    public void TheFitEndsInTheBandAroundTheNoiseLevel(SolverMethod method)
    {
        foreach (double delta in (double[])[0.03, 0.1, 0.3])
        {
            SolveReport report = JointSparse.Recover(Noisy.A, Noisy.Y, new SolveRequest { NoiseLevel = delta }, new RecoveryOptions { Method = method }).Report;
            Assert.Equal(SolveStatus.Converged, report.Status);
            Assert.InRange(report.Residual, method == SolverMethod.L21 ? 0.8 * delta : 0, 1.25 * delta);
        }
    }

    [Theory]
    [MemberData(nameof(Cases.Penalized), MemberType = typeof(Cases))]
    public void AnExactFitFindsXWhateverTheShape(SolverMethod method)
    {
        foreach ((int m, int n, int k) in (ValueTuple<int, int, int>[])[(20, 40, 8), (20, 40, 1), (20, 40, 50), (60, 12, 4)])
        {
            var problem = Planted<T>.Draw(3, m, n, s: 3, k, rank: Math.Min(k, 3));
            RecoveryResult<T> found = JointSparse.Recover(problem.A, problem.Y, new SolveRequest { NoiseLevel = 0 }, new RecoveryOptions { Method = method });
            Assert.Equal(SolveStatus.Converged, found.Report.Status);
            Assert.Equal(problem.Support, found.Support);
            Naive.AssertClose(Naive.Of(problem.X), Naive.Of(found.Z), IsSingle ? 1e-5 : 1e-12);
        }
    }

    [Theory]
    [MemberData(nameof(Cases.Penalized), MemberType = typeof(Cases))]
    public void ReducingYAtItsRankLosesNothing(SolverMethod method)
    {
        var problem = Planted<T>.Draw(4, m: 12, n: 30, s: 4, k: 40, rank: 3);
        var options = new RecoveryOptions { Method = method, Gamma = 1e-2 };
        RecoveryResult<T> reduced = JointSparse.Recover(problem.A, problem.Y, new SolveRequest { Alpha = 0.01 }, options);
        RecoveryResult<T> whole = JointSparse.Recover(problem.A, problem.Y, new SolveRequest { Alpha = 0.01 }, options with { ReduceSignals = false });
        Assert.Equal((3, 40), (reduced.Report.SignalRank, whole.Report.SignalRank));
        Naive.AssertClose(Naive.Of(whole.Z), Naive.Of(reduced.Z), IsSingle ? 1e-2 : 1e-3);
    }

    [Theory]
    [MemberData(nameof(Cases.Penalized), MemberType = typeof(Cases))]
    public void AWarmStartGivesTheFitOfAColdOneAndSavesWorkWhenClose(SolverMethod method)
    {
        using var matrix = new PreparedMatrix<T>(Noisy.A);
        using var solver = new RecoverySolver<T>(matrix, 8, new RecoveryOptions { Method = method });
        var request = new SolveRequest { Alpha = 0.01 };
        var z = new Matrix<T>(40, 8);
        SolveReport cold = solver.Solve(Noisy.Y, z, default, request), again = solver.Solve(Noisy.Y, z, default, request with { WarmStart = true });
        Assert.True(again.Iterations < cold.Iterations / 4);

        Matrix<T> changed = Planted<T>.Draw(9, s: 6, k: 8, rank: 4, noise: 0.03, a: Noisy.A).Y;
        Naive.AssertClose(solver.Solve(changed, request).Report.Residual, solver.Solve(changed, z, default, request with { WarmStart = true }).Residual, 1e-2);
    }

    [Theory]
    [MemberData(nameof(Cases.Penalized), MemberType = typeof(Cases))]
    public void TheIterationLimitIsReported(SolverMethod method)
    {
        SolveReport report = JointSparse.Recover(Noisy.A, Noisy.Y, new SolveRequest { Alpha = 0.002 }, new RecoveryOptions { Method = method, MaxIterations = 3 }).Report;
        Assert.Equal((SolveStatus.IterationLimit, 3), (report.Status, report.Iterations));
        Assert.True(report.Optimality > 1e-3);
    }

    [Theory]
    [MemberData(nameof(Cases.Penalized), MemberType = typeof(Cases))]
    public void ZeroWeightsGiveLeastSquaresAndTooLowANoiseLevelGivesNoFit(SolverMethod method)
    {
        var tall = Planted<T>.Draw(5, m: 30, n: 8, s: 3, k: 4, rank: 3, noise: 0.2);
        Complex[,] expected = Naive.Of(tall.A).Solve(Naive.Of(tall.Y));
        RecoveryResult<T> free = JointSparse.Recover(tall.A, tall.Y, new SolveRequest { Alpha = 1 }, new RecoveryOptions { Method = method, RowWeights = new double[8] });
        RecoveryResult<T> tight = JointSparse.Recover(tall.A, tall.Y, new SolveRequest { NoiseLevel = 0.05 }, new RecoveryOptions { Method = method });
        Assert.Equal((SolveStatus.Converged, SolveStatus.NoFit), (free.Report.Status, tight.Report.Status));
        Assert.All([free, tight], found => Naive.AssertClose(expected, Naive.Of(found.Z), IsSingle ? 1e-5 : 1e-12));
    }
}
