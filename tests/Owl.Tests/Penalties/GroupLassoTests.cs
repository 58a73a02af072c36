namespace Owl.Tests.Penalties;

public sealed class RealGroupLassoTests : GroupLassoTests<double>;

public sealed class ComplexGroupLassoTests : GroupLassoTests<Complex>;

public sealed class SingleGroupLassoTests
{
    // A row that is forced into a nearly singular factor must not wreck Z.
    [Fact]
    public void NearlyParallelColumnsGiveAnHonestFiniteAnswer()
    {
        for (int seed = 0; seed < 4; seed++)
        {
            var random = new Random(seed);
            Complex[,] a = Naive.Of(random.Gaussian<double>(120, 900)), y = Naive.Of(random.Gaussian<double>(120, 1));
            for (int at = 0; at < a.Length; at++)
            {
                (int i, int j) = (at / 900, at % 900);
                a[i, j] = j == 0 ? a[i, j] : a[i, j - 1] + (0.01 * a[i, j]);
            }

            var options = new RecoveryOptions { Method = SolverMethod.L21, MaxIterations = 1000 };
            RecoveryResult<float> found = JointSparse.Recover(a.To<float>(), y.To<float>(), new SolveRequest { Alpha = 1e-3 }, options);
            Naive.AssertClose(Definitions.Objective(a, y, Naive.Of(found.Z), 1e-3, 1), found.Report.Objective!.Value, 1e-2);
            Assert.InRange(found.Report.RelativeError, 0, 1);
        }
    }
}

public abstract class GroupLassoTests<T>
    where T : unmanaged, INumberBase<T>
{
    private static readonly RecoveryOptions Lasso = new() { Method = SolverMethod.L21 };

    [Theory]
    [InlineData(40, 300, 1, 0.0)]
    [InlineData(40, 300, 7, 0.9)]
    [InlineData(60, 500, 16, 0.95)]
    [InlineData(120, 900, 2, 0.9999)]
    [InlineData(150, 30, 20, 0.5)]
    [InlineData(60, 400, 1, 0.999)]
    public void EveryPointOfAPathMeetsTheOptimalityConditions(int m, int n, int k, double coherence)
    {
        (Complex[,] a, Complex[,] y, double largest) = Draw(m, n, k, coherence);
        double[] shares = [1.1, 0.6, 0.3, 0.1, 0.03, 0.2];
        Assert.Empty(AssertOptimalPath(a, y, [.. shares.Select(share => share * largest)])[0].Support);
    }

    // Small steps are solved ahead and predicted. The path ends with about as many rows as measurements, and some columns have twins.
    [Theory]
    [InlineData(1)]
    [InlineData(5)]
    public void SoDoesAFinePathToAFullSupport(int k)
    {
        (Complex[,] a, Complex[,] y, double largest) = Draw(24, 120, k, 0.5);
        Complex[,] twins = Naive.Build(24, 160, (i, j) => a[i, j % 120]);
        Assert.InRange(AssertOptimalPath(twins, y, [.. Enumerable.Range(0, 50).Select(step => largest * Math.Pow(0.85, step))])[^1].Support.Count, 23, 160);
    }

    [Theory]
    [InlineData(1e-1)]
    [InlineData(1e-3)]
    [InlineData(1e-7)]
    public void TheDualityGapBoundsTheDistanceFromTheBest(double tolerance)
    {
        (Complex[,] a, Complex[,] y, double largest) = Draw(40, 300, 3, 0.9);
        SolveReport Solve(RecoveryOptions options) => JointSparse.Recover(a.To<T>(), y.To<T>(), new SolveRequest { Alpha = 0.1 * largest }, options).Report;
        double best = Solve(new RecoveryOptions { Method = SolverMethod.OwlPaper, Gamma = 1, Tolerance = 1e-12 }).Objective!.Value;
        SolveReport report = Solve(Lasso with { Tolerance = tolerance });
        Assert.InRange(report.Objective!.Value - best, -1e-8 * best, report.DualityGap!.Value);
        Assert.InRange(report.DualityGap!.Value, 0, 30 * Math.Sqrt(tolerance) * best);
        Assert.Null(Solve(Lasso with { RequiredRows = [4] }).DualityGap);
    }

    [Fact]
    public void OwlOnAWorkingSetIsStationaryOverAllRows()
    {
        var problem = Planted<T>.Draw(1, m: 150, n: 900, s: 14, k: 5, rank: 5, noise: 0.05);
        var options = new RecoveryOptions { Method = SolverMethod.Owl, Gamma = 0.01 };
        var request = new SolveRequest { Alpha = 1e-3 };
        RecoveryResult<T> found = JointSparse.Recover(problem.A, problem.Y, request, options);

        // The published method works on the whole of A, and finds nothing to do.
        using var matrix = new PreparedMatrix<T>(problem.A);
        using var published = new RecoverySolver<T>(matrix, 5, options with { Method = SolverMethod.OwlPaper, Tolerance = 2e-6 });
        SolveReport check = published.Solve(problem.Y, Matrix.Copy<T>(found.Z), default, request with { WarmStart = true });
        Assert.Equal((SolveStatus.Converged, 0), (found.Report.Status, check.Iterations));
        Naive.AssertClose(check.Objective!.Value, found.Report.Objective!.Value, 1e-10);
    }

    private static IReadOnlyList<RecoveryResult<T>> AssertOptimalPath(Complex[,] a, Complex[,] y, double[] alphas)
    {
        (int n, int k) = (a.GetLength(1), y.GetLength(1));
        IReadOnlyList<RecoveryResult<T>> path = JointSparse.Path(a.To<T>(), y.To<T>(), alphas, Lasso with { Tolerance = 1e-13 });
        Assert.All(path.Zip(alphas), point =>
        {
            (RecoveryResult<T> found, double alpha) = point;
            Complex[,] z = Naive.Of(found.Z), pull = a.H().Times(y.Plus(a.Times(z), -1)).Times(1 / alpha);
            Complex[,] gaps = Naive.Build(n, k, (i, j) => z.RowNorm(i) > 0 ? pull[i, j] - (z[i, j] / z.RowNorm(i)) : 0);
            Assert.Equal(SolveStatus.Converged, found.Report.Status);
            Assert.InRange(gaps.Norm(), 0, 1e-4);
            Assert.InRange(Enumerable.Range(0, n).Max(row => pull.RowNorm(row)), 0, 1 + 1e-4);
            Naive.AssertClose(Definitions.Objective(a, y, z, alpha, 1), found.Report.Objective!.Value, 1e-10);
        });
        return path;
    }

    // Each column leans on the one before it, and they differ in length.
    private static (Complex[,] A, Complex[,] Y, double LargestCorrelation) Draw(int m, int n, int k, double coherence)
    {
        var random = new Random(m + k);
        Complex[,] a = Naive.Of(random.Gaussian<T>(m, n)), y = Naive.Of(random.Gaussian<T>(m, k, 30));
        for (int at = 0; at < m * n; at++)
        {
            (int i, int j) = (at / n, at % n);
            a[i, j] = j == 0 ? a[i, j] : (coherence * a[i, j - 1]) + (Math.Sqrt(1 - (coherence * coherence)) * a[i, j]);
        }

        a = Naive.Build(m, n, (i, j) => a[i, j] * (1 + (j / 50 % 3)));
        Complex[,] correlations = a.H().Times(y);
        return (a, y, Enumerable.Range(0, n).Max(row => correlations.RowNorm(row)));
    }
}
