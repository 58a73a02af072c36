using System.Globalization;
using Owl.IO;

namespace Owl.Tests.IO;

/// <summary>Tables that can be read two ways. Each is refused with the option that settles it.</summary>
public sealed class AmbiguousTableTests : IDisposable
{
    private const int Samples = 20;

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    // Three digits cannot tell 400 neighbouring wavelengths apart.
    [Theory]
    [InlineData(12, false)]
    [InlineData(400, false)]
    [InlineData(30, true)]
    public void ASecondAxisIsNoSample(int bands, bool isUnderNames)
    {
        string[][] rows = Spectra(bands);
        rows[0] = isUnderNames ? [.. rows[0].Select((_, band) => $"band{band}")] : rows[0];
        string path = Write(rows);
        Files.AssertFault(path, "line 2", "--header-rows 2");
        Assert.Equal(Samples * bands, Files.Read(path, new ReadOptions { HeaderRows = 2 }).Values.Length);
        Assert.Equal(Samples * bands, Files.Read(Write([rows[1], .. rows[2..]])).Values.Length);
    }

    [Theory]
    [InlineData(0, "column 2")]
    [InlineData(1, "column 1")]
    public void OnItsSideAnAxisIsNoSample(int firstRow, string place)
    {
        string[][] rows = Spectra(30)[firstRow..];
        (rows[0][0], rows[1][0]) = firstRow == 0 ? ("", "x") : ("x", rows[1][0]);
        string path = Write([.. Enumerable.Range(0, rows[0].Length).Select(band => Array.ConvertAll(rows, row => row[band]))]);
        string message = Assert.Throws<InvalidDataException>(() => Files.Read(path, transpose: true)).Message;
        Assert.All([place, "--row-names"], fragment => Assert.Contains(fragment, message));
    }

    [Theory]
    [InlineData("a;b\n1,5;2\n4.612;3\n2,25;4\n", ',', 4612)]
    [InlineData("a;b\n1.5;2\n4,612;3\n2.25;4\n", '.', 4612)]
    [InlineData("a;b\n1.200;2,5\n4.612;3\n", ',', 4612)]
    [InlineData("a;b\n987;2\n4.612;3\n", '.', 4.612)]
    [InlineData("a\tb\n987\t2\n4.612\t3\n", ',', 4612)]
    [InlineData("a;b\n1,5 kg;2\n4.612 kg;3\n2,25 kg;4\n", ',', 4612)]
    public void AMarkThatMayGroupThousandsNeedsDecimal(string text, char mark, double value)
    {
        Files.AssertFault(_folder.Write("t.csv", text), "line ", "--decimal");
        Assert.Equal(value, Files.Read(_folder["t.csv"], new ReadOptions { DecimalMark = mark }).Values[2]);
    }

    [Theory]
    [InlineData("a;b\n1.200,5;2\n4.612;3\n2,25;4\n")]
    [InlineData("a,b\n987,2.5\n\"4,612\",3\n")]
    public void GroupedDigitsAreReadWhereTheFileShowsThem(string text) => Assert.Equal(4612, Files.Read(_folder.Write("t.csv", text)).Values[2]);

    [Theory]
    [InlineData("id,a,b\nx,1,2\ny,3,5\nTotal,9,1\n", "--totals", "keep")]
    [InlineData("id,a,b\nx,1,2\ny,3,5\nMedian,2,3\n", "--totals", "drop")]
    [InlineData("a,b,c\n1,7,3\n4,2,8\n6,1,2\n3,5,7\n14,15,20\n", "--totals", "drop")]
    [InlineData("0,1,2\n4,2,8\n6,1,2\n3,9,7\n", "--header", "yes")]
    [InlineData("471,118,935\n1,7,3\n4,2,8\n6,1,2\n3,5,7\n2,7,3\n4,1,8\n6,1,3\n3,6,2\n", "--header", "no")]
    [InlineData("id,a,b\nx,1,2,\ny,3,5,\nz,4,1,\n", "--row-names", "yes")]
    public void TheErrorNamesAnOptionThatSettlesIt(string text, string option, string answer)
    {
        Run.Owl("select", _folder.Write("t.csv", text), "--count", "1").AssertRefused(option);
        Assert.Single(Run.Ok("select", _folder["t.csv"], "--count", "1", option, answer).Names);
    }

    private static string[][] Spectra(int bands)
    {
        var random = new Random(1);
        string[] Row(string name, Func<double, double> value) =>
            [name, .. Enumerable.Range(0, bands).Select(band => value(700 + (1800.0 * band / bands)).ToString("0.00E+00", CultureInfo.InvariantCulture))];
        return [Row("per cm", length => 1e7 / length), Row("nm", length => length), .. Enumerable.Range(0, Samples).Select(row => Row($"s{row}", _ => random.NextDouble()))];
    }

    private string Write(string[][] rows) => _folder.Write("t.csv", string.Join('\n', rows.Select(row => string.Join(';', row))));
}
