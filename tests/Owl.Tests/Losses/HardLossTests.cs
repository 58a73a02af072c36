using System.Text.Json;
using Owl.IO;

namespace Owl.Tests.Losses;

/// <summary>Awkward targets give a finite answer or a clear error, and the tool gives what the library does.</summary>
public sealed class HardLossTests : IDisposable
{
    private static readonly SelectionOptions[] Ways = [new(), new() { Ridge = 0 }, new() { PathSteps = 10, PathEnd = 1e-4 }, new() { Method = SolverMethod.L21 }];

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void SeparableClassesGetFiniteScores()
    {
        Matrix<double> data = Draws.Seeded(1).Gaussian<double>(60, 5);
        Enumerable.Range(0, 60).ToList().ForEach(row => data[row, 2] += 20 * (row % 3));
        Assert.All(Ways, options =>
        {
            SelectionResult<double> found = Features.Select(data, targets: Classes(60, row => row % 3), options: options);
            Assert.Equal((2, SolveStatus.Converged), (found.Columns[0], found.Status));
            Assert.All(Enumerable.Range(0, 60), row => Assert.InRange(found.Probabilities(data)[row, row % 3], 0.6, 1));
        });
    }

    [Fact]
    public void AClassOfOneRowIsMissingFromOneFoldAndIsNamed()
    {
        Matrix<double> data = Draws.Seeded(2).Gaussian<double>(61, 5);
        Enumerable.Range(0, 60).ToList().ForEach(row => data[row, 1] += 3 * (row % 2));
        SelectionResult<double> found = Features.Select(data, targets: Classes(61, row => row == 60 ? 2 : row % 2));
        Assert.Equal(1, found.Columns[0]);
        Assert.InRange(found.Validation!.HeldOutError, 0.2, 0.8);
        Assert.InRange(found.Validation.LogLoss!.Value, 0.5, 1.2);
        Assert.Contains(found.Notices, notice => notice.Contains("one row each", StringComparison.Ordinal));
    }

    [Fact]
    public void FoldsThatEachHoldOneClassFindNothing()
    {
        int[] groups = [.. Enumerable.Range(0, 60).Select(row => row % 3)];
        SelectionResult<double> found = Features.Select(Draws.Seeded(3).Gaussian<double>(60, 5), targets: Classes(60, row => row % 3), options: new() { FoldGroups = groups });
        Assert.True(found.NothingPredicts);
        Assert.Equal(0, found.Validation!.Accuracy);
    }

    [Fact]
    public void AClassWithNoWeightHasNoProbability()
    {
        var table = Likelihoods.Draw("four", 4, 120, 6);
        SelectionResult<double> found = Features.Select(table.Data, 2, null, table.Targets, new() { SampleWeights = [.. Enumerable.Range(0, 120).Select(row => 1 - table.Targets[row, 1])] });
        Assert.Equal(0, found.Predict(table.Data)[0, 1]);
        Naive.AssertClose(Naive.Of(found.Probabilities(table.Data)), Naive.Of(found.Predict(table.Data)), 1e-12);
    }

    [Theory]
    [InlineData(1e12, 1)]
    [InlineData(1, 1e15)]
    [InlineData(0, 0)]
    public void CountsOfAnySizeKeepTheirTotal(double factor, double first)
    {
        var table = Likelihoods.Draw("counts", 5, 200, 8);
        Vectors.Scale(table.Targets.Values.Span, factor);
        table.Targets[0, 0] = first;
        Assert.All(Ways, options =>
        {
            SelectionResult<double> found = Features.Select(table.Data, targets: table.Targets, options: options with { Loss = Loss.Poisson });
            Naive.AssertClose(1 + table.Targets.Values.ToArray().Sum(), 1 + found.Predict(table.Data).Values.ToArray().Sum(), 1e-3);
        });
    }

    [Fact]
    public void TheUnitsOfRatesMoveOnlyTheIntercept()
    {
        var table = Likelihoods.Draw("counts", 10, 200, 8);
        SelectionResult<double> ofCounts = Features.Select(table.Data, targets: table.Targets, options: table.Options);
        Vectors.Scale(table.Targets.Values.Span, 1e-7);
        Naive.AssertClose(Naive.Of(ofCounts.Coefficients), Naive.Of(Features.Select(table.Data, targets: table.Targets, options: table.Options).Coefficients), 1e-6);
    }

    [Fact]
    public void WithNoRidgeTheUnitsOfAColumnDoNotMatter()
    {
        var table = Likelihoods.Draw("two", 11, 200, 8);
        double Error() => Features.Select(table.Data, 3, null, table.Targets, new() { Ridge = 0, Standardize = false }).RelativeError;
        double before = Error();
        Enumerable.Range(0, 200).ToList().ForEach(row => table.Data[row, 0] *= 1e-9);
        Naive.AssertClose(before, Error(), 1e-8);
    }

    [Fact]
    public void AnAlphaThatIsNegligibleGivesTheWholeFit()
    {
        var table = Likelihoods.Draw("two", 12, 200, 6);
        SelectionResult found = Features.Select(table.Data, targets: table.Targets, options: new() { Alpha = 1e-150 });
        Assert.Equal(SolveStatus.Converged, found.Status);
        Naive.AssertClose(Features.Select(table.Data, 6, null, table.Targets, new() { Ridge = 0 }).RelativeError, found.RelativeError, 1e-8);
    }

    [Fact]
    public void TheColumnOfARareClassIsFound()
    {
        Random random = Draws.Seeded(13);
        Matrix<double> data = random.Gaussian<double>(20_000, 100);
        Matrix<double> classes = Classes(data.Rows, row => data[row, 50] > 3.1 ? 2 : data[row, 0] + random.Normal() > 0 ? 1 : 0);
        Assert.Equal([0, 50], Features.Select(data, 2, null, classes).Columns);
    }

    [Theory]
    [InlineData(Loss.Poisson, -1, "cannot be negative")]
    [InlineData(Loss.Poisson, 1e300, "2^53")]
    [InlineData(Loss.Logistic, 2, "zeros and ones")]
    public void ATargetOutOfRangeIsNamed(Loss loss, double value, string cause)
    {
        var targets = new Matrix<double>(20, 1) { [7, 0] = value };
        string message = Assert.Throws<ArgumentException>(() => Features.Select(Draws.Seeded(6).Gaussian<double>(20, 3), 1, null, targets, new() { Loss = loss })).Message;
        Assert.All((string[])["row 7", cause], part => Assert.Contains(part, message));
    }

    [Fact]
    public void WhatCannotBeDoneIsRefusedByName()
    {
        var table = Likelihoods.Draw("two", 7, 40, 4);
        void Refused(string cause, Func<object> select) => Assert.Contains(cause, Assert.Throws<ArgumentException>(select).Message);
        SelectionResult<double> With(SelectionOptions options) => Features.Select(table.Data, 2, null, table.Targets, options);
        using var summary = new DataSummary<double>(4);
        summary.Add(table.Data);

        Refused("auto, greedy and l21", () => With(new() { Loss = Loss.Logistic, Method = SolverMethod.Sbl }));
        Refused("need the logistic loss", () => With(new() { Loss = Loss.Squares, ClassWeight = ClassWeight.Balanced }));
        Refused("targets are classes", () => With(new() { Loss = Loss.Poisson }));
        Refused("fixes the model", () => With(new() { Alpha = 0.1 }));
        Refused("need targets", () => Features.Select(table.Data, 2, options: new() { Loss = Loss.Poisson }));
        Refused("need the rows themselves", () => Features.Select(summary, 2, options: new() { Loss = Loss.Poisson, TargetColumns = [0] }));
        Refused("real data", () => Features.Select(new Complex[4, 2], 1, null, new Complex[4, 1], new() { Loss = Loss.Poisson }));
    }

    [Theory]
    [InlineData("four", "--class-weight", "balanced")]
    [InlineData("counts", "--loss", "poisson")]
    public void TheToolSavesAndAppliesTheLibrarysModel(string kind, string flag, string value)
    {
        var table = Likelihoods.Draw(kind, 8, 200, 5);
        double[] y = [.. Enumerable.Range(0, 200).Select(row => table.AreClasses ? table.Targets.Row(row).IndexOf(1) : table.Targets[row, 0])];
        string file = _folder.Write("t.csv", string.Join('\n', y.Select((own, row) => string.Join(',', (double[])[.. table.Data.Row(row), own])).Prepend("a,b,c,d,e,y")));
        Run run = Run.Ok("select", file, "--targets", "y", flag, value, "--save", _folder["m.json"], "--report", _folder["r.html"]);

        Matrix<double> targets = table.AreClasses ? Classes(200, row => (int)y[row]) : table.Targets;
        SelectionResult<double> found = Features.Select(table.Data, targets: targets, options: new() { Loss = table.Loss, ClassWeight = table.AreClasses ? ClassWeight.Balanced : default });
        double[] applied = [.. Run.Owl("apply", _folder["m.json"], file, "--predict").Out.Trim().Split('\n').Skip(1).SelectMany(line => line.Split(',')).Select(double.Parse)];
        Assert.Equal(found.Columns, run.Indices);
        Assert.Equal(found.Ranks.Take(5), run.Json.GetProperty("ranks").Deserialize<int[]>()!);
        Assert.Equal(table.Loss, SavedSelection.Load(_folder["m.json"]).Loss);
        Naive.AssertClose(Naive.Of(found.Predict(table.Data)), Naive.Of(new Matrix<double>(applied, 200, targets.Columns)), 1e-9);
        Assert.Equal(table.AreClasses, File.ReadAllText(_folder["r.html"]).Contains("alt=\"The class that each column marks", StringComparison.Ordinal));
    }

    [Fact]
    public void ALimitThatHasRunOutStillGivesAModel()
    {
        var table = Likelihoods.Draw("four", 9, 100, 20);
        Assert.All(Ways, options =>
        {
            SelectionResult<double> found = Features.Select(table.Data, targets: table.Targets, options: options with { Budget = TimeSpan.Zero });
            Assert.Equal(SolveStatus.OutOfTime, found.Status);
            Naive.AssertClose(100, found.Probabilities(table.Data).Values.ToArray().Sum(), 1e-9);
        });
    }

    private static Matrix<double> Classes(int rows, Func<int, int> classOf) => Features.Indicators<double>([.. Enumerable.Range(0, rows).Select(row => $"{classOf(row)}")]);
}
