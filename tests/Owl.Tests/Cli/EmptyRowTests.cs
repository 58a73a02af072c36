namespace Owl.Tests.Cli;

/// <summary>A row of empty cells keeps its place, wherever that matters.</summary>
public sealed class EmptyRowTests : IDisposable
{
    private const string Stored =
        """{"format":"owlfast-selection","version":2,"supervised":true,"columns":["b"],"targets":["y"],"intercepts":[1],"coefficients":[[2]],"means":[10]}""";

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("a,b\n1,2\n,\n3,4\n", "keep", "5 NaN 9")]
    [InlineData("a,b\n1,2\n,\n3,4\n", "mean", "5 21 9")]
    [InlineData("a,b\n1,2\n,\n3,4\n", "drop-rows", "5 9")]
    [InlineData("a\tb\n\t\n\t\n1\t2\n3\t4\n", "keep", "NaN NaN 5 9")]
    [InlineData("a,b\n1,2\n\n3,4\n,\n,\n\n", "keep", "5 9")]
    [InlineData("b\n2\n\"\"\n4\n\"\"\n", "keep", "5 NaN 9 NaN")]
    [InlineData("b\n2\n\n4\n\n", "keep", "5 NaN 9")]
    public void ApplyGivesAnAnswerForEachRow(string table, string rule, string expected) => Assert.Equal(expected.Split(' '), Predict(table, rule));

    [Fact]
    public void EmptyRowsFarDownAndAcrossChunksKeepTheirPlaces()
    {
        const int Runs = 50_000;
        Assert.Equal(Enumerable.Repeat<string[]>(["NaN", "NaN", "5"], Runs).SelectMany(rows => rows), Predict("a,b\n" + string.Concat(Enumerable.Repeat(",\n,\n1,2\n", Runs)), "keep"));
    }

    [Fact]
    public void FilesThatArePairedRowByRowStayInStep()
    {
        string data = _folder.Write("x.csv", "a,b\n1,3\n,\n2,1\n7,4\n3,1\n5,9\n"), targets = _folder.Write("y.csv", "y\n1.5\n40.5\n3\n\"\"\n4.5\n7.5\n");
        Run run = Run.Ok("select", data, "--targets", targets, "--count", "1", "--ridge", "0", "--missing", "drop-rows");
        Assert.InRange(run.Number("relativeError"), 0, 1e-7);
        Assert.Contains("2 row(s) with missing values were dropped.", run.Notices);
    }

    private string[] Predict(string table, string rule) =>
        Run.Owl("apply", _folder.Write("s.json", Stored), _folder.Write("t.csv", table), "--predict", "--missing", rule).Out.Split('\n')[1..^1];
}
