namespace Owl.Tests.Structured;

public sealed class SingleGroupSelectionTests : GroupSelectionTests<float>;

public sealed class DoubleGroupSelectionTests : GroupSelectionTests<double>;

public sealed class ComplexGroupSelectionTests : GroupSelectionTests<Complex>;

public abstract class GroupSelectionTests<T>
    where T : unmanaged, INumberBase<T>
{
    private static readonly double Tolerance = Scalar.IsSingle<T>() ? 2e-3 : 1e-8;

    [Theory]
    [InlineData(true, 0)]
    [InlineData(true, 0.5)]
    [InlineData(false, 0)]
    public void ThoroughFindsTheBestGroupsOfExhaustiveSearch(bool hasTargets, double ridge)
    {
        Random random = Draws.Seeded(1);
        Complex[,] Gaussian(int m, int n) => Naive.Of(random.Gaussian<T>(m, n));
        Complex[,] all = Gaussian(20, 5).Times(Gaussian(5, 18)).Plus(Gaussian(20, 18), 0.8).Standardized();
        Complex[,] a = all.Columns([.. Enumerable.Range(0, 16)]), y = hasTargets ? all.Columns([16, 17]) : a;
        double Objective(IEnumerable<int> groups)
        {
            Complex[,] part = a.Columns([.. groups.SelectMany(group => (int[])[2 * group, (2 * group) + 1])]);
            return Naive.Build(26, 6, (i, j) => i < 20 ? part[i, j] : i - 20 == j ? Math.Sqrt(20 * ridge) : 0).Misfit(Naive.Build(26, y.GetLength(1), (i, t) => i < 20 ? y[i, t] : 0));
        }

        var options = new SelectionOptions { Groups = ColumnGroups.OfSize(2), Ridge = ridge, Effort = Effort.Thorough, CurveLimit = 4 };
        SelectionResult found = Features.Select(a.To<T>(), 3, null, hasTargets ? y.To<T>() : null, options);
        double best = (from i in Enumerable.Range(0, 8) from j in Enumerable.Range(0, i) from k in Enumerable.Range(0, j) select Objective([i, j, k])).Min();
        Naive.AssertClose(best, Objective(found.Groups), Tolerance);
        Assert.Equal(found.Groups.SelectMany(group => (int[])[2 * group, (2 * group) + 1]), found.Columns);
        Assert.Equal([2, 4, 6, 8], found.Curve.Select(point => point.Columns.Count));
    }

    [Theory]
    [InlineData(SolverMethod.Auto)]
    [InlineData(SolverMethod.Greedy)]
    [InlineData(SolverMethod.Sbl)]
    [InlineData(SolverMethod.L21)]
    [InlineData(SolverMethod.Owl)]
    public void EachMethodChoosesThePlantedGroupsToACountOrATolerance(SolverMethod method)
    {
        var problem = PlantedGroups<T>.Draw(2, m: 80, groups: 20, count: 3, noise: 0.05);
        var options = new SelectionOptions { Method = method, Ridge = 0, Groups = problem.Groups };
        Assert.All([Features.Select(problem.A, 3, null, problem.Y, options), Features.Select(problem.A, null, 0.08, problem.Y, options)], found =>
        {
            Assert.Equal(problem.TrueGroups, found.Groups.Order());
            Complex[,] y = Naive.Of(problem.Y).Standardized();
            Naive.AssertClose(Naive.Of(problem.A).Standardized().Columns(problem.TrueRows).Misfit(y) / y.Norm(), found.RelativeError, Tolerance);
        });
    }

    [Fact]
    public void CrossValidationCountsGroups()
    {
        var problem = PlantedGroups<T>.Draw(3, m: 100, groups: 30, count: 4, noise: 0.1);
        SelectionResult found = Features.Select(problem.A, targets: problem.Y, options: new SelectionOptions { Groups = problem.Groups, Effort = Effort.Fast });
        Assert.Equal(problem.TrueGroups, found.Groups.Order());
        Assert.InRange(found.Validation!.HeldOutError, 0.08, 0.15);
        Assert.InRange(found.Validation.Curve[3].Error, 0.08, 0.15);
    }
}
