using Owl.Cli.Commands;
using Owl.IO.Samples;
using Owl.Solver.Execution;
using Owl.Solver.Prediction;
using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Tests.Losses;

/// <summary>What cross-validation chooses under a likelihood, and what the result says of it.</summary>
public sealed class TunedLossTests
{
    [Theory]
    [InlineData("two", 4)]
    [InlineData("two", 8)]
    [InlineData("four", 6)]
    [InlineData("counts", 4)]
    [InlineData("three counts", 9)]
    public void ToldNothingItFindsThePlantedColumns(string kind, int planted)
    {
        SelectionResult[] runs = [.. Enumerable.Range(0, 5).Select(seed =>
        {
            var table = Likelihoods.Draw(kind, 20 + seed, 600, 150, planted);
            return Features.Select(table.Data, targets: table.Targets, options: table.Options);
        })];
        Assert.All(runs, run => Assert.Empty(Enumerable.Range(0, planted).Except(run.Columns)));
        Assert.InRange(runs.Count(run => run.Columns.Count == planted), 3, 5);
        Assert.InRange(runs.Max(run => run.Columns.Count), planted, 2 * planted);
    }

    [Fact]
    public void ClassesGetTheLogisticLossWhereItCanBeHad()
    {
        var table = Likelihoods.Draw("four", 1, 120, 10);
        Assert.Equal(Loss.Logistic, Features.Select(table.Data, 3, null, table.Targets).Loss);
        Assert.Equal(Loss.Squares, Features.Select(table.Data, null, 0.95, table.Targets).Loss);
        Assert.Equal(Loss.Squares, Features.Select(table.Data, 3, null, table.Targets, new() { Method = SolverMethod.Owl }).Loss);
        Assert.InRange(Features.Select(table.Data, null, 0.9, table.Targets, table.Options).RelativeError, 0.8, 0.9);
    }

    [Theory]
    [InlineData("two")]
    [InlineData("squares")]
    public void TheMethodL21ChoosesItsAlpha(string kind)
    {
        var table = Likelihoods.Draw(kind, 2, 300, 40);
        SelectionResult<double> found = Features.Select(table.Data, targets: table.Targets, options: table.Options with { Method = SolverMethod.L21 });
        SelectionResult<double> again = Features.Select(table.Data, targets: table.Targets, options: table.Options with { Alpha = found.Alpha!.Value });
        Assert.Equal([0, 1, 2], found.Columns.Take(3).Order());
        Naive.AssertClose(Naive.Of(again.Predict(table.Data)), Naive.Of(found.Predict(table.Data)), 1e-6);
        Assert.InRange(found.Validation!.HeldOutError, 0.4, 0.85);
    }

    [Fact]
    public void ManyFaintColumnsBesideAStrongOneGetAPenalisedModel()
    {
        int penalized = Enumerable.Range(0, 5).Count(seed =>
        {
            Random random = Draws.Seeded(30 + seed);
            (Matrix<double> data, Matrix<double> targets) = (random.Gaussian<double>(300, 400), random.Gaussian<double>(300, 1));
            for (int row = 0; row < 300; row++)
            {
                targets[row, 0] += Enumerable.Range(0, 60).Sum(column => data[row, column] * (column == 0 ? 30 : 0.15));
            }

            return Features.Select(data, targets: targets).Alpha is not null;
        });
        Assert.InRange(penalized, 2, 5);
    }

    [Theory]
    [InlineData(Loss.Logistic)]
    [InlineData(Loss.Squares)]
    public void TheLogLossAndTheAreaAreThoseOfEachFoldsOwnModel(Loss loss)
    {
        var table = Likelihoods.Draw("two", 3, 150, 8, weighs: true);
        SelectionOptions options = table.Options with { Loss = loss, Ridge = 0.01 };
        Matrix<double>[] ofFold = [.. Enumerable.Range(0, 3).Select(fold =>
            Features.Select(table.Data, 2, null, table.Targets, options with { SampleWeights = [.. table.Weights.Select((weight, row) => row % 3 == fold ? 0 : weight)] }).Probabilities(table.Data))];
        (double P, bool IsSecond, double Weight)[] rows = [.. table.Weights.Select((weight, row) => (ofFold[row % 3][row, 1], table.Targets[row, 1] == 1, weight))];
        (double Weight, bool IsRight)[] pairs = [.. from a in rows where a.IsSecond from b in rows where !b.IsSecond select (a.Weight * b.Weight, a.P > b.P)];

        CrossValidation scored = Features.CrossValidate(table.Data, 3, 2, null, table.Targets, options with { FoldGroups = [.. Enumerable.Range(0, 150).Select(row => row % 3)] });
        Naive.AssertClose(-rows.Sum(row => row.Weight * Math.Log(row.IsSecond ? row.P : 1 - row.P)) / table.Weights.Sum(), scored.LogLoss!.Value, 1e-7);
        Naive.AssertClose(pairs.Sum(pair => pair.IsRight ? pair.Weight : 0) / pairs.Sum(pair => pair.Weight), scored.AreaUnderCurve!.Value, 1e-3);
    }

    [Theory]
    [InlineData(Loss.Logistic)]
    [InlineData(Loss.Squares)]
    public void MarkersNameTheClassAndRanksGoOnPastTheChosen(Loss loss)
    {
        Matrix<double> data = Draws.Seeded(4).Gaussian<double>(600, 30);
        (int Column, int Class, double Shift)[] marks = [(7, 2, 3), (11, 0, -2.5), (3, 1, 0.8)];
        foreach ((int column, int marked, double shift) in marks)
        {
            Enumerable.Range(0, 600).Where(row => row % 4 == marked).ToList().ForEach(row => data[row, column] += shift);
        }

        SelectionResult found = Features.Select(data, 2, null, Features.Indicators<double>([.. Enumerable.Range(0, 600).Select(row => $"{row % 4}")]), new() { Loss = loss });
        Assert.Equal([(7, 32, 1), (11, 30, -1)], found.Markers.Select(marker => (marker.Column, marker.Class, Math.Sign(marker.Effect))));
        Assert.Equal([1, 2, 3], marks.Select(mark => found.Ranks[mark.Column]));
        Assert.Equal([0, 0, 0, 0, .. Enumerable.Range(1, 30)], found.Ranks.Order());
    }

    [Fact]
    public void WithoutTargetsTheColumnThatIsRebuiltWorstRanksNext()
    {
        Matrix<double> data = Draws.Seeded(5).Gaussian<double>(100, 6);
        Enumerable.Range(0, 100).ToList().ForEach(row => Array.ForEach([1, 2, 4, 5], column => data[row, column] = data[row, 0] + (0.1 * data[row, column])));
        Assert.Equal(2, Features.Select(data, 1).Ranks[3]);
    }

    [Theory]
    [InlineData("two")]
    [InlineData("squares")]
    public void SplitsAloneChoose(string kind)
    {
        // In the last third, other columns hold the signal.
        var table = Likelihoods.Draw(kind, 6, 900, 12);
        Enumerable.Range(600, 300).ToList().ForEach(row => table.Data.Row(row).Reverse());
        SelectionResult With(params (int First, int Second)[] starts) => Features.Select(table.Data, targets: table.Targets, options: table.Options with
        {
            Splits = [.. starts.Select(pair => new RowSplit([.. Enumerable.Range(pair.First, 150)], [.. Enumerable.Range(pair.Second, 150)]))],
        });

        Assert.NotEmpty(With((0, 150), (150, 300), (100, 450)).Columns);
        Assert.True(With((0, 600), (150, 750), (300, 700)).NothingPredicts);
        Assert.Contains("both trains on row 100", Assert.Throws<ArgumentException>(() => With((0, 100))).Message);
    }

    [Fact]
    public void ThreadsChangeNothing()
    {
        var table = Likelihoods.Draw("four", 7, 200, 60);
        SelectionResult<double>[] runs = [.. ((int[])[1, 3]).Select(threads => Features.Select(table.Data, targets: table.Targets, options: table.Options with { Threads = threads }))];
        Assert.Equal(runs[0].Coefficients.Values.ToArray(), runs[1].Coefficients.Values.ToArray());
        Assert.Equal(runs[0].Validation!.FoldErrors, runs[1].Validation!.FoldErrors);
    }

    [Fact]
    public void OfAStreamThatIsTooLargeASampleStandsForAllTheRows()
    {
        const int Rows = 6000, Width = 10;
        var table = Likelihoods.Draw("two", 8, Rows, Width);
        int[] kept = [.. Enumerable.Range(0, Rows).Where(row => table.Targets[row, 1] == 0 || row % 8 == 0)];
        var joined = new Matrix<double>(kept.SelectMany(row => (double[])[.. table.Data.Row(row), .. table.Targets.Row(row)]).ToArray(), kept.Length, Width + 2);
        var stream = new FileTable<double>(
            () => [new SampleChunk<double>(joined, [], [.. kept.Select(row => new FoldKey((int)table.Targets[row, 1], 0))])], new RowFacts(null, 1, false), Width + 2, []);
        var options = new SelectionOptions { TargetColumns = [Width, Width + 1], CellsToHold = 1000 * (Width + 2) };

        SelectionResult<double> sampled = new Study(new ColumnRoles(Width + 2, 0, options) { Classes = [Width, Width + 1] }, default, options, Clock.Start(null, default)).Select(stream);
        SelectionResult<double> whole = Features.Select(joined, options: options);
        Assert.Equal([0, 1, 2], sampled.Columns.Order());
        Assert.Contains(sampled.Notices, notice => notice.Contains($"1000 of its {kept.Length} rows", StringComparison.Ordinal));
        Naive.AssertClose(kept.Length, sampled.Validation!.Confusion!.Values.ToArray().Sum(), 1e-9);
        Naive.AssertClose(Naive.Of(whole.Probabilities(joined)), Naive.Of(sampled.Probabilities(joined)), 0.03);
    }
}
