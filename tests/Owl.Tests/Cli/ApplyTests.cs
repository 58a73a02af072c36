using Owl.Cli;

namespace Owl.Tests.Cli;

public sealed class ApplyTests : IDisposable
{
    private const string Gaps = "a,b\n1,9\n,9\n5,\n";

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    private string Saved => _folder["s.json"];

    [Theory]
    [InlineData("keep", new[] { 3, double.NaN, 11 }, "give NaN")]
    [InlineData("drop-rows", new[] { 3.0, 11 }, "dropped")]
    [InlineData("mean", new[] { 3.0, 9, 11 }, "that it was chosen on")]
    public void MissingValuesAreKeptDroppedOrFilled(string rule, double[] expected, string notice)
    {
        Save("a,b,y\n1,5,3\n2,1,5\n4,7,9\n9,2,19\n", "--targets", "y", "--count", "1", "--ridge", "0");
        string data = _folder.Write("gaps.csv", Gaps);
        Run.Owl("apply", Saved, data, "--predict").AssertRefused("line 3, column 1", "--missing");
        Run run = Run.Owl("apply", Saved, data, "--predict", "--missing", rule);
        Assert.Equal(expected, Lines(run)[1..].Select(line => Math.Round(double.Parse(line, System.Globalization.CultureInfo.InvariantCulture), 9)));
        Assert.Contains(notice, run.Error);

        Assert.Equal(0, Run.Owl("apply", Saved, data, "--missing", rule, "--out", _folder["kept.npy"]).Code);
        Assert.Equal(expected.Length, Files.Read(_folder["kept.npy"], new() { AllowMissing = true }).Values.Length);
    }

    // y = 2a + 1, and a has the mean 4. Through the origin the slope is Σay / Σa² = 220 / 102.
    [Theory]
    [InlineData("--no-standardize", 4 * 220 / 102.0)]
    [InlineData("--intercept no", 4 * 220 / 102.0)]
    [InlineData("--no-standardize --intercept yes", 9)]
    public void AGapGetsTheTrainingMeanWithAnInterceptOrWithout(string options, double atTheMean)
    {
        Save("a,y\n1,3\n2,5\n4,9\n9,19\n", ["--targets", "y", "--count", "1", "--ridge", "0", .. options.Split(' ')]);
        string[] lines = Lines(Run.Owl("apply", Saved, _folder.Write("gaps.csv", Gaps), "--predict", "--missing", "mean"));
        Assert.Equal(atTheMean, double.Parse(lines[2], System.Globalization.CultureInfo.InvariantCulture), 9);
        lines = Lines(Run.Owl("apply", Saved, _folder.Write("zero.csv", "a\n0\n"), "--predict"));
        Assert.Equal(options.EndsWith("yes", StringComparison.Ordinal) ? 1 : 0, double.Parse(lines[1], System.Globalization.CultureInfo.InvariantCulture), 9);
    }

    [Fact]
    public void ASelectionWithNoMeansCannotFillGaps()
    {
        _folder.Write("s.json", """
            {"format":"owlfast-selection","version":1,"supervised":true,"columns":["a"],"targets":["y"],"intercepts":[1],"coefficients":[[2]]}
            """);
        Run.Owl("apply", Saved, _folder.Write("gaps.csv", Gaps), "--predict", "--missing", "mean").AssertRefused("s.json", "no means");
        Assert.Equal(["y", "3", "NaN", "11"], Lines(Run.Owl("apply", Saved, _folder["gaps.csv"], "--predict", "--missing", "keep")));
    }

    [Fact]
    public void ARowWithAGapHasNoClass()
    {
        Save("a,y\n1,low\n2,low\n5,high\n6,high\n", "--targets", "y", "--count", "1");
        string[] lines = Lines(Run.Owl("apply", Saved, _folder.Write("gaps.csv", Gaps), "--classify", "--missing", "keep"));
        Assert.Equal(["y", "low", "NA", "high"], lines.Select(line => line.Split(',')[0]));
        Assert.Equal("NA,NaN,NaN", lines[2]);
    }

    [Theory]
    [InlineData("-a,+b,=c,@d")]
    [InlineData("gene,gene,gene,x")]
    [InlineData("612.0,613.0,615.5,700")]
    [InlineData("3,2,1,0")]
    [InlineData("x,# a,# b,# c")]
    public void ItAppliesToItsDataAndToItsOwnOutput(string names)
    {
        Save(names + "\n1.5,5.5,2.5,1.5\n2.5,3.5,7.5,0.5\n4.5,4.5,1.5,5.5\n9.5,0.5,3.5,2.5\n3.5,8.5,8.5,8.5\n", "--count", "4", "--header", "yes");
        Run first = Run.Owl("apply", Saved, _folder["data.csv"], "--header", "yes");
        Assert.Equal(6, Lines(first).Length);
        Assert.Equal(first.Out, Run.Owl("apply", Saved, _folder.Write("kept.csv", first.Out)).Out);
    }

    [Fact]
    public void ALevelThatWouldBeAFormulaReadsBack()
    {
        Save("test,x,y\n+ve,1,5\n-ve,2,1\n+ve,4,5\n-ve,3,1\n+ve,2,5\n-ve,1,1\n", "--targets", "y", "--categories", "--count", "2");
        Assert.Equal(0, Run.Owl("apply", Saved, _folder["data.csv"], "--out", _folder["kept.csv"]).Code);
        Assert.Equal(Run.Owl("apply", Saved, _folder["data.csv"], "--predict"), Run.Owl("apply", Saved, _folder["kept.csv"], "--predict"));
    }

    [Fact]
    public void EscapeSequencesAreTextOnATerminalAndIntactInAFile()
    {
        Save("\u001b[2Jz,y\n1,\u001b[1ma\n2,\u001b[1ma\n5,b\n6,b\n", "--targets", "y", "--count", "1");
        var screen = new Terminal(TextWriter.Null, TextWriter.Null, true, true, default);
        Assert.Equal(" [2Jz", Lines(Run.Owl(screen, "apply", Saved, _folder["data.csv"]))[0]);
        Assert.DoesNotContain('\u001b', Run.Owl(screen, "apply", Saved, _folder["data.csv"], "--classify").Out);
        Assert.Equal("\u001b[2Jz", Lines(Run.Owl("apply", Saved, _folder["data.csv"]))[0]);
    }

    [Fact]
    public void OfAVeryWideTableOnlyTheChosenColumnsAreRead()
    {
        const int Width = 100_000;
        _folder.Write("s.json", """
            {"format":"owlfast-selection","version":1,"supervised":true,"columns":["99999","5"],"targets":["y"],"intercepts":[0],"coefficients":[[1],[1]]}
            """);
        string header = string.Concat(Enumerable.Range(0, Width).Select(column => $"@attribute {column} real\n"));
        string arff = _folder.Write("wide.arff", $"@relation wide\n{header}@data\n{{5 2, 7 ?}}\n{{99999 3}}\n");
        string sparse = _folder.Write("wide.mtx", $"%%MatrixMarket matrix coordinate real general\n2 {Width} 2\n1 6 2\n2 {Width} 3\n");
        Assert.All([arff, sparse], data => Assert.Equal(["99999,5", "0,2", "3,0"], Lines(Run.Owl("apply", Saved, data))));
    }

    private static string[] Lines(Run run)
    {
        Assert.True(run.Code == 0, run.Error);
        return run.Out.TrimEnd('\n').Split('\n');
    }

    private void Save(string table, params string[] options) => Run.Ok(["select", _folder.Write("data.csv", table), .. options, "--save", Saved]);
}
