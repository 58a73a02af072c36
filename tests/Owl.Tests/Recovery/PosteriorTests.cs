namespace Owl.Tests.Recovery;

public sealed class SinglePosteriorTests : PosteriorTests<float>;

public sealed class DoublePosteriorTests : PosteriorTests<double>;

public sealed class ComplexPosteriorTests : PosteriorTests<Complex>;

public abstract class PosteriorTests<T>
    where T : unmanaged, INumberBase<T>
{
    private static readonly RecoveryOptions Posterior = new() { Posterior = true };

    [Fact]
    public void ARoughlySparseSignalIsFlaggedAndBestRebuiltByThePosterior()
    {
        (double nothing, double told, double posterior, double toldPosterior) = (0, 0, 0, 0);
        for (int seed = 0; seed < 4; seed++)
        {
            (Complex[,] a, Complex[,] x, Complex[,] y, double noise) = Draw(seed);
            double Error(double? level, RecoveryOptions? options)
            {
                RecoveryResult<T> found = JointSparse.Recover(a.To<T>(), y.To<T>(), new SolveRequest { NoiseLevel = level }, options);
                Assert.Equal(options is null, found.Report.IsRoughlySparse);
                return Naive.Of(found.Z).Plus(x, -1).Norm() / x.Norm();
            }

            (nothing, told) = (nothing + Error(null, null), told + Error(noise, null));
            (posterior, toldPosterior) = (posterior + Error(null, Posterior), toldPosterior + Error(noise, Posterior));
        }

        Assert.InRange(told / nothing, 0, 1.1);
        Assert.InRange(toldPosterior / nothing, 0, 0.95);
        Assert.InRange(posterior / toldPosterior, 0, 1.1);
    }

    [Fact]
    public void GroupsShareAVarianceAndSoGiveABetterMean()
    {
        PlantedGroups<T>[] problems = [.. Enumerable.Range(0, 4).Select(seed => PlantedGroups<T>.Draw(seed, m: 40, groups: 40, count: 5, k: 1, noise: 0.01, largest: 6))];
        static double OutsideShare(PlantedGroups<T> problem, ColumnGroups? groups)
        {
            Complex[,] z = Naive.Of(JointSparse.Recover(problem.A, problem.Y, new SolveRequest { NoiseLevel = problem.Noise }, Posterior with { Groups = groups }).Z);
            return Enumerable.Range(0, problem.Numbers.Length).Except(problem.TrueRows).Sum(row => Math.Pow(z.RowNorm(row) / z.Norm(), 2));
        }

        Assert.InRange(problems.Sum(problem => OutsideShare(problem, problem.Groups)) / problems.Sum(problem => OutsideShare(problem, null)), 0, 0.5);
    }

    // Z = GAᴴR/σ² for a diagonal G ≥ 0, so each row is a positive multiple of its column's correlation with the residual.
    [Fact]
    public void TheAnswerIsAPosteriorMeanWithEveryAllowedRow()
    {
        (Complex[,] a, _, Complex[,] y, double noise) = Draw(9);
        RecoveryResult<T> found = JointSparse.Recover(a.To<T>(), y.To<T>(), new SolveRequest { NoiseLevel = 10 * noise }, Posterior with { ExcludedRows = [3] });
        Complex[,] z = Naive.Of(found.Z), pull = a.H().Times(y.Plus(a.Times(z), -1));
        Assert.Equal(SolveStatus.Converged, found.Report.Status);
        Assert.Equal(Enumerable.Range(0, 100).Except([3]), found.Support);
        Complex[,] Directions(Complex[,] rows) => Naive.Build(100, 4, (i, j) => i == 3 ? 0 : rows[i, j] / rows.RowNorm(i));
        Naive.AssertClose(Directions(pull), Directions(z), 1e-2);
    }

    [Theory]
    [InlineData(0, 1e-2)]
    [InlineData(0.01, 0.05)]
    public void ATrulySparseSignalIsRebuiltToo(double noise, double tolerance)
    {
        var problem = Planted<T>.Draw(1, s: 10, k: 6, rank: 6, noise: noise);
        using var matrix = new PreparedMatrix<T>(problem.A);
        using var solver = new RecoverySolver<T>(matrix, 6, Posterior);
        var z = new Matrix<T>(128, 6);
        solver.Solve(problem.Y, z, default);
        long before = GC.GetAllocatedBytesForCurrentThread();
        SolveReport report = solver.Solve(problem.Y, z, default);
        Assert.Equal((0, 0, SolveStatus.Converged), (GC.GetAllocatedBytesForCurrentThread() - before, solver.Context.Workspace.Spills, report.Status));
        Naive.AssertClose(Naive.Of(problem.X), Naive.Of(z), tolerance);
    }

    [Fact]
    public void WhatItCannotHonourIsRefused()
    {
        var problem = Planted<T>.Draw(1, noise: 0.1);
        string Refusal(SolveRequest request, RecoveryOptions options) =>
            Assert.Throws<ArgumentException>(() => JointSparse.Recover(problem.A, problem.Y, request, options)).Message;
        Assert.Contains("no count", Refusal(new SolveRequest { Count = 3 }, Posterior));
        Assert.Contains("no alpha", Refusal(new SolveRequest { Alpha = 1 }, Posterior));
        Assert.Contains("no other method", Refusal(default, Posterior with { Method = SolverMethod.L21 }));
        Assert.Equal(SolveStatus.IterationLimit, JointSparse.Recover(problem.A, problem.Y, default, Posterior with { MaxIterations = 2 }).Report.Status);
    }

    // Rows whose sizes fall as a power of their place, with 1% of noise.
    private static (Complex[,] A, Complex[,] X, Complex[,] Y, double Noise) Draw(int seed)
    {
        Random random = Draws.Seeded(seed);
        Complex[,] a = Naive.Of(random.Gaussian<T>(40, 100)), unit = Naive.Of(random.Gaussian<T>(100, 4)), noise = Naive.Of(random.Gaussian<T>(40, 4));
        Complex[,] x = Naive.Build(100, 4, (i, j) => unit[i, j] * Math.Pow(i + 1, -0.8)), clean = a.Times(x);
        return (a, x, clean.Plus(noise, 0.01 * clean.Norm() / noise.Norm()), 0.01 * clean.Norm());
    }
}
