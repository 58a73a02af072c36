namespace Owl.Tests.Penalties;

public sealed class KnownAnswerTests
{
    private const double C = 0.2;

    private static readonly RecoveryOptions Paper = new() { Method = SolverMethod.OwlPaper };
    private static readonly SolveRequest Exact = new() { NoiseLevel = 0 };
    private static readonly double[,] SecondExample = { { C, 1, 0, 0, 0 }, { C, 0, 1, 0, 0 }, { 0, 0, 0, 1, 0 }, { 0, 0, 0, 0, 1 } };

    [Theory]
    [MemberData(nameof(Backends.Pinned), MemberType = typeof(Backends))]
    public void ThePapersFirstExample(string backend)
    {
        RecoveryResult<double> found = JointSparse.Recover(new[,] { { C, 1, 0 }, { C, 0, 1 } }, new double[,] { { 1, 1 }, { 1, -1 } }, Exact, Paper with { Backend = Backends.Get(backend) });
        Assert.Equal(SolveStatus.Converged, found.Report.Status);
        Naive.AssertClose(new Complex[,] { { 0, 0 }, { 1, 1 }, { 1, -1 } }, Naive.Of(found.Z), 1e-12);
        Assert.Equal(2, Penalty.Value<double>(found.Z), 12);
    }

    [Theory]
    [InlineData(1e-6, true)]
    [InlineData(0, true)]
    [InlineData(0, false)]
    public void ThePapersSecondExample(double gamma, bool continuation)
    {
        RecoveryResult<double> found = JointSparse.Recover(SecondExample, new double[,] { { 0, 0 }, { 0, 0 }, { 1, 1 }, { 1, -1 } }, Exact, Paper with { Gamma = gamma, Continuation = continuation });
        Assert.Equal(SolveStatus.Converged, found.Report.Status);
        Assert.Equal([3, 4], found.Support);
        Naive.AssertClose(new Complex[,] { { 1, 1 }, { 1, -1 } }, Naive.Of(found.Coefficients), 1e-12);
    }

    [Fact]
    public void WithOneColumnTheSecondExampleIsReportedAsUnbounded()
    {
        using var matrix = new PreparedMatrix<double>(SecondExample);
        using var solver = new RecoverySolver<double>(matrix, 1, Paper with { Gamma = 0 });
        double[,] z = { { 20 }, { -20 * C }, { -20 * C }, { 1 }, { 1 } };
        SolveReport report = solver.Solve(new double[,] { { 0 }, { 0 }, { 1 }, { 1 } }, z, default, new SolveRequest { Alpha = 0.01, WarmStart = true });
        Assert.Equal(SolveStatus.Unbounded, report.Status);
        Assert.InRange(report.Iterations, 1, 5000);
        Assert.True(z[0, 0] > 20);
    }

    [Theory]
    [InlineData(0.2, 1)]
    [InlineData(0.02, 1)]
    [InlineData(0.02, 1e6)]
    public void L21ReachesTheObjectiveOfCoordinateDescent(double alpha, double unit)
    {
        var problem = Planted<double>.Draw(7, m: 20, n: 40, s: 8, k: 6, rank: 3, noise: 0.1);
        Complex[,] a = Naive.Of(problem.A), y = Naive.Of(problem.Y);
        RecoveryResult<double> found = JointSparse.Recover(problem.A, y.Times(unit).To<double>(), new SolveRequest { Alpha = alpha * unit }, new RecoveryOptions { Method = SolverMethod.L21 });
        Naive.AssertClose(unit * Definitions.Objective(a, y, CoordinateDescent(a, y, alpha), alpha, 1), found.Report.Objective!.Value, 1e-6);
    }

    [Theory]
    [InlineData(12, 0)]
    [InlineData(18, 0.1)]
    public void ThePapersClaimsHoldOnItsProtocol(int rank, double noise)
    {
        (Planted<double> Problem, RecoveryResult<double> Found)[] trials = [.. Enumerable.Range(1000, 40).Select(seed =>
        {
            var problem = Planted<double>.Draw(seed, rank: rank, noise: noise);
            return (problem, JointSparse.Recover(problem.A, problem.Y, new SolveRequest { NoiseLevel = noise }, Paper));
        })];
        Assert.InRange(trials.Count(trial => trial.Problem.HasTrueRowsLargest(trial.Found.Z)), 38, 40);
        Assert.InRange(trials.Count(trial => trial.Found.Support.SequenceEqual(trial.Problem.Support)), 30, 40);
        Assert.All(trials[..3], trial => Assert.InRange(
            JointSparse.Recover(trial.Problem.A, trial.Problem.Y, new SolveRequest { NoiseLevel = noise }, new RecoveryOptions { Method = SolverMethod.L21 }).Support.Count, 60, 128));
    }

    private static Complex[,] CoordinateDescent(Complex[,] a, Complex[,] y, double alpha)
    {
        (int n, int k) = (a.GetLength(1), y.GetLength(1));
        Complex[,] z = new Complex[n, k], gram = a.H().Times(a), pull = a.H().Times(y);
        for (int step = 0; step < 1000 * n; step++)
        {
            int row = step % n;
            Complex[,] free = Naive.Build(1, k, (_, j) => pull[row, j] + (gram[row, row] * z[row, j]));
            double shrink = Math.Max(0, 1 - (alpha / free.Norm())) / gram[row, row].Real;
            for (int j = 0; j < k; j++)
            {
                Complex change = (free[0, j] * shrink) - z[row, j];
                z[row, j] += change;
                for (int other = 0; other < n; other++)
                {
                    pull[other, j] -= gram[other, row] * change;
                }
            }
        }

        return z;
    }
}
