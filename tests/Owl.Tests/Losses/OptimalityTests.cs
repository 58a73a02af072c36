namespace Owl.Tests.Losses;

/// <summary>Every model is held to the conditions of its minimum, by plain loops.</summary>
public sealed class OptimalityTests
{
    private static readonly string[] Kinds = ["two", "four", "labels", "counts", "three counts"];

    public static TheoryData<string, double, bool> Tables { get; } = [.. from kind in Kinds from form in (int[])[0, 1, 2] select (kind, form == 2 ? 0.08 : 1, form > 0)];

    public static TheoryData<string, double, int> Penalties { get; } =
        [.. from kind in Kinds.Append("squares") from density in (double[])[1, 0.08] from size in (int[])[1, 3] select (kind, density, size)];

    [Theory]
    [MemberData(nameof(Tables))]
    public void ASubsetIsRefittedToItsMinimum(string kind, double density, bool weighs)
    {
        var table = Likelihoods.Draw(kind, 1, 403, 24, density: density, weighs: weighs);
        foreach (double ridge in (double[])[0, 0.05])
        {
            SelectionResult<double> found = Select(table, 5, table.Options with { Ridge = ridge }, density);
            (double value, double[][] slopes) = table.At(found.Columns, found.Coefficients, found.Intercepts);
            Assert.Equal((SolveStatus.Converged, table.Loss, 5), (found.Status, found.Loss, found.Columns.Count));
            Assert.InRange(Norm(slopes[0]), 0, 1e-7);
            Assert.All(found.Columns, column =>
                Assert.InRange(Norm(slopes[column + 1].Zip(table.Standardized(column, found.Columns, found.Coefficients), (slope, b) => slope - (ridge * b))), 0, 1e-7));
            Naive.AssertClose(Math.Sqrt(2 * value * table.Weights.Sum()), found.Residual, 1e-9);
            Assert.Equal(found.Errors.OrderDescending(), found.Errors);
        }
    }

    [Theory]
    [MemberData(nameof(Penalties))]
    public void ThePenalisedModelMeetsItsConditions(string kind, double density, int size)
    {
        const double Alpha = 0.012;
        var table = Likelihoods.Draw(kind, 2, 150, 210, density: density, weighs: true);
        double ridge = size > 1 && kind != "squares" ? 0.01 : 0, threshold = Alpha * Math.Sqrt(size), slack = kind == "squares" ? 1e-2 : 1e-5;
        SelectionResult<double> found = Select(table, null, table.Options with { Alpha = Alpha, Ridge = ridge, Groups = size > 1 ? ColumnGroups.OfSize(size) : null }, density);
        (double objective, double[][] slopes) = table.At(found.Columns, found.Coefficients, found.Intercepts);
        foreach (int[] group in Enumerable.Range(0, table.Data.Columns).Chunk(size))
        {
            double[] b = [.. group.SelectMany(column => table.Standardized(column, found.Columns, found.Coefficients))], slope = [.. group.SelectMany(column => slopes[column + 1])];
            double norm = Norm(b), violation = norm == 0 ? Norm(slope) - threshold : Norm(slope.Zip(b, (own, value) => own - ((ridge + (threshold / norm)) * value)));
            Assert.InRange(violation, -threshold, slack * threshold);
            objective += (threshold * norm) + (ridge * norm * norm / 2);
        }

        Assert.Equal((SolveStatus.Converged, Alpha), (found.Status, found.Alpha));
        Assert.InRange(found.Columns.Count, 10, 210);
        Naive.AssertClose(objective, found.Path[0].Objective, 1e-9);
        Assert.InRange(found.Path[0].DualityGap!.Value, 0, slack * objective);
    }

    [Theory]
    [MemberData(nameof(Penalties))]
    public void TheGapsOfAPathBoundItsDistanceFromTheMinimum(string kind, double density, int size)
    {
        var table = Likelihoods.Draw(kind, 3, 120, 150, density: density);
        SelectionOptions options = table.Options with { Groups = size > 1 ? ColumnGroups.OfSize(size) : null };
        IReadOnlyList<PenalizedModel> path = Select(table, null, options with { PathSteps = 12, PathEnd = 0.03 }, density).Path;
        Assert.Empty(path[0].Columns);
        Assert.NotEmpty(Select(table, null, options with { Alpha = 0.99 * path[0].Alpha }, density).Columns);
        Naive.AssertClose(0.03, path[^1].Alpha / path[0].Alpha, 1e-12);
        Assert.All(path.Where((_, step) => step % 3 == 2), point =>
        {
            PenalizedModel closest = Select(table, null, options with { Alpha = point.Alpha }, density).Path[0];
            Assert.InRange(point.Objective - closest.Objective, -closest.DualityGap!.Value - 1e-12, point.DualityGap!.Value + 1e-12);
            Assert.InRange(point.DualityGap.Value, 0, 0.02 * point.Objective);
        });
    }

    [Theory]
    [InlineData("two")]
    [InlineData("four")]
    [InlineData("counts")]
    public void ExchangesFindTheBestOfAllTriples(string kind)
    {
        int best = Enumerable.Range(0, 6).Count(seed =>
        {
            var table = Likelihoods.Draw(kind, 10 + seed, 80, 8, planted: 6);
            double Error(params int[] kept) => Features.Select(table.Data, 3, null, table.Targets, table.Options with { Ridge = 0, RequiredColumns = [.. kept.Select(column => (Column)column)] }).RelativeError;
            double lowest = (from i in Enumerable.Range(0, 8) from j in Enumerable.Range(0, i) from k in Enumerable.Range(0, j) select Error(i, j, k)).Min();
            return Error() < lowest * (1 + 1e-6);
        });
        Assert.InRange(best, 5, 6);
    }

    [Fact]
    public void ColumnsThatAreNotStandardisedArePenalisedInTheirOwnUnits()
    {
        var table = Likelihoods.Draw("counts", 4, 200, 12);
        SelectionResult<double> found = Features.Select(table.Data, targets: table.Targets, options: table.Options with { Alpha = 0.2, Ridge = 0.1, Standardize = false });
        double[][] slopes = table.At(found.Columns, found.Coefficients, found.Intercepts).Slopes;
        Assert.NotEmpty(found.Columns);
        Assert.All(found.Columns.Index(), chosen =>
        {
            double b = found.Coefficients[chosen.Index, 0];
            Naive.AssertClose((0.2 * Math.Sign(b)) + (0.1 * b), slopes[chosen.Item + 1][0] * table.Deviation(chosen.Item), 1e-4);
        });
    }

    [Fact]
    public void WithNoInterceptTheScoresPassThroughZero()
    {
        var table = Likelihoods.Draw("four", 5, 200, 6);
        SelectionResult<double> found = Features.Select(table.Data, 4, null, table.Targets, table.Options with { Ridge = 0, Intercept = false });
        double[][] slopes = table.At(found.Columns, found.Coefficients, found.Intercepts).Slopes;
        Assert.Equal(new double[4], found.Intercepts);
        Assert.All(found.Columns, column => Assert.InRange(Norm(slopes[column + 1]), 0, 1e-7));
    }

    [Fact]
    public void BalancedClassesAreRowsWeighedByTheirRarity()
    {
        var table = Likelihoods.Draw("four", 6, 200, 10);
        double SizeOf(int row) => Enumerable.Range(0, 200).Count(other => table.Targets.Row(other).SequenceEqual(table.Targets.Row(row)));
        SelectionResult<double> balanced = Features.Select(table.Data, 3, null, table.Targets, new() { Ridge = 0.01, ClassWeight = ClassWeight.Balanced });
        SelectionResult<double> weighed = Features.Select(table.Data, 3, null, table.Targets, new() { Ridge = 0.01, SampleWeights = [.. Enumerable.Range(0, 200).Select(row => 1 / SizeOf(row))] });
        Naive.AssertClose(Naive.Of(weighed.Probabilities(table.Data)), Naive.Of(balanced.Probabilities(table.Data)), 1e-8);
    }

    private static double Norm(IEnumerable<double> values) => Math.Sqrt(values.Sum(value => value * value));

    private static SelectionResult<double> Select(Likelihoods table, int? count, SelectionOptions options, double density) => density == 1
        ? Features.Select(table.Data, count, null, table.Targets, options)
        : Features.Select(SparseLines<double>.FromDense(table.Data).AsMatrix(), count, null, table.Targets, options);
}
