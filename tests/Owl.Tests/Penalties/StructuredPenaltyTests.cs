namespace Owl.Tests.Penalties;

/// <summary>The penalties with groups, signs and sums, on an A that is wide enough for a working set to leave most of it out.</summary>
public sealed class StructuredPenaltyTests
{
    public enum Constraint
    {
        Free,
        NonNegative,
        SumToOne,
    }

    public static MatrixTheoryData<bool, Constraint, int> Structures => new([false, true], Enum.GetValues<Constraint>(), [1, 4, 50]);

    [Theory]
    [MemberData(nameof(Structures))]
    public void EveryPointOfAPathMeetsTheConditions(bool grouped, Constraint constraint, int k)
    {
        (PlantedGroups<double> problem, RecoveryOptions options) = Draw(grouped, constraint, k);
        double[] alphas = [1000, 10, 3, 2, 1, 0.3, 0.05, 5];
        IReadOnlyList<RecoveryResult<double>> path = JointSparse.Path(problem.A, problem.Y, alphas, options with { Tolerance = 1e-12 });
        Assert.All(path, found => AssertStationary(problem, constraint, found));
        Assert.Equal(alphas, path.Select(found => found.Report.Alpha!.Value));
    }

    [Theory]
    [MemberData(nameof(Structures))]
    public void WithinAMisfitItIsTheMinimumAtTheAlphaThatItReports(bool grouped, Constraint constraint, int k)
    {
        (PlantedGroups<double> problem, RecoveryOptions options) = Draw(grouped, constraint, k);
        options = options with { Tolerance = 1e-12, ReduceSignals = false };
        RecoveryResult<double> found = JointSparse.Recover(problem.A, problem.Y, new SolveRequest { NoiseLevel = problem.Noise }, options);
        AssertStationary(problem, constraint, found);
        Assert.InRange(found.Report.Residual, constraint == Constraint.SumToOne ? 0 : 0.8 * problem.Noise, 1.25 * problem.Noise);
    }

    [Theory]
    [MemberData(nameof(Structures))]
    public void AWarmSolveAllocatesNothing(bool grouped, Constraint constraint, int k)
    {
        (PlantedGroups<double> problem, RecoveryOptions options) = Draw(grouped, constraint, k);
        using var matrix = new PreparedMatrix<double>(problem.A);
        var z = new Matrix<double>(problem.Numbers.Length, k);
        SolveRequest[] requests = [new() { Alpha = 1 }, new() { NoiseLevel = problem.Noise }, new() { Count = 4 }];
        Assert.All([SolverMethod.L21, SolverMethod.Owl], method =>
        {
            using var solver = new RecoverySolver<double>(matrix, k, options with { Method = method, MaxIterations = 500 });
            Assert.All(requests, request =>
            {
                solver.Solve(problem.Y, z, default, request);
                long before = GC.GetAllocatedBytesForCurrentThread();
                solver.Solve(problem.Y, z, default, request);
                Assert.Equal(0, GC.GetAllocatedBytesForCurrentThread() - before);
            });
        });
    }

    [Theory]
    [InlineData(Constraint.Free)]
    [InlineData(Constraint.NonNegative)]
    public void AGroupsColumnsMayDifferGreatlyInLengthOrRepeat(Constraint constraint)
    {
        (PlantedGroups<double> problem, RecoveryOptions options) = Draw(grouped: true, constraint, 3);
        Complex[,] a = Naive.Of(problem.A);
        int Source(int column) => column % 3 == 0 ? Array.IndexOf(problem.Numbers, problem.Numbers[column]) : column;
        problem = problem with { A = Naive.Build(a.GetLength(0), a.GetLength(1), (i, j) => a[i, Source(j)] * Math.Pow(10, (j % 4) - 2)).To<double>() };
        AssertStationary(problem, constraint, JointSparse.Recover(problem.A, problem.Y, new SolveRequest { Alpha = 0.5 }, options with { Tolerance = 1e-12 }));
    }

    [Fact]
    public void OwlOnAWorkingSetOfGroupsIsStationaryOverAllOfThem()
    {
        var problem = PlantedGroups<Complex>.Draw(2, m: 150, groups: 200, k: 3, noise: 0.05);
        var options = new RecoveryOptions { Method = SolverMethod.Owl, Groups = problem.Groups, Gamma = 0.1, Tolerance = 1e-11 };
        RecoveryResult<Complex> found = JointSparse.Recover(problem.A, problem.Y, new SolveRequest { Alpha = 100 }, options);
        Assert.Equal(SolveStatus.Converged, found.Report.Status);
        Assert.Empty(problem.TrueGroups.Except(found.Groups));
        Assert.InRange(problem.Violation(found.Z, 100, 0.1), -1, 1e-4);
    }

    private static (PlantedGroups<double> Problem, RecoveryOptions Options) Draw(bool grouped, Constraint constraint, int k)
    {
        var problem = PlantedGroups<double>.Draw(k, groups: grouped ? 50 : 150, k: k, noise: 0.1, largest: grouped ? 5 : 1, positive: true);
        return (problem, new RecoveryOptions
        {
            Method = SolverMethod.L21,
            Groups = grouped ? problem.Groups : null,
            NonNegative = constraint != Constraint.Free,
            SumToOne = constraint == Constraint.SumToOne,
        });
    }

    private static void AssertStationary(PlantedGroups<double> problem, Constraint constraint, RecoveryResult<double> found)
    {
        (bool positive, bool sumsToOne, Complex[,] z) = (constraint != Constraint.Free, constraint == Constraint.SumToOne, Naive.Of(found.Z));
        Assert.Equal(SolveStatus.Converged, found.Report.Status);
        Assert.InRange(problem.Violation(found.Z, found.Report.Alpha!.Value, 1, positive, sumsToOne), -1, 1e-4);
        Assert.InRange(found.Z.Values.ToArray().Min(), positive ? 0 : double.MinValue, double.MaxValue);
        Assert.All(Naive.Build(1, z.GetLength(0), (_, _) => 1).Times(z).Cast<Complex>().Where(_ => sumsToOne), sum => Assert.Equal(1, sum.Real, 1e-12));
    }
}
