using Owl.IO;
using static Owl.Tests.Support.Files;

namespace Owl.Tests.IO;

/// <summary>A column means the same in every format.</summary>
public sealed class ColumnTypeTests : IDisposable
{
    // pandas wrote a, b, empty, the category dose, the Booleans ok = a > 0, and y, which follows the dose.
    private static readonly string Types = Run.Input("types.parquet");

    // Arrow read that and wrote it again, so only pandas' metadata tells the category. Its column "empty" has a value in the last row.
    private static readonly string Rewritten = Run.Input("types-rewritten.parquet");

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void ABooleanTargetIsClasses()
    {
        byte[] flags = [.. Enumerable.Range(0, 24).Select(row => (byte)(row % 2))];
        const int LogicalBytes = 0x209, UInt8 = 2;
        string[] targets =
        [
            "ok",
            Run.Input("booleans.h5.gz"),
            _folder.Write("y.npy", Npy("|b1", "24,", flags)),
            _folder.Write("y.mat", Mat(MatVariable("y", LogicalBytes, 24, 1, MatElement(UInt8, flags)))),
        ];
        Assert.All(targets, target => Assert.Equal(["False", "True"], Select(Types, "--targets", target).Classes.Order()));
        Assert.Empty(Select(Types, "--targets", "ok", "--no-classes").Classes);
    }

    [Fact]
    public void ACategoryOfNumbersStaysOne() => Assert.All([Types, Rewritten], file =>
    {
        Assert.Equal(["5", "10", "20"], Select(file, "--targets", "dose", "--ignore", "empty").Classes);
        Assert.Equal(["dose"], Select(file, "--targets", "dose", "--ignore", "empty", "--no-classes").Targets);
        Assert.Equal(["5", "10", "20"], Select(file, "--targets", "y", "--ignore", "empty", "--categories").Categories["dose"]);
        Assert.Contains(Run.Ok("select", file, "--ignore", "empty", "--count", "1").Notices, notice => notice.Contains("left out column 'dose'"));
    });

    [Theory]
    [InlineData]
    [InlineData("--missing", "drop-rows")]
    [InlineData("--missing", "mean")]
    public void AnEmptyFeatureIsLeftOut(params string[] options)
    {
        Assert.Contains(Run.Ok(["select", Types, Types, "--count", "1", .. options]).Notices, notice => notice.Contains("left out column 'empty': no values"));
        string array = _folder.Write("x.npy", Npy("<f8", "3, 3", Bytes(double.NaN, 1, 2, double.NaN, 2, 4, double.NaN, 4, 8)));
        Assert.Equal(["1", "2"], Select([array, .. options]).Targets);
    }

    [Fact]
    public void AColumnWithOneLateValueIsNotEmpty()
    {
        Assert.Contains("empty", Select(Rewritten, "--missing", "mean").Targets);
        Assert.Contains("empty", Select(Types, Rewritten, "--missing", "mean").Targets);
    }

    [Theory]
    [InlineData("drop-rows")]
    [InlineData("mean")]
    public void AnEmptyTargetIsNamed(string rule) =>
        Run.Owl("select", Types, "--targets", "empty", "--count", "1", "--missing", rule).AssertRefused("'empty' has no values");

    [Theory]
    [InlineData("a\tb\n4.735\t8.113\n1.264\t4.736\n", true)]
    [InlineData("a|b\n4.735|8\n987|4\n", true)]
    [InlineData("a,b\n4.735,8.113\n1.264,4.736\n", false)]
    [InlineData("a\tb\n4.735\t0.113\n1.264\t4.736\n", false)]
    [InlineData("a\tb\n4.735\t8.5\n1.264\t4.736\n", false)]
    [InlineData("a\tb\n4\t8\n1\t4\n", false)]
    public void PointsThatMayGroupThousandsGetANotice(string text, bool isInDoubt)
    {
        string[] command = ["select", _folder.Write("t.txt", text), "--count", "1"];
        Assert.Equal(isInDoubt, Run.Ok(command).Notices.Any(notice => notice.Contains("--decimal comma")));
        Assert.DoesNotContain(Run.Ok([.. command, "--decimal", "point"]).Notices, notice => notice.Contains("--decimal"));
    }

    [Theory]
    [InlineData("425A6839314159265359C3F1", "bzip2")]
    [InlineData("FD377A585A000004E6D6B446", "xz")]
    [InlineData("28B52FFD0458410000612C62", "Zstandard")]
    public void APackedFileIsNamedAsOne(string start, string packer) => AssertFault(_folder.Write("t.csv.z", Convert.FromHexString(start)), packer, "Unpack it");

    [Fact]
    public void AnArchivedTableIsNamedAsOne()
    {
        AssertFault(_folder.Write("t.zip", Zip(("t.csv", "a,b\n1,2\n"u8.ToArray()))), "zip archive", "'t.csv'", "Unpack it");
        using var tar = new MemoryStream();
        System.Formats.Tar.TarFile.CreateFromDirectory(_folder.Root, tar, includeBaseDirectory: false);
        AssertFault(_folder.Write("t.tgz", Compress(tar.ToArray())), "with tar", "Unpack it");
    }

    [Fact]
    public void AModelOfFloatsFarFromZeroIsSavedAndAppliedInDouble()
    {
        var random = new Random(1);
        var data = new Matrix<float>(Enumerable.Range(0, 200 * 5).Select(_ => (float)(1e6 + (4 * random.NextDouble()))).ToArray(), 200, 5);
        var targets = new Matrix<float>(Enumerable.Range(0, 200).Select(row => (float)(0.7 * ((double)data[row, 0] + data[row, 1] - 2e6))).ToArray(), 200, 1);
        SavedSelection.From(Features.Select(data, 2, targets: targets, options: new SelectionOptions { Ridge = 0 })).Save(_folder["s.json"]);
        Matrix<float> predicted = SavedSelection.Load(_folder["s.json"]).Predict(data, ["0", "1", "2", "3", "4"]);
        Assert.All(Enumerable.Range(0, 200), row => Assert.Equal(targets[row, 0], predicted[row, 0], 1e-5));
    }

    private SavedSelection Select(params string[] arguments)
    {
        Run.Ok(["select", .. arguments, "--count", "1", "--save", _folder["s.json"]]);
        return SavedSelection.Load(_folder["s.json"]);
    }
}
