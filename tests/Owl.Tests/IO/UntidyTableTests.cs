using System.IO.Compression;
using Owl.IO;

namespace Owl.Tests.IO;

/// <summary>Tables as people and programs really write them, and ordinary ones that only look so.</summary>
public sealed class UntidyTableTests : IDisposable
{
    private const string Rows = "1.5,7.25,3,0.5\n4,2.5,8.5,9\n6.5,1,2.25,4\n3,5.5,7,2.5\n";

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("inch-marks.csv --targets out --count 1", "flow", 0.1129, "left out column 'note'")]
    [InlineData("backslash-quotes.csv --targets out --count 1", "flow", 0.1129, "left out column 'note'")]
    [InlineData("trailing-comma.csv --count 2", "heat,out", 0.4550, null)]
    [InlineData("numeric-row-ids.tsv --count 2 --transpose", "4471,733", 0.5811, "--row-names no")]
    [InlineData("wavelength-header.csv --count 2", "613.0,620.0", 0.6872, "--header no")]
    [InlineData("target-then-wavelengths.csv --targets sugar --count 2 --ridge 0", "1102,1104", 0.8537, "left out column '0'")]
    [InlineData("total-row.csv --count 2", "depth,light", 0.6048, "left out line 14 ('Total')")]
    [InlineData("booleans.csv --targets out --count 1", "on", 0.0528, "'on' as 1 for true")]
    [InlineData("booleans.xlsx --targets out --count 1", "on", 0.0528, "'on' as 1 for true")]
    [InlineData("booleans.xls --targets out --count 1", "on", 0.0528, "the sheet 'Data'")]
    [InlineData("currency.csv --targets out --count 1", "price", 0.0159, "'price' as numbers in '$'")]
    [InlineData("percent.csv --count 2", "oxygen,salt", 0.6068, "50% as 0.5")]
    [InlineData("parentheses.csv --targets out --count 1", "flow", 0.1466, "'(13.20)' as negative")]
    [InlineData("late-column.csv --targets out --count 1 --missing drop-rows", "late", 0.0946, "1010 row(s)")]
    [InlineData("duplicate-names.csv --targets out --count 1", "gene.1", 0.1253, "repeat an earlier name")]
    [InlineData("units-row.csv --count 2", "light,salt", 0.6162, "lines 1 to 2 are a header")]
    [InlineData("excel-error-cell.csv --count 2 --missing drop-rows", "light,oxygen", 0.5857, "1 row(s)")]
    [InlineData("category-with-digits.txt --count 2", "oxygen,salt", 0.6021, "'kind'")]
    [InlineData("table.arff --count 2", "light,salt", 0.6162, "left out column 'class'")]
    [InlineData("geo_series_matrix.txt --count 2 --transpose", "101_at,105_at", 0.5949, null)]
    [InlineData("notes-sheet.xlsx --count 2", "light,salt", 0.6162, "the only one with numbers")]
    public void EachFileGivesTheResultOfItsCleanForm(string command, string names, double error, string? notice)
    {
        string[] words = command.Split(' ');
        Run run = Run.Ok(["select", Run.Input(words[0]), .. words[1..]]);
        Assert.Equal(names, string.Join(',', run.Names.Order(StringComparer.Ordinal)));
        Assert.Equal(error, run.Number("relativeError"), 5e-5);
        Assert.True(notice is null ? run.Notices.Length == 0 : run.Error.Contains(notice, StringComparison.Ordinal), run.Error);
    }

    [Theory]
    [InlineData("total-row.csv --totals keep", 0.1371)]
    [InlineData("wavelength-header.csv --header no", 0.0013)]
    [InlineData("numeric-row-ids.tsv --transpose --row-names no", 0.0441)]
    [InlineData("trailing-comma.csv --row-names unnamed", 0.0581)]
    [InlineData("units-row.csv --header-rows 2", 0.6162)]
    [InlineData("inch-marks.csv --quotes no --targets out --ignore heat,mass", 0.1129)]
    public void AnOptionOverrulesEachGuess(string command, double error)
    {
        string[] words = command.Split(' ');
        Run run = Run.Ok(["select", Run.Input(words[0]), .. words[1..], "--count", words.Contains("out") ? "1" : "2"]);
        Assert.Equal(error, run.Number("relativeError"), 5e-5);
    }

    [Fact]
    [Trait("Runs", "Tool")]
    public Task TheProgramReadsAnOldWorkbook() => Files.AssertToolReads(Run.Input("booleans.xls"));

    [Fact]
    public void AQuoteThatRunsOverRowsIsRefusedUntilItIsSettled()
    {
        string path = _folder.Write("ditto.csv", "k,a,b\nx,1,2\n\",3,4\ny,5,6\n\",7,8\n");
        Files.AssertFault(path, "line 3 runs to line 5", "--quotes no", "--quotes yes");
        Assert.Equal(8, Files.Read(path, new ReadOptions { ObeysQuotes = false }).Values.Length);
        Assert.Equal([1, 2, 7, 8], Files.Read(path, new ReadOptions { ObeysQuotes = true }).Values);
    }

    [Theory]
    [InlineData("id,a,b\nx,1,2\ny,3,5\nTotal,4,7\nMean,2,3.5\nSD,1,1.5\n", 2, "left out line 4")]
    [InlineData("id,a,b\n7,1,2\n9,3,5\nSum:,4,\n", 2, "left out line 4")]
    [InlineData("id,a,b\nx,1,2\ny,3,5\nSubtotal,4,7\nz,2,2\nw,1,1\nSubtotal,3,3\nGrand total,7,10\n", 4, "left out line 4")]
    [InlineData("id,a,b\nx,1,2\ny,3,5\nz,2,2\n,6,9\n", 3, "left out line 5")]
    [InlineData("id,a,b\nMax,1,2\nALL,3,5\nMin,2,2\nTotal protein,4,4\n", 4, null)]
    [InlineData("id,a,grade\nx,2,Good\ny,3,Poor\nz,4,Good\nw,3,Average\n", 4, null)]
    [InlineData("a,b\n1,1\n1,2\n2,3\n4,6\n", 4, null)]
    public void ARowIsATotalOnlyByItsLabelAndItsNumbers(string text, int rows, string? notice) => AssertRead(text, rows, notice);

    [Fact]
    public void TotalsDropNeedsOnlyOneSign()
    {
        AssertRead("id,a,b\nx,1,2\ny,3,5\nTotal,9,1\n", 2, "left out line 4", new ReadOptions { DropsTotals = true });
        AssertRead("a,b,c,d\n" + Rows + "15,16.25,20.75,16\n", 4, "left out line 6", new ReadOptions { DropsTotals = true });
    }

    [Theory]
    [InlineData("1650.5,1601,1580,1502\n" + Rows, 4, "--header no")]
    [InlineData("fat,900,903.5,904\n" + Rows, 4, null)]
    [InlineData("900,903.5,904,fat\n" + Rows, 4, null)]
    [InlineData("\"4\",\"3\",\"14\",\"9\"\n" + Rows, 4, null)]
    [InlineData("(1),(2),(3),(4)\n" + Rows, 4, null)]
    [InlineData("400 nm,402 nm,404 nm,406 nm\n" + Rows, 4, null)]
    [InlineData("1,2.5,3,8\n" + Rows, 5, null)]
    [InlineData("1.5,2,4,5\n1,2.1,3.9,5.5\n1.2,2.2,4.1,5.1\n1.1,1.9,4,5.2\n", 4, null)]
    [InlineData("10%,20%\n30%,5%\n7%,8%\n", 3, "50% as 0.5")]
    public void AFirstRowOfNumbersIsNamesOnlyIfItIsUnlikeTheRest(string text, int rows, string? notice) => AssertRead(text, rows, notice);

    [Fact]
    public void WavelengthsAreToldFromCountsOfTheirOwnSize()
    {
        var random = new Random(1);
        string wavelengths = string.Join(',', Enumerable.Range(0, 12).Select(j => 400 + (2 * j) + (j / 3)));
        AssertRead(Regression.Csv(wavelengths, 10, _ => [.. Enumerable.Range(0, 12).Select(_ => (object)random.Next(1000))]), 10, "--header no");
    }

    [Theory]
    [InlineData(",t,t,u,u\n,mean,sd,mean,sd\nid,,,,\n0,1,2,3,4\n1,5,6,7,9\n", "t mean,t sd,u mean,u sd")]
    [InlineData("Inner,,Outer,\nx,y,x,y\n" + Rows, "Inner x,Inner y,Outer x,Outer y")]
    [InlineData("day,a\n1,2\n3,5\n", "day,a")]
    [InlineData("a\u00A0b c\n1 2 3\n4 6 5\n", "a,b,c")]
    [InlineData("a,a,a.1,a\n" + Rows, "a,a.2,a.1,a.3")]
    [InlineData("well,probe,a\n1A,10_at,1\n2A,11_at,2\n3A,12_at,4\n", "a")]
    [InlineData("a,b\n1 kg,1\n2 g,2\n3 kg,4\n", "b")]
    [InlineData("drive,a\n4,1\nf,2\n4,3\nr,4\n4,5\n4,6\n", "a")]
    [InlineData("\"chr\",\"a\"\n\"1\",1\n\"1\",2\n\"2\",3\n\"2\",4\n\"X\",5\n\"1\",6\n", "a")]
    public void ColumnsGetTheirNamesAndKinds(string text, string names) =>
        Assert.Equal(names, string.Join(',', Files.Read(_folder.Write("t.csv", text)).Names));

    [Theory]
    [InlineData("id,a,b\ns,NA,NA\nt,1,2\nu,3,5\n", "line 2", "missing")]
    [InlineData("id,a,b\ns,<LOD,<LOD\nt,1,2\nu,3,5\n", "line 2", "not a number")]
    [InlineData("id,a,b\ns,n.d.,n.d.\nt,1,n.d.\nu,3,5\n", "line 2", "not a number")]
    public void AFirstSampleWithNoNumbersIsNotTakenForAHeader(string text, string place, string cause) =>
        Files.AssertFault(_folder.Write("t.csv", text), place, cause);

    [Theory]
    [InlineData("2020-01-0#")]
    [InlineData("0#.02.2020")]
    [InlineData("#/2/20")]
    [InlineData("1#:30")]
    [InlineData("# Jan")]
    [InlineData("# February")]
    [InlineData("#.30 pm")]
    [InlineData("4383#")]
    [InlineData("2020010#")]
    public void DatesAndTimesAreNoNumbers(string form)
    {
        string text = Regression.Csv("a,visit date", 4, row => [row + 0.5, form.Replace("#", $"{row + 1}", StringComparison.Ordinal)]);
        Assert.Equal(["a"], Files.Read(_folder.Write("t.csv", text)).Names);
    }

    [Theory]
    [InlineData(14)]
    [InlineData(20)]
    [InlineData(31)]
    [InlineData(46)]
    public void AWorkbooksDatesAreNoNumbers(int format)
    {
        const string Main = "xmlns='http://schemas.openxmlformats.org/spreadsheetml/2006/main'";
        string rows = string.Concat(Enumerable.Range(1, 3).Select(row => $"<row r='{row}'><c r='A{row}'><v>{row}</v></c><c r='B{row}' s='1'><v>4400{row}.5</v></c></row>"));
        string path = Workbook(
            ("xl/styles.xml", $"<styleSheet {Main}><cellXfs><xf numFmtId='0'/><xf numFmtId='{format}' applyNumberFormat='1'/></cellXfs></styleSheet>"),
            ("xl/worksheets/sheet0.xml", $"<worksheet {Main}><sheetData>{rows}</sheetData></worksheet>"));
        Assert.Equal([1, 2, 3], Files.Read(path).Values);
    }

    [Fact]
    public void AStrictWorkbookIsRefusedByName() => Files.AssertFault(
        Workbook(("xl/workbook.xml", "<workbook xmlns='http://purl.oclc.org/ooxml/spreadsheetml/main' conformance='strict'/>")), "Strict Open XML", ".xlsx");

    [Fact]
    public void QuotesMakeALabelOfNAWhereNumbersAreBare()
    {
        Run.Ok("select", _folder.Write("t.csv", "\"x\",\"region\"\n1,\"NA\"\n5,\"EU\"\n2,\"NA\"\n7,\"EU\"\n"), "--targets", "region", "--count", "1", "--save", _folder["s.json"]);
        Assert.Equal(["NA", "EU"], SavedSelection.Load(_folder["s.json"]).Classes);
    }

    [Theory]
    [InlineData("Wavelength (nm),s1,s2\n400.5,1,2\n401.7,3,5\n", "400.5,401.7")]
    [InlineData("band,s1,s2\n400 nm,1,2\n402 nm,3,5\n", "400 nm,402 nm")]
    [InlineData("symbol,Entrez_Gene_Id,s1,s2\nA,17,1,2\nB,4,3,5\n", "A,B")]
    public void OnItsSideAColumnOfIdsIsNoSample(string text, string names)
    {
        (string[] Names, Complex[] Values) table = Files.Read(_folder.Write("t.csv", text), transpose: true);
        Assert.Equal(names.Split(','), table.Names);
        Assert.Equal([1, 3, 2, 5], table.Values);
    }

    [Fact]
    public void ColumnsThatBeginEmptyAreToldApartByTheirLaterCells()
    {
        static object?[] Cells(int row) => row < 1005 ? [row % 7, null, null, null] : [row % 7, $"${row}", "ok", null];
        string path = _folder.Write("t.csv", Regression.Csv("a,price,note,never", 1010, Cells));
        Assert.Equal(["a", "price"], Files.Read(path, new ReadOptions { AllowMissing = true }).Names);
        Run.Owl("select", Run.Input("late-column.csv"), "--count", "1").AssertRefused("line 1012", "--missing", "--ignore");
    }

    [Fact]
    public void ALaterCellInAnotherUnitIsRefused() =>
        Files.AssertFault(_folder.Write("t.csv", Regression.Csv("a,b", 1002, row => [row % 7, row < 1001 ? "5 g" : "5 kg"])), "line 1003", "'5 kg'", "in 'g'");

    [Fact]
    public void WhatIsAssumedOfATargetsFileIsToldToo()
    {
        string targets = _folder.Write("targets.csv", "id,y\np,1\nq,4\nr,2\nTotal,7\n");
        Run run = Run.Ok("select", _folder.Write("t.csv", "id,a,b\np,1,5\nq,3,2\nr,2,9\n"), "--targets", targets, "--count", "1");
        Assert.Contains("targets.csv: left out line 5", run.Error);
    }

    [Fact]
    public void ABooleanTargetIsAClassLabel()
    {
        Run.Ok("select", Run.Input("booleans.csv"), "--targets", "on", "--count", "1", "--save", _folder["s.json"]);
        Assert.Equal(["True", "False"], SavedSelection.Load(_folder["s.json"]).Classes);
    }

    [Fact]
    public void EverySpreadsheetErrorIsAMissingValue()
    {
        string path = _folder.Write("t.csv", "a,b\n1,2\n#DIV/0!,#NAME?\n#NV,#WERT!\n3,4\n");
        Assert.Equal(4, Files.Read(path, new ReadOptions { AllowMissing = true }).Values.Count(Complex.IsNaN));
    }

    // An ordinary workbook, with these parts in place of its own.
    private string Workbook(params (string Name, string Xml)[] parts)
    {
        string path = _folder.Write("book.xlsx", Files.Xlsx(("data", "a\n1")));
        using ZipArchive zip = ZipFile.Open(path, ZipArchiveMode.Update);
        foreach ((string name, string xml) in parts)
        {
            zip.GetEntry(name)?.Delete();
            using var writer = new StreamWriter(zip.CreateEntry(name).Open());
            writer.Write(xml);
        }

        return path;
    }

    private void AssertRead(string text, int rows, string? notice, ReadOptions? options = null)
    {
        using var inputs = new Inputs(options ?? new ReadOptions());
        using Table table = inputs.Open(_folder.Write("t.csv", text));
        Assert.Equal(rows, table.ReadAll<double>(table.NumberColumns).Rows);
        Assert.Equal(notice is null ? 0 : 1, table.Notices.Count);
        Assert.All(table.Notices, given => Assert.Contains(notice!, given));
    }
}
