using System.Text;
using Owl.IO;
using static Owl.Tests.Support.Files;

namespace Owl.Tests.IO;

/// <summary>Matrix Market, libsvm and SciPy's .npz, and the table that they all open as.</summary>
public sealed class SparseFileTests : IDisposable
{
    private const string General = "%%MatrixMarket matrix coordinate real general\n";

    // Four rows of three.
    private static readonly Complex[] Values = [1, 0, 2, 0, 0, 0, 0, 3, 0, 4, 0, 5];

    private readonly TemporaryFolder _folder = new();

    public static TheoryData<string> Layouts => ["rows", "columns"];

    public static byte[] Scipy(string format, string shape, params (string Name, byte[] Bytes)[] arrays) => Zip(
    [
        ("format.npy", Npy("|S3", "", Encoding.ASCII.GetBytes(format))),
        ("shape.npy", Npy("<i8", "2,", Bytes([.. shape.Split('x').Select(long.Parse)]))),
        .. arrays.Select(array => (array.Name + ".npy", array.Bytes)),
    ]);

    public static byte[] Integers(params int[] values) => Npy("<i4", $"{values.Length},", Bytes(values));

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("coordinate.mtx", 2, 4, 0.4721)]
    [InlineData("table.libsvm", 2, 4, 0.6162)]
    [InlineData("scipy-sparse.npz", 1, 3, 0.7676)]
    [InlineData("logical-sparse.mat", 1, 3, 0.5977)]
    public void SparseFilesAreReadAsWhatTheyAre(string file, int first, int second, double error)
    {
        Run run = Run.Ok("select", Run.Input(file), "--count", "2");
        Assert.Equal([first, second], run.Indices.Order());
        Assert.Equal(error, run.Number("relativeError"), 4);
        using var inputs = new Inputs(new ReadOptions());
        using Table table = inputs.Open(Run.Input(file));
        Assert.Equal(table.NumberColumns.Length, table.Sparse!.Columns);
    }

    [Theory]
    [InlineData("coordinate real general\n% note\n\n2 2 5\n2 2 1\n1 2 2.5D0\n2 2 3\n1 1 0\n2.0e0 1 -1", "0 2.5 -1 4")]
    [InlineData("COORDINATE Pattern General\r2 2 2\r1 2\r2 1\r", "0 1 1 0")]
    [InlineData("coordinate integer symmetric\r\n2 2 2\r\n1 1 7\r\n2 1 3\r\n", "7 3 3 0")]
    [InlineData("coordinate real symmetric\n2 2 1\n1 2 3\n", "0 3 3 0")]
    [InlineData("coordinate real skew-symmetric\n2 2 1\n2 1 3\n", "0 -3 3 0")]
    [InlineData("coordinate complex hermitian\n2 2 2\n1 1 1 0\n2 1 0 3\n", "1 -3i 3i 0")]
    [InlineData("coordinate real general\n1 2 0\n", "0 0")]
    [InlineData("array real general\n2 2\n1\n3\n2\n4\n", "1 2 3 4")]
    [InlineData("array integer symmetric\n2 2\n1\n2\n3\n", "1 2 2 3")]
    [InlineData("array real skew-symmetric\n2 2\n5\n", "0 -5 5 0")]
    [InlineData("array complex hermitian\n2 2\n1 0\n0 2\n3 0\n", "1 -2i 2i 3")]
    public void MatrixMarketIsReadInEveryKind(string text, string cells)
    {
        static Complex Cell(string cell) =>
            cell is [.., 'i'] ? new Complex(0, Cell(cell[..^1]).Real) : double.Parse(cell, System.Globalization.CultureInfo.InvariantCulture);
        text = "%%MatrixMarket matrix " + text;
        byte[][] forms = [Encoding.UTF8.GetBytes(text), Compress(Encoding.UTF8.GetBytes(text)), [0xFF, 0xFE, .. Encoding.Unicode.GetBytes(text)]];
        Assert.All(forms, bytes => Assert.Equal(cells.Split(' ').Select(Cell), Read(_folder.Write("m", bytes)).Values));
    }

    [Theory]
    [InlineData(General + "2 2 1\n3 1 1\n", "line 3: the row is '3', but must be from 1 to 2")]
    [InlineData(General + "2 2 1\n1 0 1\n", "line 3: the column is '0'")]
    [InlineData(General + "2 2 1\n1 1 1,5\n", "line 3: '1,5' is not a number")]
    [InlineData(General + "2 2 1\n1 1 1 2\n", "line 3: '2' is more")]
    [InlineData(General + "2 2 2\n1 1 1\n", "promises 2 entries, but only 1 follow")]
    [InlineData(General + "2 2 1\n1 1 1\n2 2 1\n", "line 4: the file goes on")]
    [InlineData(General + "2 2 1\n2 1 -inf\n", "row 1, column 0 (counting from 0): the value is infinite")]
    [InlineData(General + "2 2 1\n1 2 nan\n", "row 0, column 1 (counting from 0): a value is missing")]
    [InlineData("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n", "line 4: there are entries on both sides")]
    [InlineData("%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n1 1 1\n", "only zeros on its diagonal")]
    [InlineData("%%MatrixMarket vector coordinate real general\n2 1\n1 1\n", "begins with '%%MatrixMarket matrix'")]
    [InlineData("1 1:1\n1,3 2:1\n", "line 2: the row begins with '1,3', not with one label. Multi-label")]
    [InlineData(" 1:1\n1 2:1\n", "line 1: the row begins with '1:1'")]
    [InlineData("1 1:1\n1 -2:1\n", "line 2: '-2:1' is not an index")]
    [InlineData("1 1:1,5 2:1 3:1\n", "line 1: '1,5' is not a number")]
    public void FaultsInTextSayWhere(string text, string message) => AssertFault(_folder.Write("bad", text), message);

    [Fact]
    public void PromisesAreRefusedBeforeMemoryIsTaken()
    {
        (string, byte[])[] entry = [("data", Integers(1)), ("row", Integers(0)), ("col", Integers(0))];
        byte[][] matlabEntry = [MatElement(5, Bytes(0)), MatElement(5, Bytes(0, 1)), MatElement(9, Bytes(1.0))];
        (byte[] Bytes, string Message)[] files =
        [
            (Encoding.UTF8.GetBytes(General + "2000000000 2 1\n1 1 1\n"), "declares 2000000000 rows"),
            (Encoding.UTF8.GetBytes(General + "2 2000000000 1\n1 1 1\n"), "2000000000 columns"),
            (Encoding.UTF8.GetBytes(General + "2 2 2000000000\n1 1 1\n"), "promises 2000000000 entries"),
            ("%%MatrixMarket matrix array real general\n16000 16000\n1\n"u8.ToArray(), "promises 256000000 entries"),
            ("1 2000000000:1\n"u8.ToArray(), "past the limit"),
            (Scipy("coo", "2000000000x2", entry), "declares 2000000000 rows"),
            (Scipy("coo", "2x2000000000", entry), "2000000000 columns"),
            (Scipy("coo", "2x2", ("data", Npy("<f8", "2000000000,", Bytes(1.0)))), "promises"),
            (Mat(MatVariable("X", 5, 2_000_000_000, 1, matlabEntry)), "declares 2000000000 rows"),
            ([.. Bytes(0, 2_000_000_000, 2_000_000_000, 0, 2), .. "X\0"u8, .. Bytes(1.0)], "promises"),
        ];
        long before = GC.GetAllocatedBytesForCurrentThread();
        Assert.All(files, file => AssertFault(_folder.Write("big", file.Bytes), file.Message));
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 16 << 20);
    }

    [Theory]
    [InlineData("# made up\n+1 3:2 1:1 # 7:7\n-1\n\n-1 2:1 2:2 3:0\n1\t1:4 3:5", "1 2 3")]
    [InlineData("1 0:1 2:2\r\n-1\r\n-1 1:3\r\n1 0:4 2:5\r\n", "0 1 2")]
    [InlineData("1 qid:1 1:1 3:2\n-1 qid:1\n-1 qid:2 2:3\n1 qid:2 1:4 3:5\n", "1 2 3")]
    public void LibsvmColumnsAreNamedByTheirIndices(string text, string names)
    {
        string path = _folder.Write("t", text);
        Assert.Equal(names.Split(' '), Read(path).Names);
        Assert.Equal(Values, Read(path).Values);
        using var inputs = new Inputs(new ReadOptions());
        using Table table = inputs.Open(path);
        Assert.Equal(("label", 1), (table.Name(0), table.Sparse!.FirstColumn));
        Assert.Equal([1, -1, -1, 1], table.ReadAll<double>([0]).Values.ToArray());
    }

    [Fact]
    public void LibsvmsLabelIsATargetButNeverAFeature()
    {
        string path = Run.Input("table.libsvm");
        Run all = Run.Ok("select", path, "--count", "4");
        Assert.Equal(["1", "2", "3", "4"], all.Names.Order());
        Assert.Contains("--targets label", Assert.Single(all.Notices));
        Run supervised = Run.Ok("select", path, "--count", "1", "--targets", "label", "--save", _folder["s.json"]);
        Assert.Equal(["2"], supervised.Names);
        Assert.DoesNotContain(supervised.Notices, notice => notice.Contains("--targets label", StringComparison.Ordinal));
        Assert.Equal(0, Run.Owl("apply", _folder["s.json"], path).Code);
    }

    [Fact]
    public void TimesOfDayAreNotTakenForLibsvm()
    {
        Assert.Equal([5, 6, 7, 8], Read(_folder.Write("dates.csv", "2020-01-01 12:30,5,6\n2020-01-02 13:45,7,8\n")).Values);
        string times = _folder.Write("times.txt", "1.5 12:30\n2.5 13:45\n4 14:10\n");
        AssertFault(times, "--separator", "'#'");
        Assert.Equal(["1", "2"], Read(_folder.Write("pairs.txt", "#\n1 1:30\n0 2:45\n")).Names);
        Assert.Equal([1.5, 2.5, 4], Read(times, new ReadOptions { Separator = ' ' }).Values);
    }

    [Fact]
    public void ScipyIsReadInEveryFormat()
    {
        byte[] Wide(params long[] values) => Npy("<i8", $"{values.Length},", Bytes(values));
        byte[] bigEndian = Npy(">i2", "5,", [0, 1, 0, 4, 0, 3, 0, 2, 0, 5]), blocks = Npy("<i4", "2, 2, 3", Bytes(1, 0, 2, 0, 0, 0, 0, 3, 0, 4, 0, 5));
        byte[][] files =
        [
            Scipy("csr", "4x3", ("data", Integers(2, 1, 0, 1, 2, 4, 5)), ("indices", Wide(2, 0, 1, 1, 1, 0, 2)), ("indptr", Wide(0, 2, 3, 5, 7))),
            Scipy("csc", "4x3", ("data", bigEndian), ("indices", Integers(0, 3, 2, 0, 3)), ("indptr", Integers(0, 2, 3, 5))),
            Scipy("coo", "4x3", ("data", Npy("<f4", "5,", Bytes(5f, 1, 3, 4, 2))), ("row", Integers(3, 0, 2, 3, 0)), ("col", Integers(2, 0, 1, 0, 2))),
            Scipy("coo", "4x3", ("data", Integers(1, 2, 3, 4, 5)), ("coords", Npy("<i4", "2, 5", Bytes(0, 0, 2, 3, 3, 0, 2, 1, 0, 2)))),
            Scipy("bsr", "4x3", ("data", blocks), ("indices", Integers(0, 0)), ("indptr", Integers(0, 1, 2))),
            Scipy("dia", "4x3", ("data", Npy("<i4", "4, 3", Bytes(4, 9, 9, 0, 3, 5, 1, 0, 0, 9, 9, 2))), ("offsets", Integers(-3, -1, 0, 2))),
        ];
        Assert.All(files, bytes => Assert.Equal(Values, Read(_folder.Write("m.npz", bytes)).Values));
        Assert.Equal([-3, -1, 0, 2], Read(_folder["m.npz:offsets"]).Values);
        byte[] complex = Scipy("coo", "1x2", ("data", Npy("<c8", "1,", Bytes(1f, 2))), ("row", Integers(0)), ("col", Integers(1)));
        Assert.Equal([0, new(1, 2)], Read(_folder.Write("c.npz", complex)).Values);
        Assert.Throws<InvalidDataException>(() => MatrixFile.ReadSparse<double>(_folder["c.npz"]));
    }

    [Fact]
    public void FaultsInScipysArraysSayWhere()
    {
        string Rows(byte[] indices, params int[] starts) =>
            _folder.Write("m.npz", Scipy("csr", "2x3", ("data", Integers(1, 1)), ("indices", indices), ("indptr", Integers(starts))));
        AssertFault(Rows(Integers(0, 3), 0, 1, 2), "row 1, column 3 (counting from 0) lies outside the 2×3 matrix");
        AssertFault(Rows(Integers(-1, 0), 0, 1, 2), "row 0, column -1");
        AssertFault(Rows(Npy("<i8", "2,", Bytes(0, 1L << 32)), 0, 1, 2), "number 1 (counting from 0) of its indices is 4294967296");
        AssertFault(Rows(Integers(0, 1), 0, 3, 2), "row 1 (counting from 0) ends before it starts");
        AssertFault(Rows(Integers(0, 1), 0, 1, 3), "stores 2");
        AssertFault(Rows(Integers(0, 1), 0, 2), "2 rows need 3 starts");
        AssertFault(_folder.Write("l.npz", Scipy("lil", "1x1", ("data", Integers(1)))), "'lil'");
    }

    [Theory]
    [MemberData(nameof(Layouts))]
    public void AnyColumnsAreReadInChunksOfAnySize(string layout)
    {
        using var inputs = new Inputs(new ReadOptions());
        using Table table = inputs.Open(Stored(layout));
        Assert.Equal(layout == "rows" ? SparseLayout.ByRows : SparseLayout.ByColumns, table.Sparse!.As<double>().Layout);
        var chunk = new Complex[9];
        Assert.Equal(3, table.Read<Complex>([2, 1, 2], chunk));
        Assert.Equal([2, 0, 2, 0, 0, 0, 0, 3, 0], chunk);
        Assert.Equal(1, table.Read<Complex>([2, 0], chunk));
        Assert.Equal([5, 4], chunk[..2]);
        Assert.Equal(0, table.Read<Complex>([0], chunk));
    }

    [Theory]
    [MemberData(nameof(Layouts))]
    public void ATransposedOrRestrictedTableStaysSparse(string layout)
    {
        using var inputs = new Inputs(new ReadOptions());
        using Table turned = inputs.Open(Stored(layout), transpose: true);
        Assert.Equal((3, 4), (turned.Sparse!.Rows, turned.Sparse.Columns));
        Assert.Equal([1, 0, 0, 4, 0, 0, 3, 0, 2, 0, 0, 5], turned.ReadAll<double>(turned.NumberColumns).Values.ToArray());

        using Table half = inputs.Open(Stored(layout));
        Assert.True(half.TryRestrict(1, 2));
        Assert.Equal((2, 3), (half.Sparse!.Rows, half.Sparse.As<float>().Entries));
        Assert.Equal([0, 3, 0, 4, 0, 5], half.ReadAll<double>(half.NumberColumns).Values.ToArray());
    }

    [Fact]
    public void AStoredNaNIsAMissingValue()
    {
        string path = _folder.Write("gap", General + "2 2 1\n1 2 NaN\n");
        Assert.Equal([0, double.NaN, 0, 0], Read(path, new ReadOptions { AllowMissing = true }).Values.Select(value => value.Real));
    }

    [Fact]
    public void ReadSparseTakesAnyFormatAndNoZeros()
    {
        string libsvm = _folder.Write("t.svm", "7 1:1 3:2\n7 2:0\n7 2:3\n7 1:4 3:5\n");
        string[] paths = [Stored("rows"), libsvm, _folder.Write("t.csv", "a,b,c\n1,0,2\n0,0,0\n0,3,0\n4,0,5\n")];
        foreach (string path in paths)
        {
            SparseMatrix<float> matrix = MatrixFile.ReadSparse<float>(path);
            Assert.Equal((4, 3, SparseLayout.ByRows), (matrix.Rows, matrix.Columns, matrix.Span.Layout));
            Assert.Equal([0, 2, 2, 3, 5], matrix.Span.Starts.ToArray());
            Assert.Equal([0, 2, 1, 0, 2], matrix.Span.Indices.ToArray());
            Assert.Equal([1, 2, 3, 4, 5], matrix.Span.Values.ToArray());
            Assert.Equal(Values, MatrixFile.Read<Complex>(path).Values.ToArray());
        }
    }

    [Theory]
    [InlineData("mtx")]
    [InlineData("libsvm")]
    public void OpeningTakesAFewBytesForEachEntry(string format)
    {
        const int Rows = 200, Columns = 100_000, InARow = 250, MostBytesForAnEntry = 50;
        IEnumerable<int> rows = Enumerable.Range(1, Rows), columns = Enumerable.Range(1, InARow).Select(step => step * (Columns / InARow));
        string text = format == "mtx"
            ? $"{General}{Rows} {Columns} {Rows * InARow}\n{string.Concat(rows.SelectMany(row => columns.Select(column => $"{row} {column} 0.5\n")))}"
            : string.Concat(rows.Select(row => $"{row} {string.Join(' ', columns.Select(column => $"{column}:0.5"))}\n"));
        string path = _folder.Write("wide", text);
        long before = GC.GetAllocatedBytesForCurrentThread();
        SparseMatrix<double> matrix = MatrixFile.ReadSparse<double>(path);
        long taken = GC.GetAllocatedBytesForCurrentThread() - before;
        Assert.Equal((Rows, Columns, Rows * InARow), (matrix.Rows, matrix.Columns, matrix.Span.Values.Length));
        Assert.InRange(taken, 0, MostBytesForAnEntry * ((Rows * InARow) + Columns));
    }

    private string Stored(string layout) =>
        _folder.Write(layout, General + "4 3 5\n" + (layout == "rows" ? "1 1 1\n1 3 2\n3 2 3\n4 1 4\n4 3 5\n" : "1 1 1\n4 1 4\n3 2 3\n1 3 2\n4 3 5\n"));
}
