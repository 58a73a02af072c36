using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using Owl.IO;

namespace Owl.Tests.Prediction;

[Trait("Runs", "Tool")]
public sealed class ClassTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void ProbabilitiesAreThoseOfLinearDiscriminantAnalysis(bool standardize)
    {
        const int Rows = 90;
        Random random = Draws.Seeded(1);
        int[] labels = [.. Enumerable.Range(0, Rows).Select(row => Math.Min(row % 6, 2))];
        Complex[,] data = Naive.Build(Rows, 3, (i, j) => 4 + ((j + 1) * (random.Normal() + (labels[i] == j ? 1.5 : 0))));
        Complex[,] members = Naive.Build(Rows, 3, (i, c) => labels[i] == c ? 1 : 0), means = members.Solve(data);
        Complex[,] within = data.Plus(members.Times(means), -1), precision = within.H().Times(within).Times(1.0 / Rows).Inverse();
        double Density(int row, int c)
        {
            Complex[,] offset = Naive.Build(1, 3, (_, j) => data[row, j] - means[c, j]);
            return labels.Count(label => label == c) * Math.Exp(-0.5 * offset.Times(precision).Times(offset.H())[0, 0].Real);
        }

        SelectionResult<double> found = Features.Select(data.To<double>(), 3, null, members.To<double>(), new SelectionOptions { Loss = Loss.Squares, Ridge = 0, Standardize = standardize });
        SavedSelection.From(found).Save(_folder["s.json"]);
        Matrix<double> probabilities = SavedSelection.Load(_folder["s.json"]).Probabilities(data.To<double>(), ["0", "1", "2"]);
        Naive.AssertClose(Naive.Build(Rows, 3, (i, c) => Density(i, c) / Enumerable.Range(0, 3).Sum(other => Density(i, other))), Naive.Of(probabilities), 1e-8);
    }

    [Fact]
    public void TheToolScoresClassesAndThenNamesThem()
    {
        Run run = Run.Ok("select", Run.Wisconsin, "--targets", "diagnosis", "--save", _folder["s.json"], "--report", _folder["r.html"]);
        JsonElement validation = run.Json.GetProperty("crossValidation");
        double[][] table = validation.GetProperty("confusion").Deserialize<double[][]>()!;
        Assert.Equal([212, 357], table.Select(row => row.Sum()).Order());
        Assert.Equal((table[0][0] + table[1][1]) / 569, validation.GetProperty("accuracy").GetDouble(), 12);
        Assert.Equal(((table[0][0] / table[0].Sum()) + (table[1][1] / table[1].Sum())) / 2, validation.GetProperty("balancedAccuracy").GetDouble(), 12);
        Assert.InRange(validation.GetProperty("accuracy").GetDouble(), 0.93, 0.98);
        Assert.All(["Held-out error", "in its place", "taken for"], part => Assert.Contains(part, File.ReadAllText(_folder["r.html"]), StringComparison.OrdinalIgnoreCase));

        string[][] lines = [.. Run.Owl("apply", _folder["s.json"], Run.Wisconsin, "--classify").Out.Trim().ReplaceLineEndings("\n").Split('\n').Select(line => line.Split(','))];
        string[] truth = [.. File.ReadLines(Run.Wisconsin).Select(line => line.Split(',')[^1])];
        Assert.Equal(("diagnosis", 570), (lines[0][0], lines.Length));
        Assert.InRange(lines.Zip(truth).Count(pair => pair.First[0] == pair.Second), 535, 565);
        Assert.All(lines[1..], line => Assert.Equal(1, line[1..].Sum(cell => double.Parse(cell, CultureInfo.InvariantCulture)), 9));
    }

    [Fact]
    public void ASelectionWithNoClassifierStillPredictsAndSaysWhyItCannotClassify()
    {
        Run.Ok("select", Run.Wisconsin, "--targets", "diagnosis", "--count", "3", "--loss", "squares", "--save", _folder["new.json"]);
        JsonObject saved = JsonNode.Parse(File.ReadAllText(_folder["new.json"]))!.AsObject();
        Assert.True(saved.Remove("classifier"));
        string old = _folder.Write("old.json", saved.ToJsonString());
        Assert.Equal(Run.Owl("apply", _folder["new.json"], Run.Wisconsin, "--predict"), Run.Owl("apply", old, Run.Wisconsin, "--predict"));
        Run.Owl("apply", old, Run.Wisconsin, "--classify").AssertRefused("old.json", "no classifier");
    }

    [Fact]
    public void AClassOfOneRowIsNeverRightAndHarmsNoOther()
    {
        Random random = Draws.Seeded(2);
        string table = _folder.Write("t.csv", Regression.Csv("a,b,kind", 41, row => [(9 * (row % 2)) + random.Normal(), random.Normal(), row == 40 ? "rare" : $"k{row % 2}"]));
        JsonElement validation = Run.Ok("select", table, "--targets", "kind", "--count", "1", "--folds", "5").Json.GetProperty("crossValidation");
        Assert.Equal(2.0 / 3, validation.GetProperty("balancedAccuracy").GetDouble(), 0.04);
    }

    [Fact]
    public void BadFoldsAndRidgesAreRefused()
    {
        string table = _folder.Write("t.csv", Regression.Csv("a,b,site,y", 12, row => [row % 5, row % 3, "here", row * row]));
        Run.Owl("select", table, "--targets", "y", "--fold-by", "ward").AssertRefused("ward");
        Run.Owl("select", table, "--targets", "y", "--fold-by", "site").AssertRefused("group");
        Run.Owl("select", table, "--targets", "y", "--ridge", "some").AssertRefused("--ridge", "auto");
    }
}
