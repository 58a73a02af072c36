using Owl.IO;
using static Owl.Tests.Support.Files;

namespace Owl.Tests.IO;

/// <summary>Files that pyarrow and pandas wrote.</summary>
[Trait("Runs", "Tool")]
public sealed class ParquetTests : IDisposable
{
    private static readonly string Ranged = Run.Input("range-index.parquet");

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("page-v2-boolean-misread.parquet")]
    [InlineData("page-v2-boolean-refused.parquet")]
    public void BooleansInVersion2PagesAreRead(string file) =>
        Assert.Equal(["ok"], Run.Ok("select", Run.Input(file), "--targets", "out", "--count", "1").Names);

    // A column with gaps for each compression, and last one that can have none. Each has three pages.
    [Theory]
    [InlineData("booleans-v1.parquet")]
    [InlineData("booleans-v2.parquet")]
    public void BooleansAreReadWithEveryCompression(string file)
    {
        static double Cell(int row, int column) => column < 6 && row % 7 == 1 ? double.NaN : row % 3 == 0 || row >= 20 ? 1 : 0;
        IEnumerable<double> expected = Enumerable.Range(0, 40 * 7).Select(cell => Cell(cell / 7, cell % 7));
        Assert.Equal(expected, Read(Run.Input(file), new ReadOptions { AllowMissing = true }).Values.Select(value => value.Real));
    }

    [Fact]
    public void HalfFloatsAreRead()
    {
        Assert.Equal([31.3, 11.203125, 7.5, 11.3], Read(Run.Input("float16.parquet")).Values[..4]);
        Assert.Equal(["light", "salt"], Run.Ok("select", Run.Input("float16.parquet"), "--count", "2").Names.Order());
    }

    [Fact]
    public void ARangeIndexMatchesSortedTargets()
    {
        Run run = Run.Ok("select", Ranged, "--targets", Run.Input("sorted-targets.parquet"), "--count", "1");
        Assert.Equal(["flow"], run.Names);
        Assert.Equal(0.1125, run.Number("relativeError"), 4);
        Assert.Collection(
            run.Notices,
            notice => Assert.Contains("matched to the data's by pandas' index", notice),
            notice => Assert.Contains("sorted-targets.parquet: left out column", notice));

        Run reverse = Run.Ok("select", Run.Input("sorted-targets.parquet"), "--targets", Ranged, "--count", "1");
        Assert.Contains(reverse.Notices, notice => notice.Contains("matched to the data's"));
    }

    [Theory]
    [InlineData(0, true)]
    [InlineData(100, false)]
    public void ARangeIndexIsIdsOnlyIfTheOtherFileHasThemAll(int firstId, bool isShuffled)
    {
        Complex[] data = Read(Ranged).Values;
        IEnumerable<int> rows = Enumerable.Range(0, 16).Select(row => isShuffled ? row * 5 % 16 : row);
        string targets = ",out\n" + string.Concat(rows.Select(row => FormattableString.Invariant($"{firstId + row},{2 * data[(3 * row) + 1].Real}\n")));
        Run run = Run.Ok("select", Ranged, "--targets", _folder.Write("y.csv", targets), "--count", "1");
        Assert.InRange(run.Number("relativeError"), 0, 1e-7);
    }

    // The named ids are integers that a double cannot tell apart. The levels are a site and a date, in another order among the targets.
    [Theory]
    [InlineData("named")]
    [InlineData("levels")]
    public void AStoredIndexIsIdsAndNoFeature(string kind)
    {
        string data = Run.Input($"{kind}-index.parquet");
        Assert.Equal(["heat", "flow"], Read(data).Names);
        Run run = Run.Ok("select", data, "--targets", Run.Input($"{kind}-targets.parquet"), "--count", "1", "--categories");
        Assert.Equal(["flow"], run.Names);
        Assert.InRange(run.Number("relativeError"), 0, 1e-7);
        Assert.Equal(2, run.Notices.Length);
        Assert.All(run.Notices, notice => Assert.Contains("pandas' index", notice));
    }

    [Fact]
    public void DatesTimesAndPeriodsAreNoNumbers()
    {
        (string[] names, Complex[] values) = Read(Run.Input("times.parquet"));
        Assert.Equal(["a", "price", "count"], names);
        Assert.Equal([1.5, -1.25, 1, 2, 0.1, 2, 4, 300, 4e9], values);
        Run.Owl("select", Run.Input("times.parquet"), "--count", "1", "--weights", "span").AssertRefused("'span'", "dates or times");
    }

    [Fact]
    public void APageThatFailsItsChecksumIsRefused()
    {
        byte[] bytes = File.ReadAllBytes(Run.Input("times.parquet"));
        bytes[bytes.AsSpan().IndexOf(Bytes(1.5))] ^= 1;
        AssertFault(_folder.Write("damaged.parquet", bytes), "checksum");
    }

    [Fact]
    public void ADamagedFooterIsRefused()
    {
        byte[] bytes = File.ReadAllBytes(Run.Input("booleans-v2.parquet"));
        bytes[1477] = 0xEE;
        AssertFault(_folder.Write("damaged.parquet", bytes), "could not be read");
    }

    [Fact]
    public async Task TheToolItselfReadsThem()
    {
        await AssertToolReads(Run.Input("booleans-v2.parquet"), "--missing", "mean");
        await AssertToolReads(Run.Input("float16.parquet"));
        await AssertToolReads(Run.Input("times.parquet"));
        await AssertToolReads(Run.Input("levels-index.parquet"), "--targets", Run.Input("levels-targets.parquet"));
    }
}
