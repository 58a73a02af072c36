using Microsoft.ML;
using Microsoft.ML.Data;
using Owl.ML;

namespace Owl.Tests.Prediction;

/// <summary>Copies stay in one fold and serial rows are held out in runs, while sorted rows and coincidences are shuffled.</summary>
public sealed class DependentRowsTests : IDisposable
{
    private const string Runs = "in runs";
    private const string Copies = "more than once";

    private static readonly SelectionOptions Fast = new() { Effort = Effort.Fast };

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(1)]
    [InlineData(0.9)]
    public void UnrelatedSeriesScoreAsChance(double memory)
    {
        SelectionResult[] results = [.. Enumerable.Range(0, 11).Select(seed => Select(Series(Draws.Seeded(seed), 300, 31, memory)))];
        Assert.All(results, result => Assert.True(Says(result, Runs)));
        Assert.InRange(results.Select(result => result.Validation!.HeldOutError).Order().ElementAt(5), 0.9, 2);
    }

    [Theory]
    [InlineData("a record number")]
    [InlineData("a few cells")]
    [InlineData("rounding")]
    public void CopiesStayTogetherThoughTheyDifferIn(string difference)
    {
        Random random = Draws.Seeded(2);
        double Changed(double value, int row, int column) => difference switch
        {
            "a record number" => column == 0 ? row + 0.5 : value,
            "a few cells" => random.NextDouble() < 0.03 ? 0 : value,
            _ => value + (1e-7 * random.Normal()),
        };
        SelectionResult found = Select([.. Repeated(random).Select((row, i) => (double[])[.. row[..^1].Select((value, j) => Changed(value, i, j)), row[^1]])]);
        Assert.True(Says(found, Copies));
        Assert.InRange(found.Validation!.HeldOutError, 0.9, 2);
    }

    [Fact]
    public void SeriesThatTakeTurnsAreHeldOutInRuns()
    {
        double[][] threeAbreast = Series(Draws.Seeded(1), 100, 3 * 21, 1);
        Assert.True(Says(Select([.. threeAbreast.SelectMany(row => row.Chunk(21))]), Runs));
    }

    [Fact]
    public void RepeatedMeasurementsOfOneSampleStayTogether()
    {
        Random random = Draws.Seeded(1);
        SelectionResult found = Select([.. Repeated(random).Select(row => (double[])[.. row[..^1], row[^1] + (0.1 * random.Normal())])]);
        Assert.True(Says(found, Copies));
        Assert.InRange(found.Validation!.HeldOutError, 0.9, 2);
    }

    [Fact]
    public void RelatedSeriesAreStillFound()
    {
        Random random = Draws.Seeded(1);
        double[][] rows = Series(random, 300, 31, 1);
        Array.ForEach(rows, row => row[^1] = row[1] - row[5] + random.Normal());
        SelectionResult found = Select(rows);
        Assert.Equal([1, 5], found.Columns.Order());
        Assert.InRange(found.Validation!.HeldOutError, 0, 0.3);
    }

    [Theory]
    [InlineData("by the target")]
    [InlineData("by a feature")]
    [InlineData("by a category")]
    [InlineData("a grid of peaks")]
    public void SortedRowsAreNotSerial(string order) => Assert.All(Enumerable.Range(0, 5), seed =>
    {
        Random random = Draws.Seeded(seed);
        double[][] rows = Series(random, 200, 21, 0);
        foreach ((int i, double[] row) in rows.Index())
        {
            for (int j = 0; j < 10; j++)
            {
                row[j] = order == "by a category" ? (i / 20 == j ? 1 : 0) : order == "a grid of peaks" ? Math.Exp(-Math.Pow((i - (20 * j)) / 8.0, 2)) : row[j];
            }

            (row[10], row[^1]) = ((row[1] * row[1]) + (0.3 * row[10]), row[1] - row[5] + (0.05 * random.Normal()));
        }

        SelectionResult found = Select(order == "by the target" ? [.. rows.OrderBy(row => row[^1])] : order == "by a feature" ? [.. rows.OrderBy(row => row[1])] : rows);
        Assert.False(Says(found, Runs));
        Assert.Equal([1, 5], found.Columns.Take(2).Order());
        Assert.InRange(found.Validation!.HeldOutError, 0, 0.25);
    });

    [Fact]
    public void CopiesOfNoiseScoreAsChance() => Assert.All(Enumerable.Range(0, 5), seed =>
    {
        SelectionResult found = Select(Repeated(Draws.Seeded(seed)));
        Assert.True(Says(found, Copies));
        Assert.InRange(found.Validation!.HeldOutError, 0.9, 2);
    });

    [Theory]
    [InlineData(0)]
    [InlineData(0.1)]
    public void RowsThatAgreeByCoincidenceAreNoCopies(double flips)
    {
        Random random = Draws.Seeded(1);
        double[] Row(int level) => [.. Enumerable.Range(0, 6).Select(j => j == level ? 1.0 : 0), (level < 3) != (random.NextDouble() < flips) ? 1 : 0];
        SelectionResult found = Select([.. Enumerable.Range(0, 300).Select(_ => Row(random.Next(6)))]);
        Assert.False(Says(found, Copies));
        Assert.InRange(found.Validation!.HeldOutError, 0, (2 * Math.Sqrt(flips * (1 - flips))) + 0.1);
    }

    [Theory]
    [InlineData(Runs)]
    [InlineData(Copies)]
    public void EveryFrontEndDealsTheSameFolds(string kind)
    {
        double[][] drawn = kind == Runs ? Series(Draws.Seeded(1), 100, 41, 1) : Repeated(Draws.Seeded(1));
        double[][] rows = [.. drawn.Select(row => Array.ConvertAll(row, value => (double)(float)value))];
        (Matrix<double> data, Matrix<double> targets) = Split(rows);
        SelectionResult expected = Features.Select(data, 3, null, targets, Fast), fromView = null!;
        Assert.True(Says(expected, kind));

        string header = string.Join(',', Enumerable.Range(0, data.Columns).Select(j => $"x{j}").Append("y"));
        Run tool = Run.Ok("select", _folder.Write("t.csv", Regression.Csv(header, rows.Length, i => [.. rows[i].Cast<object>()])), "--targets", "y", "--count", "3", "--effort", "fast");
        var context = new MLContext(0);
        var schema = SchemaDefinition.Create(typeof(ViewRow));
        schema[0].ColumnType = new VectorDataViewType(NumberDataViewType.Single, data.Columns);
        IDataView view = context.Data.LoadFromEnumerable(rows.Select(row => new ViewRow { Features = [.. row[..^1].Select(value => (float)value)], Label = row[^1] }), schema);
        new OwlFeatureSelector(context, "Features", 3, labelColumnName: "Label", options: Fast) { OnFit = result => fromView = result }.Fit(view);

        double[] others =
        [
            Features.Select(data.ToSparse(), 3, null, targets, Fast).Validation!.HeldOutError,
            tool.Json.GetProperty("crossValidation").GetProperty("heldOutError").GetDouble(),
            fromView.Validation!.HeldOutError,
        ];
        Assert.All(others, error => Naive.AssertClose(expected.Validation!.HeldOutError, error, 1e-6));
    }

    [Fact]
    public void AWeightOfTwoScoresAsARepeatedRowDoes()
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(1, 60, 12, 2, noise: 1);
        int[] repeated = [.. Enumerable.Range(0, 60), .. Enumerable.Range(0, 20)];
        Matrix<double> Repeat(Matrix<double> all) => Naive.Build(80, all.Columns, (i, j) => all[repeated[i], j]).To<double>();
        SelectionResult weighted = Features.Select(data, 3, null, targets, Fast with { SampleWeights = [.. Enumerable.Range(0, 60).Select(row => row < 20 ? 2.0 : 1)] });
        Naive.AssertClose(weighted.Validation!.HeldOutError, Features.Select(Repeat(data), 3, null, Repeat(targets), Fast).Validation!.HeldOutError, 1e-9);
    }

    // Each row keeps this share of the one before. The last column is the target.
    private static double[][] Series(Random random, int rows, int columns, double memory)
    {
        double[] last = new double[columns];
        return [.. Enumerable.Range(0, rows).Select(_ => last = Array.ConvertAll(last, value => (memory * value) + random.Normal()))];
    }

    private static double[][] Repeated(Random random)
    {
        double[][] rows = Series(random, 30, 101, 0);
        return [.. rows.Concat(rows).Concat(rows[..10]).OrderBy(_ => random.Next())];
    }

    private static (Matrix<double> Data, Matrix<double> Targets) Split(double[][] rows) =>
        (Naive.Build(rows.Length, rows[0].Length - 1, (i, j) => rows[i][j]).To<double>(), Naive.Build(rows.Length, 1, (i, _) => rows[i][^1]).To<double>());

    private static SelectionResult<double> Select(double[][] rows) => Features.Select(Split(rows).Data, targets: Split(rows).Targets, options: Fast);

    private static bool Says(SelectionResult result, string words) => result.Notices.Any(notice => notice.Contains(words, StringComparison.Ordinal));

    private sealed class ViewRow
    {
        public float[] Features { get; init; } = [];

        public double Label { get; init; }
    }
}
