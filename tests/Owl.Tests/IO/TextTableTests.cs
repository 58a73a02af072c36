using System.Text;
using Owl.IO;

namespace Owl.Tests.IO;

public sealed class TextTableTests : IDisposable
{
    private const string Clean = "größe,b,c\n1.5,-2,1250.25\n4,0.005,6\n7.25,8,9\n";

    private static readonly Complex[] Values = [1.5, -2, 1250.25, 4, 0.005, 6, 7.25, 8, 9];

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(Clean)]
    [InlineData("größe;b;c\r\n1,5;-2;1250,25\r\n4;0,005;6\r\n7,25;8;9")]
    [InlineData("größe\tb\tc\r1.5\t-2\t1250.25\r4\t5e-3\t6\r7.25\t8\t9\r")]
    [InlineData("größe|b|c\n1.5|\u22122|1250.25\n+4|5D-3|6.\n7.25|8|9\n")]
    [InlineData("  größe   b   c\n 1.5  -2 1250.25\n4\t0.005   6 \n7.25 8 9\n")]
    [InlineData("größe, b, c\n1.5, -2, 1250.25\n4, 0.005, 6\n7.25, 8, 9\n")]
    [InlineData("\"größe\",\"b\",\"c\"\n\"1,5\",\"-2\",\"1.250,25\"\n\"4\",\"0,005\",\"6\"\n\"7,25\",\"8\",\"9\"\n")]
    [InlineData("größe,b,c\n1.5,-2,\"1,250.25\"\n4,0.005,6\n7.25,8,9\n")]
    [InlineData("sep=;\ngröße;b;c\n1.5;-2;1250.25\n4;0.005;6\n7.25;8;9\n")]
    [InlineData("Results for May\nExported by the lab, second floor\n\ngröße,b,c\n1.5,-2,1250.25\n4,0.005,6\n7.25,8,9\n")]
    [InlineData("Results,,\n,,\ngröße,b,c\n1.5,-2,1250.25\n\n4,0.005,6\n,,\n7.25,8,9\n\n\n")]
    [InlineData("# made by hand\ngröße,b,c\n1.5,-2,1250.25\n# 1,2,3\n4,0.005,6\n7.25,8,9\n")]
    [InlineData("# größe b c\n1.5 -2 1250.25\n4 0.005 6\n7.25 8 9\n")]
    [InlineData(",größe,b,c\n0,1.5,-2,1250.25\n1,4,0.005,6\n2,7.25,8,9\n")]
    [InlineData("\"größe\" \"b\" \"c\"\n\"1\" 1.5 -2 1250.25\n\"2\" 4 0.005 6\n\"3\" 7.25 8 9\n")]
    [InlineData("id,größe,b,c\nx,1.5,-2,1250.25\n#2,4,0.005,6\n# a, b, c, d\ny,7.25,8,9\n")]
    [InlineData("größe,b,c,\n1.5,-2,1250.25,\n4,0.005,6,\n7.25,8,9,\n")]
    [InlineData("note,größe,b,c\n\"two\nlines, and \"\"quotes\"\"\",1.5,-2,1250.25\nx y,4,0.005,6\n,7.25,8,9\n")]
    [InlineData("größe,b,c\n1.5,-2,1250.25\n# 5\" disk, new\n4,0.005,6\n7.25,8,9\n")]
    [InlineData("größe,b,c\n1.5,-2,1250.25,,\n4,0.005,6,,\n7.25,8,9\n")]
    [InlineData("note,größe,b,c\n\"2\" wide\",1.5,-2,1250.25\n\"Big\" pipe,4,0.005,6\n\"C:\\\",7.25,8,9\n")]
    [InlineData("größe,note,b,c\n1.5,\"2\\\", wide\",-2,1250.25\n4,\"5\\\"\",0.005,6\n7.25,\"a\\\\\",8,9\n")]
    [InlineData("größe,note,b,c\n1.5,\"a\\\"\", \"\"b\"\"\",-2,1250.25\n4,x,0.005,6\n7.25,y,8,9\n")]
    [InlineData("\"größe\", \"b\", \"c\"\n1.5, \"-2\", 1250.25\r4, 0.005, 6\r\n7.25, 8, 9\n")]
    [InlineData("\"größe\" \"n\" \"b\" \"c\"\n\"1\" 1.5 \"2\\\" wide\" -2 1250.25\n\"2\" 4 \"x\" 0.005 6\n\"3\" 7.25 \"\" 8 9\n")]
    [InlineData("größe;b;c\n1,5 kg;(2,00 €);1.250,25 m/s\n4 kg;0,005 €;6 m/s\n7,25 kg;8 €;9 m/s\n")]
    [InlineData("größe,b,c\n150%,-$2,1250.25 J\n400%,$0.005,6 J\n725%,$ 8,9 J\n")]
    [InlineData("Instrument,NIR 5\nScans,32\ngröße,b,c\n1.5,-2,1250.25\n4,0.005,6\n7.25,8,9\n")]
    [InlineData("Inner,,Outer\ngröße,b,c\nm,1,m/s\n1.5,-2,1250.25\n4,0.005,6\n7.25,8,9\n")]
    [InlineData("größe,b,c\n-,-,-\n1.5,-2,1250.25\n4,0.005,6\n7.25,8,9\n")]
    [InlineData("```csv\n" + Clean + "```\n")]
    public void EveryDialectReadsAsTheCleanFile(string text) => AssertClean(Encoding.UTF8.GetBytes(text));

    [Fact]
    public void EveryEncodingReadsAsTheCleanFile()
    {
        foreach (Encoding encoding in (Encoding[])[Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode])
        {
            AssertClean([.. encoding.Preamble, .. encoding.GetBytes(Clean)]);
        }

        Assert.All(["café", "città", "m²"], name => Assert.Equal(name, Files.Read(_folder.Write("utf8.csv", name + ",b\n1,2\n")).Names[0]));
        byte[] western = CodePagesEncodingProvider.Instance.GetEncoding(1252)!.GetBytes("Länge;Preis €;Temperatur °C\n1;2;3\n");
        Assert.Equal(["Länge", "Preis €", "Temperatur °C"], Files.Read(_folder.Write("western.csv", western)).Names);
    }

    [Theory]
    [InlineData("utf-16", "größe")]
    [InlineData("windows-1251", "температура")]
    [InlineData("windows-1252", "größe")]
    public void AnotherEncodingMustBeNamed(string encoding, string name)
    {
        byte[] bytes = (CodePagesEncodingProvider.Instance.GetEncoding(encoding) ?? Encoding.Unicode).GetBytes(name + "\n1\n2\n4\n");
        Run.Owl("select", _folder.Write("t.csv", bytes), "--count", "1").AssertRefused("--encoding");
        Assert.Equal([name], Run.Ok("select", _folder["t.csv"], "--count", "1", "--encoding", encoding).Names);
    }

    [Fact]
    [Trait("Runs", "Tool")]
    public async Task GzipAndWorkbooksReadAsTheCleanFile()
    {
        byte[] bytes = Encoding.UTF8.GetBytes(Clean);
        AssertClean(Files.Compress(bytes));
        AssertClean([.. Files.Compress(bytes[..20]), .. Files.Compress(bytes[20..])]);
        AssertClean(Files.Xlsx(("data", "Results,,\n,,\n" + Clean), ("empty", "")));
        string two = _folder.Write("two.xlsx", Files.Xlsx(("notes", "a\n1"), ("data", Clean)));
        Assert.Equal(Values, Files.Read(two + ":data").Values);
        await Files.AssertToolReads(two + ":data");
        Files.AssertFault(two, "'notes', 'data'");
    }

    [Theory]
    [InlineData("1.5,-2\n4,5\n", "0,1", new[] { 1.5, -2, 4, 5 })]
    [InlineData("1\n2.5\n3\n", "0", new[] { 1, 2.5, 3 })]
    [InlineData("x y\n1\n2.5\n", "x y", new[] { 1, 2.5 })]
    [InlineData("0,1,2\n0.5,3,1\n2,0.1,7\n", "0,1,2", new[] { 0.5, 3, 1, 2, 0.1, 7 })]
    [InlineData("sample,1100,1102,1104\ns1,0.5,3,1\ns2,2,0.1,7\n", "1100,1102,1104", new[] { 0.5, 3, 1, 2, 0.1, 7 })]
    [InlineData("s1,0.5,3\ns2,2,0.1\n", "1,2", new[] { 0.5, 3, 2, 0.1 })]
    public void HeadersAreToldFromData(string text, string names, double[] values)
    {
        (string[] Names, Complex[] Values) table = Files.Read(_folder.Write("t.csv", text));
        Assert.Equal(names, string.Join(',', table.Names));
        Assert.Equal(values, table.Values.Select(value => value.Real));
    }

    [Fact]
    public void ComplexCellsAreRead() => Assert.Equal(
        [new(1, 2), new(-1e-3, -2.5), new(0, 3), 4, new(1, -1), new(5, 1e-2)],
        Files.Read(_folder.Write("c.csv", "1+2i,-1e-3-2.5j\n3j,4\n1-i, (5+1e-2j)\n")).Values);

    [Theory]
    [InlineData("a,b\n1,2\n3,oops\n5,6\n", "line 3, column 2 (b)", "'oops' is not a number")]
    [InlineData("a,b\n1,2\n3,\n5,6\n", "line 3, column 2", "--missing drop-rows")]
    [InlineData("a,b\n1,2\n#N/A,4\n5,6\n", "line 3, column 1", "missing")]
    [InlineData("a,b\n1,2\n3,1e999\n", "line 3, column 2", "infinite")]
    [InlineData("a,b\n1,2\n3,4%\n", "line 3, column 2", "'4%'")]
    [InlineData("a,b\n1,2\n3\n5,6\n", "line 3 has 1 cell", "2 columns")]
    [InlineData("a,b\n1,2\n3,4,5\n5,6\n", "line 3 has 3 cell", "2 columns")]
    [InlineData("1,x,3\n4,5,6\n7,8,9\n", "line 1", "--header")]
    [InlineData("a;b\n1,234;5\n2,500;6\n", "line 2", "--decimal")]
    [InlineData("a\n1,5\n2,25\n", "line 1", "--separator")]
    [InlineData("a;b\n1,5;2.5\n2,5;3,5\n", "line 2, column 2", "'2.5'")]
    [InlineData("a,b\n1,2\n\"3,4\n5,6\n", "line 3", "quote")]
    [InlineData("a,b,c\n1,2,\"x\n5,6,y\n", "line 2", "not closed")]
    [InlineData("# a,\"b\n\"x\",y\n1,2\n", "line 1", "not closed")]
    [InlineData("a, n, b\n1, \"x, y\", 2\n3, \"z, w\", 4\n", "line 2", "a blank before a quote")]
    [InlineData("n,a\n\"x\ny\",1\nz,?\n", "line 4, column 2", "missing")]
    [InlineData("a,b\n", "no rows", "data")]
    [InlineData("", "no rows", "data")]
    public void WhatCannotBeReadSafelyIsRefusedWithItsPlace(string text, string place, string cause) => Files.AssertFault(_folder.Write("bad.csv", text), place, cause);

    [Fact]
    public void FaultsFarBelowTheFirstRowsAreFoundToo()
    {
        string rows = "a,b,c\n" + string.Concat(Enumerable.Repeat("1.5,2,\n", 5000));
        Files.AssertFault(_folder.Write("word.csv", rows + "1,x,\n"), "line 5002, column 2");
        Files.AssertFault(_folder.Write("late.csv", rows + "1,2,3\n"), "line 5002, column 3", "--ignore");
        Files.AssertFault(_folder.Write("cut.csv.gz", Files.Compress(Encoding.UTF8.GetBytes(rows))[..^12]), "cut short");
    }

    [Fact]
    public void OptionsSettleWhatIsAmbiguous()
    {
        string path = _folder.Write("t.csv", "a;b\n1,234;5\n");
        Assert.Equal([1.234, 5], Files.Read(path, new ReadOptions { DecimalMark = ',' }).Values);
        Assert.Equal([1234, 5], Files.Read(path, new ReadOptions { DecimalMark = '.' }).Values);
    }

    [Fact]
    public void TransposingTurnsRowLabelsIntoNames()
    {
        (string[] names, Complex[] values) = Files.Read(_folder.Write("t.csv", "gene,s1,s2,s3\ngröße,1.5,4,7.25\nb,-2,0.005,8\nc,1250.25,6,9\n"), transpose: true);
        Assert.Equal(["größe", "b", "c"], names);
        Assert.Equal(Values, values);
    }

    private void AssertClean(byte[] bytes)
    {
        (string[] names, Complex[] values) = Files.Read(_folder.Write("table", bytes));
        Assert.Equal(["größe", "b", "c"], names);
        Assert.Equal(Values, values);
    }
}
