using System.Globalization;
using System.Text.Json;

namespace Owl.Tests.Sparse;

/// <summary>A Matrix Market file must give what the same table does as CSV, which is streamed and summarised.</summary>
public sealed class SparseCommandTests : IDisposable
{
    private const int Rows = 120, Columns = 40, Target = 37, Weight = 38, Site = 39;

    private readonly TemporaryFolder _folder = new();
    private readonly Matrix<double> _table;

    public SparseCommandTests()
    {
        Random random = Draws.Seeded(1);
        _table = random.Sparse<double>(Rows, Columns, 25).ToDense();
        for (int row = 0; row < Rows; row++)
        {
            _table[row, Target] = _table[row, 3] - _table[row, 11] + (0.3 * random.Normal());
            (_table[row, Weight], _table[row, Site]) = (row % 4, row % 7);
        }

        _folder.Write("classes.txt", string.Join('\n', Enumerable.Range(0, Rows).Select(row => _table[row, Target] > 0.5 ? "high" : "low").Prepend("kind")));
    }

    [Theory]
    [InlineData("--count 4")]
    [InlineData("--count 4 --no-standardize --ignore 0,5 --keep 7 --exclude 9 --curve 5")]
    [InlineData("--count 3 --group-size 4 --folds 3")]
    [InlineData("--targets 37 --weights 38 --fold-by 39")]
    [InlineData("--targets CLASSES --count 3 --ridge auto --weights 38")]
    [InlineData("--targets 37 --count 3 --folds 4 --missing mean")]
    [InlineData("--targets CLASSES --count 3 --folds 4 --missing mean")]
    [InlineData("--targets 37 --count 3 --folds 4 --missing drop-rows")]
    public void SelectAgrees(string options)
    {
        if (options.Contains("--missing", StringComparison.Ordinal))
        {
            Array.ForEach([(2, 3), (50, 3), (9, 11), (70, 20), (33, Target)], ((int Row, int Column) gap) => _table[gap.Row, gap.Column] = double.NaN);
        }

        string[] words = [.. options.Split(' ').Select(word => word == "CLASSES" ? _folder["classes.txt"] : word)];
        AssertSame(Run.Ok(["select", Csv("all.csv"), .. words]), Run.Ok(["select", Market("all.mtx", 0, Rows), .. words]));
    }

    [Fact]
    public void SeveralSparseFilesAreOneTableAndSoAreMixedOnes()
    {
        string[] words = ["--targets", "37", "--count", "3", "--folds", "3"];
        Run whole = Run.Ok(["select", Csv("all.csv"), .. words]);
        AssertSame(whole, Run.Ok(["select", Market("top.mtx", 0, 50), Market("rest.mtx", 50, Rows), .. words]));
        AssertSame(whole, Run.Ok(["select", _folder["top.mtx"], Csv("rest.csv", 50), .. words]));
    }

    [Fact]
    public void ASavedSelectionIsAppliedToASparseFile()
    {
        Run.Ok("select", Market("all.mtx", 0, Rows), "--targets", "37", "--count", "2", "--save", _folder["s.json"]);
        Run sparse = Run.Owl("apply", _folder["s.json"], _folder["all.mtx"], "--predict");
        Assert.Equal(Rows + 1, sparse.Out.Split('\n', StringSplitOptions.RemoveEmptyEntries).Length);
        Assert.Equal(Run.Owl("apply", _folder["s.json"], Csv("all.csv"), "--predict").Out, sparse.Out);
    }

    [Fact]
    public void ATargetsFileThatRepeatsASparseColumnGetsANotice()
    {
        string copy = _folder.Write("copy.csv", Regression.Csv("copy", Rows, row => [_table[row, 6]]));
        Run run = Run.Ok("select", Market("all.mtx", 0, Rows), "--targets", copy, "--count", "1");
        Assert.Contains(run.Notices, notice => notice.Contains("'copy' is the data's column '6'", StringComparison.Ordinal));
    }

    // Dense, it would be more than one matrix holds.
    [Fact]
    public void AHugeSparseFileIsSelectedAndRecoveredFrom()
    {
        const int Height = 3500, Width = 620_000;
        IEnumerable<string> entries = Enumerable.Range(1, 3000).SelectMany(i => (string[])[$"{i} {60 * i} 2", $"{i + 1} {60 * i} 1"]);
        string a = _folder.Write("a.mtx", $"%%MatrixMarket matrix coordinate real general\n{Height} {Width} 6000\n{string.Join('\n', entries)}\n");
        string y = _folder.Write("y.mtx", $"%%MatrixMarket matrix coordinate real general\n{Height} 2 4\n5 1 2\n6 1 1\n90 2 -4\n91 2 -2\n");
        Assert.Equal([299, 5399], Run.Ok("select", a, "--targets", y, "--count", "2").Indices.Order());
        Assert.Equal([299, 5399], Run.Ok("recover", a, y).Indices);
    }

    public void Dispose() => _folder.Dispose();

    private static void AssertSame(Run dense, Run sparse)
    {
        Assert.Equal(dense.Indices, sparse.Indices);
        Assert.Equal(dense.Number("relativeError"), sparse.Number("relativeError"), 1e-9);
        Assert.Equal(dense.Notices.Where(notice => notice.Contains("missing", StringComparison.Ordinal)), sparse.Notices.Where(notice => notice.Contains("missing", StringComparison.Ordinal)));
        if (dense.Json.TryGetProperty("crossValidation", out JsonElement expected))
        {
            JsonElement actual = sparse.Json.GetProperty("crossValidation");
            Assert.Equal(expected.GetProperty("heldOutError").GetDouble(), actual.GetProperty("heldOutError").GetDouble(), 1e-9);
            Assert.Equal(expected.GetProperty("confusion").GetRawText(), actual.GetProperty("confusion").GetRawText());
        }
    }

    private string Csv(string name, int first = 0) => _folder.Write(
        name, string.Join('\n', Enumerable.Range(first, Rows - first).Select(row => string.Join(',', _table.Row(row).ToArray().Select(value => value.ToString(CultureInfo.InvariantCulture))))));

    private string Market(string name, int first, int end)
    {
        string[] entries =
        [
            .. from row in Enumerable.Range(first, end - first)
               from column in Enumerable.Range(0, Columns)
               where _table[row, column] != 0
               select FormattableString.Invariant($"{row - first + 1} {column + 1} {_table[row, column]}"),
        ];
        return _folder.Write(name, $"%%MatrixMarket matrix coordinate real general\n{end - first} {Columns} {entries.Length}\n{string.Join('\n', entries)}\n");
    }
}
