using System.Text.Json;
using Owl.IO;
using Owl.Solver.Summaries;

namespace Owl.Tests.Prediction;

/// <summary>The held-out score against the long way round: select from the other folds alone, then predict.</summary>
public sealed class HeldOutScoreTests : IDisposable
{
    private const int Rows = 60;
    private const int Folds = 4;

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(null)]
    [InlineData(6)]
    public void NoChoiceSeesTheRowsThatScoreIt(int? count)
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(1, Rows, 90, 4, noise: 1);
        var options = new SelectionOptions { ChooseRidge = true, Effort = Effort.Fast };
        SelectionResult<double> Without(int? fold)
        {
            int[] rows = [.. Enumerable.Range(0, Rows).Where(row => row % Folds != fold)];
            static Matrix<double> Part(Matrix<double> all, int[] rows) => Naive.Build(rows.Length, all.Columns, (i, j) => all[rows[i], j]).To<double>();
            return Features.Select(Part(data, rows), count, null, Part(targets, rows), options with { FoldGroups = [.. rows.Select(row => row % Folds)] });
        }

        double ErrorOn(int fold)
        {
            SelectionResult<double> model = Without(fold);
            double Predicted(int row) => model.Intercepts[0] + model.Columns.Select((column, i) => data[row, column] * model.Coefficients[i, 0]).Sum();
            return RelativeError(fold, row => targets[row, 0], Predicted);
        }

        AssertSameErrors(Enumerable.Range(0, Folds).Select(ErrorOn), Without(null).Validation!.FoldErrors);
    }

    [Fact]
    public void MissingValuesAreFilledFromTheTrainingRows()
    {
        // The folds differ in their means, so that a mean over all rows would give other errors.
        Random random = Draws.Seeded(2);
        double[] truth = [.. Enumerable.Range(0, Rows).Select(row => (3 * (row % Folds)) + random.Normal())];
        double[] target = [.. truth.Select(value => value + random.Normal())];
        bool IsMissing(int row) => row % 7 < 2;
        string table = _folder.Write("t.csv", Regression.Csv("x,site,y", Rows, row => [IsMissing(row) ? null : truth[row], $"s{row % Folds}", target[row]]));

        double ErrorOn(int fold)
        {
            int[] training = [.. Enumerable.Range(0, Rows).Where(row => row % Folds != fold)];
            double mean = training.Where(row => !IsMissing(row)).Average(row => truth[row]), level = training.Average(row => target[row]);
            double Centred(int row) => IsMissing(row) ? 0 : truth[row] - mean;
            double slope = training.Sum(row => Centred(row) * target[row]) / training.Sum(row => Centred(row) * Centred(row));
            return RelativeError(fold, row => target[row], row => level + (slope * Centred(row)));
        }

        Run run = Run.Ok("select", table, "--targets", "y", "--count", "1", "--missing", "mean", "--fold-by", "site");
        AssertSameErrors(Enumerable.Range(0, Folds).Select(ErrorOn), run.Json.GetProperty("crossValidation").GetProperty("foldErrors").Deserialize<double[]>()!);
    }

    [Fact]
    public void ScatteredRepeatsOfOnePatientSeemToPredictUnlessTheyStayTogether()
    {
        Random random = Draws.Seeded(3);
        (Matrix<double> patients, Matrix<double> outcomes) = (random.Gaussian<double>(20, 40), random.Gaussian<double>(20, 1));
        int[] patientOf = [.. Enumerable.Range(0, 120).Select(row => row / 6).OrderBy(_ => random.Next())];
        Matrix<double> data = Naive.Build(120, 40, (i, j) => patients[patientOf[i], j] + (0.05 * random.Normal())).To<double>();
        Matrix<double> targets = Naive.Build(120, 1, (i, _) => outcomes[patientOf[i], 0]).To<double>();
        var together = new SelectionOptions { FoldGroups = patientOf };
        Assert.InRange(Features.Select(data, targets: targets).Validation!.HeldOutError, 0, 0.3);
        Assert.InRange(Features.Select(data, targets: targets, options: together).Validation!.HeldOutError, 0.9, 2);
    }

    [Fact]
    public void FoldsAreEvenInEachClassHoweverTheRowsAreSorted() => Assert.All(Enumerable.Range(0, 20), seed =>
    {
        Random random = Draws.Seeded(seed);
        int[] classes = [.. Enumerable.Range(0, 103).Select(_ => random.Next(1 + random.Next(6)))];
        var dealer = new FoldDealer(new FoldPlan(5, seed));
        (int Class, int Fold)[] rows = [.. (seed % 2 == 0 ? classes : [.. classes.Order()]).Select(label => (label, dealer.Next(new FoldKey(label, 0))))];
        Assert.All(rows.GroupBy(row => row.Class), members =>
        {
            int[] sizes = [.. Enumerable.Range(0, 5).Select(fold => members.Count(row => row.Fold == fold))];
            Assert.InRange(sizes.Max() - sizes.Min(), 0, 1);
        });
    });

    [Fact]
    public void EachOfSeveralSummariesIsOneFold()
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(4, Rows, 10, 3, noise: 1);
        string[] summaries = [.. Enumerable.Range(0, Folds).Select(fold =>
        {
            double Cell(int row, int column) => column < 10 ? data[row, column] : targets[row, 0];
            MatrixFile.Write(_folder["part.npy"], Naive.Build(Rows / Folds, 11, (i, j) => Cell((i * Folds) + fold, j)).To<double>());
            Assert.Equal(0, Run.Owl("summarize", _folder["part.npy"], "--targets", "10", "--out", _folder[$"{fold}.owlsum"]).Code);
            return _folder[$"{fold}.owlsum"];
        })];

        Run run = Run.Ok(["select", .. summaries]);
        SelectionResult rows = Features.Select(data, targets: targets, options: new SelectionOptions { FoldGroups = [.. Enumerable.Range(0, Rows).Select(row => row % Folds)] });
        Assert.Equal(rows.Columns, run.Indices);
        AssertSameErrors(rows.Validation!.FoldErrors, run.Json.GetProperty("crossValidation").GetProperty("foldErrors").Deserialize<double[]>()!);
        Assert.Contains("squared error only", Assert.Single(run.Notices));
        Run.Owl("select", summaries[0]).AssertRefused("count", "ridge");
        Assert.Equal(0.5, Run.Ok("select", summaries[0], "--count", "2", "--ridge", "0.5").Number("ridge"));
    }

    [Fact]
    public void ATwinStandsInForItsColumn()
    {
        Random random = Draws.Seeded(6);
        Complex[,] cause = Naive.Of(random.Gaussian<double>(200, 1));
        Matrix<double> data = Naive.Build(200, 12, (i, j) => j < 6 ? cause[i, 0] + (0.01 * random.Normal()) : random.Normal()).To<double>();
        CrossValidation check = Features.CrossValidate(data, 5, 1, null, cause.Plus(Naive.Of(random.Gaussian<double>(200, 1))).To<double>());
        Assert.NotEmpty(check.StandIns);
        Assert.All(check.StandIns, standIn => Assert.Equal((check.TimesChosen[standIn.Substitute], true), (standIn.Folds, standIn.Correlation > 0.999)));
    }

    private static double RelativeError(int fold, Func<int, double> actual, Func<int, double> predicted)
    {
        ILookup<bool, int> rows = Enumerable.Range(0, Rows).ToLookup(row => row % Folds == fold);
        double mean = rows[false].Average(actual);
        return Math.Sqrt(rows[true].Sum(row => Math.Pow(actual(row) - predicted(row), 2)) / rows[true].Sum(row => Math.Pow(actual(row) - mean, 2)));
    }

    // Which group becomes which fold is not promised.
    private static void AssertSameErrors(IEnumerable<double> expected, IEnumerable<double> actual) =>
        Assert.Equal(expected.Order(), actual.Order(), (one, other) => Math.Abs(one - other) < 1e-8);
}
