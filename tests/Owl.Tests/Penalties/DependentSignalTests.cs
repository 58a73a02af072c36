namespace Owl.Tests.Penalties;

/// <summary>A Y that is short of full rank is solved as well as the same problem at full rank.</summary>
public sealed class DependentSignalTests
{
    private const int M = 40;
    private const int K = 12;

    public static MatrixTheoryData<SolverMethod, string> Changes => new([SolverMethod.L21, SolverMethod.Owl, SolverMethod.OwlPaper], ["centred", "zero", "repeated"]);

    [Theory]
    [MemberData(nameof(Changes))]
    public void TheTrueRowsStandOutWhateverIsTold(SolverMethod method, string change) => Assert.All([0, 0.03], noise =>
    {
        var problem = Planted<double>.Draw(1, m: M, n: 100, s: 5, k: K, rank: 5, noise: noise);
        Complex[,] mixer = Naive.Build(K, K, (i, j) => change switch
        {
            "centred" => (i == j ? 1 : 0) - (1.0 / K),
            "zero" => i == j && j > 2 ? 1 : 0,
            _ => i == Math.Max(j, 1) ? 1 : 0,
        });
        Complex[,] y = Naive.Of(problem.Y), error = y.Plus(Naive.Of(problem.A).Times(Naive.Of(problem.X)), -1);
        var options = new RecoveryOptions { Method = method };
        Assert.All([true, false], isTold =>
        {
            RecoveryResult<double> Solve(Complex[,] mixing) =>
                JointSparse.Recover(problem.A, y.Times(mixing).To<double>(), new SolveRequest { NoiseLevel = !isTold ? null : noise > 0 ? error.Times(mixing).Norm() : 0 }, options);

            (RecoveryResult<double> whole, RecoveryResult<double> found) = (Solve(Naive.Identity(K)), Solve(mixer));
            double ErrorOf(RecoveryResult<double> result, Complex[,] x) => Naive.Of(result.Z).Plus(x, -1).Norm() / x.Norm();
            Assert.Equal(SolveStatus.Converged, found.Report.Status);
            Assert.Empty(problem.Support.Except(found.Support));
            Assert.InRange(found.Support.Count, 5, 2 * whole.Support.Count);
            Assert.InRange(ErrorOf(found, Naive.Of(problem.X).Times(mixer)), 0, 1e-9 + (1.5 * ErrorOf(whole, Naive.Of(problem.X))));
        });
    });
}
