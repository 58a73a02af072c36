using Owl.IO;

namespace Owl.Tests.Selection;

public sealed class HardSelectionTests
{
    private static readonly Matrix<double> Wisconsin = MatrixFile.Read<double>(Run.Wisconsin);

    public static TheoryData<SolverMethod> Methods => [.. Enum.GetValues<SolverMethod>()];

    [Theory]
    [InlineData(new[] { 5, 10, 22 }, 0.584699)]
    [InlineData(new[] { 4, 15, 21, 22, 25 }, 0.466675)]
    public void AutoFindsTheProvenBestWisconsinSets(int[] best, double error)
    {
        SelectionResult result = Features.Select(Wisconsin, best.Length);
        Assert.Equal(best, result.Columns.Order());
        Assert.Equal(error, result.RelativeError, 6);
    }

    [Theory]
    [InlineData(10, 0.2201, 0.3436, 0.2795, 0.2788)]
    [InlineData(15, 0.1162, 0.1808, 0.1609, 0.1596)]
    public void WisconsinErrorsMatchTheKnownOnes(int count, double bound, double pivoted, double exchanged, double bestSeen)
    {
        SelectionResult Select(Effort effort) => Features.Select(Wisconsin, count, options: new SelectionOptions { Effort = effort });
        Assert.Equal(bound, Select(Effort.Fast).LowerBounds[^1], 4);
        Assert.Equal(exchanged, Select(Effort.Fast).RelativeError, 4);
        Assert.InRange(Select(Effort.Normal).RelativeError, bound, exchanged + 5e-5);
        Assert.InRange(Select(Effort.Thorough).RelativeError, bound, bestSeen + 5e-5);
        Assert.InRange(Features.Select(Wisconsin, count, options: new SelectionOptions { Method = SolverMethod.Qr }).RelativeError, exchanged, 1.2 * pivoted);
    }

    [Fact]
    public void TheCurveHasASelectionForEveryCount()
    {
        SelectionResult result = Features.Select(Wisconsin, 5, options: new SelectionOptions { CurveLimit = 12 });
        Complex[,] a = Naive.Of(Wisconsin).Standardized();
        Assert.Equal(Enumerable.Range(1, 12), result.Curve.Select(point => point.Columns.Count));
        Assert.All(result.Curve, point => Naive.AssertClose(a.Columns(point.Columns).Misfit(a) / a.Norm(), point.RelativeError, 1e-8));
        Assert.Equal(result.RelativeError, result.Curve[4].RelativeError, 12);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void ConstantZeroAndCopiedColumnsAreNeverChosen(SolverMethod method) => Assert.All((int[])[9, 10], rows =>
    {
        Matrix<double> random = new Random(rows).Gaussian<double>(rows, 3);
        var data = Naive.Build(rows, 7, (i, j) => j switch { 0 => -0.13725701, 1 => 0, 5 => random[i, 0], 6 => 1e-13 * random[i, 1], _ => random[i, j - 2] }).To<double>();
        SelectionResult result = Features.Select(data, 6, options: new SelectionOptions { Method = method, Names = ["flat", "zero", "a", "b", "c", "a again", "b again"] });
        Assert.Equal(["a", "b", "c"], result.Names.Select(name => name[..1]).Order());
        Assert.Equal(SolveStatus.RankReached, result.Status);
        Assert.Equal([0, 1], result.ConstantColumns);
        Assert.Contains("flat, zero", result.Notices[0]);
    });

    [Theory]
    [MemberData(nameof(Methods))]
    public void SmallAndDegenerateShapesWork(SolverMethod method)
    {
        var options = new SelectionOptions { Method = method, Standardize = false };
        SelectionResult ones = Features.Select(Naive.Build(10, 2, (_, _) => 1).To<double>(), 2, options: options);
        Assert.Equal((1, SolveStatus.RankReached), (ones.Columns.Count, ones.Status));
        Assert.InRange(Features.Select(new double[,] { { 1, 5, 2 } }, 1, options: options).RelativeError, 0, 1e-12);
        Assert.Equal([0], Features.Select(new double[,] { { 1 }, { 5 }, { 2 } }, 1, options: options with { Standardize = true }).Columns);
        Assert.Empty(Features.Select(new double[,] { { 1, 5, 2 } }, 1, options: options with { Standardize = true }).Columns);

        double[,] bits = { { 1, 0, 1 }, { 0, 0, 1 }, { 1, 1, 0 }, { 0, 1, 1 }, { 1, 0, 0 } };
        Assert.Equal([0], Features.Select(bits, 1, null, new double[,] { { 1, 1 }, { 0, 0 }, { 1, 1 }, { 0, 0 }, { 1, 1 } }, new SelectionOptions { Method = method == SolverMethod.Qr ? SolverMethod.Auto : method }).Columns);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void KeptColumnsAreChosenAndExcludedOnesAreNotEvenPastTheRank(SolverMethod method)
    {
        Matrix<double> data = new Random(1).Gaussian<double>(6, 12);
        var options = new SelectionOptions { Method = method, Names = [.. "abcdefghijkl".Select(letter => $"{letter}")], RequiredColumns = ["c", 7], ExcludedColumns = [0, "b", 3] };
        Assert.All((int[])[3, 11], count =>
        {
            IReadOnlyList<int> chosen = Features.Select(data, count, options: options).Columns;
            Assert.Equal(Math.Min(count, 5), chosen.Count);
            Assert.Equal([2, 7], chosen.Intersect([0, 1, 2, 3, 7]).Order());
        });
    }

    [Theory]
    [InlineData(true, 1e150)]
    [InlineData(false, 1e150)]
    [InlineData(false, 1e-150)]
    public void UnitsDoNotMatterAndTheInputStaysAsItWas(bool standardize, double unit)
    {
        var options = new SelectionOptions { Standardize = standardize };
        Matrix<double> scaled = Naive.Of(Wisconsin).Times(unit).To<double>();
        double[] before = scaled.Values.ToArray();
        Assert.Equal(Features.Select<double>(Wisconsin.Span.Slice(0, 569, 3, 20), 4, options: options).Columns, Features.Select<double>(scaled.Span.Slice(0, 569, 3, 20), 4, options: options).Columns);
        Assert.Equal(before, scaled.Values.ToArray());
    }

    [Fact]
    public void ShuffledLabelsFitTheTrainingRowsButScoreAtChance()
    {
        var random = new Random(2);
        Matrix<double> genes = random.Gaussian<double>(60, 3000), labels = Features.Indicators<double>([.. Enumerable.Range(0, 60).Select(_ => $"class {random.Next(2)}")]);
        var options = new SelectionOptions { Ridge = 0, Effort = Effort.Fast };
        SelectionResult fitted = Features.Select(genes, 30, null, labels, options);
        Assert.InRange(fitted.RelativeError, 0, 0.05);
        Assert.Contains(fitted.Notices, notice => notice.Contains("optimistic", StringComparison.Ordinal));
        Assert.InRange(Features.CrossValidate(genes, 5, 30, null, labels, options with { Loss = Loss.Squares }).HeldOutError, 0.95, 2);
        Assert.InRange(Features.CrossValidate(genes, 5, 30, null, labels, options).HeldOutError, 0.95, 10);
    }

    [Fact]
    public void WideDataOnSeveralThreadsGivesTheColumnsOfOne()
    {
        Matrix<double> wide = Naive.Of(new Random(3).Gaussian<double>(30, 8)).Times(Naive.Of(new Random(4).Gaussian<double>(8, 60_000))).Plus(Naive.Of(new Random(5).Gaussian<double>(30, 60_000))).To<double>();
        Assert.Equal(Features.Select(wide, 6, options: new SelectionOptions { Threads = 1 }).Columns, Features.Select(wide, 6, options: new SelectionOptions { Threads = 3 }).Columns);
    }

    [Fact]
    public void CancellingFromTheProgressCallbackGivesTheBestSoFar()
    {
        using var source = new CancellationTokenSource();
        var options = new SelectionOptions { Effort = Effort.Thorough, Progress = new CancelAt("owl start", source) };
        SelectionResult result = Features.Select(Wisconsin, 10, options: options, cancellationToken: source.Token);
        Assert.Equal((SolveStatus.Cancelled, 10), (result.Status, result.Columns.Count));
        Assert.Equal(0.2795, result.RelativeError, 4);
    }

    [Fact]
    public void MistakesAndImpossibleSizesAreRefusedClearly()
    {
        Assert.Contains("31, but there are only 30", Assert.Throws<ArgumentException>(() => Features.Select(Wisconsin, 31)).Message);
        Assert.Contains("row 1, column 0", Assert.Throws<ArgumentException>(() => Features.Select(new[,] { { 1, 2 }, { double.NaN, 3 } }, 1)).Message);
        Assert.Contains("569 rows but the targets have 2", Assert.Throws<ArgumentException>(() => Features.Select(Wisconsin, 1, null, new Matrix<double>(2, 1))).Message);
        Assert.Contains("No column is named 'x'", Assert.Throws<ArgumentException>(() => Features.Select(Wisconsin, 1, options: new SelectionOptions { RequiredColumns = ["x"] })).Message);
        Assert.Contains("must be kept", Assert.Throws<ArgumentException>(() => Features.Select(new double[,] { { 1, 2 }, { 1, 3 } }, 1, options: new SelectionOptions { RequiredColumns = [0] })).Message);
        Assert.Contains("GB of memory", Assert.Throws<InsufficientMemoryException>(() => new DataSummary<double>(10_000_000, expectedRows: 1_000_000)).Message);
        Assert.Equal(SolveStatus.NoFit, Features.Select(Wisconsin, tolerance: 0.01, options: new SelectionOptions { TargetColumns = [1] }).Status);
    }

    private sealed class CancelAt(string stage, CancellationTokenSource source) : IProgress<SelectionProgress>
    {
        public void Report(SelectionProgress value)
        {
            if (value.Stage == stage)
            {
                source.Cancel();
            }
        }
    }
}
