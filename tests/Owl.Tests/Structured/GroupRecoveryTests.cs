namespace Owl.Tests.Structured;

public sealed class SingleGroupRecoveryTests : GroupRecoveryTests<float>;

public sealed class DoubleGroupRecoveryTests : GroupRecoveryTests<double>;

public sealed class ComplexGroupRecoveryTests : GroupRecoveryTests<Complex>;

public abstract class GroupRecoveryTests<T>
    where T : unmanaged, INumberBase<T>
{
    [Theory]
    [InlineData(SolverMethod.Auto)]
    [InlineData(SolverMethod.Greedy)]
    [InlineData(SolverMethod.Sbl)]
    [InlineData(SolverMethod.L21)]
    [InlineData(SolverMethod.Owl)]
    public void EachMethodFindsTheTrueGroupsWhole(SolverMethod method) => Assert.All(Enumerable.Range(0, 3), seed =>
    {
        var problem = PlantedGroups<T>.Draw(seed, count: 3);
        var options = new RecoveryOptions { Method = method, Groups = problem.Groups };
        Assert.All([new SolveRequest { NoiseLevel = 0 }, new SolveRequest { Count = 3 }, default], request =>
        {
            RecoveryResult<T> found = JointSparse.Recover(problem.A, problem.Y, request, options);
            Assert.Equal(problem.TrueGroups, found.Groups);
            Assert.Equal(problem.TrueRows, found.Support);
            Assert.Equal(SolveStatus.Converged, found.Report.Status);
            Naive.AssertClose(Naive.Of(problem.Y), Naive.Of(problem.A).Times(Naive.Of(found.Z)), 1e-4);
        });
    });

    [Fact]
    public void WithNoiseTheGroupsAreCertifiedWhetherOrNotItIsGiven() => Assert.All(Enumerable.Range(0, 5), seed =>
    {
        var problem = PlantedGroups<T>.Draw(seed, m: 60, k: 20, noise: 0.05, count: 3);
        Assert.All([problem.Noise, (double?)null], level =>
        {
            RecoveryResult<T> found = JointSparse.Recover(problem.A, problem.Y, new SolveRequest { NoiseLevel = level }, new RecoveryOptions { Groups = problem.Groups });
            Assert.Equal(problem.TrueGroups, found.Groups);
            Assert.True(found.Report.IsCertified);
        });
    });

    [Theory]
    [InlineData(SolverMethod.L21, 1, 20)]
    [InlineData(SolverMethod.L21, 1, 0.5)]
    [InlineData(SolverMethod.Owl, 0.5, 5)]
    [InlineData(SolverMethod.Owl, 0.01, 5)]
    public void APenaltyAtAnAlphaIsStationary(SolverMethod method, double gamma, double alpha)
    {
        var problem = PlantedGroups<T>.Draw(7, noise: 0.1);
        var options = new RecoveryOptions { Method = method, Groups = problem.Groups, Gamma = gamma, Tolerance = Scalar.IsSingle<T>() ? null : 1e-11 };
        RecoveryResult<T> found = JointSparse.Recover(problem.A, problem.Y, new SolveRequest { Alpha = alpha }, options);
        Assert.Equal(SolveStatus.Converged, found.Report.Status);
        Assert.Empty(problem.TrueGroups.Except(found.Groups));
        Assert.Equal(problem.Numbers.Count(found.Groups.Contains), found.Support.Count);
        Assert.InRange(problem.Violation(found.Z, alpha, gamma), -1, Scalar.IsSingle<T>() ? 0.2 : 1e-4);
    }

    [Fact]
    public void ARowThatIsKeptOrExcludedTakesItsGroupWithIt()
    {
        var problem = PlantedGroups<T>.Draw(3, m: 60);
        int stranger = Enumerable.Range(0, 30).Except(problem.TrueGroups).First();
        var options = new RecoveryOptions
        {
            Groups = problem.Groups,
            RequiredRows = [Array.IndexOf(problem.Numbers, stranger)],
            ExcludedRows = [Array.IndexOf(problem.Numbers, problem.TrueGroups[0])],
        };
        Assert.All([SolverMethod.Auto, SolverMethod.L21], method =>
        {
            RecoveryResult<T> found = JointSparse.Recover(problem.A, problem.Y, new SolveRequest { Count = 4 }, options with { Method = method });
            Assert.Equal((4, true, false), (found.Groups.Count, found.Groups.Contains(stranger), found.Groups.Contains(problem.TrueGroups[0])));
            Assert.Equal(problem.Numbers.Count(found.Groups.Contains), found.Support.Count);
        });
    }
}
