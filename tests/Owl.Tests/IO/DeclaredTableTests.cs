using System.Text;
using Owl.IO;

namespace Owl.Tests.IO;

/// <summary>ARFF and GEO's series matrices.</summary>
public sealed class DeclaredTableTests : IDisposable
{
    private const string Header = "% made up\n@RELATION 'a trial'\n@attribute 'a b' NUMERIC\n@attribute on {0, 1}\n@attribute kind{'x, y',\"it's\",3}\n"
        + "@attribute note string\n@attribute day date \"yyyy-MM-dd\"\n@attribute n integer % a count\n@data\n";

    private const string Dense = "1.5, 0, 'x, y', 'it\\'s {5%}', 2020-01-01, 7\n\n% a comment\n0\t1\t3\t#1\t?\t-2 % another\n0,0,'x, y',?,?,0\n";
    private const string Sparse = "{0 1.5, 3 'it\\'s', 5 7}\n{1 1,2 3,5 -2}, {1}\n{}\n";
    private const string Series =
        "!Series_title\t\"A 5\" dish\t\"open\n!series_matrix_table_begin\n\"ID_REF\"\t\"GSM1\"\t\"GSM2\"\n7892\t1.5\t2\n7893\t3\t4.5\n";

    private const string End = "!series_matrix_table_end\n";

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(Dense)]
    [InlineData(Sparse)]
    public void DenseAndSparseRowsReadAlike(string rows)
    {
        string pagesOfComments = string.Concat(Enumerable.Repeat("% A line of the data's history.\n\n", 2000));
        using var inputs = new Inputs(new ReadOptions());
        using Table table = inputs.Open(_folder.Write("t", Files.Compress(Encoding.UTF8.GetBytes(pagesOfComments + Header + rows))));
        Assert.Equal(["a b", "on", "n"], table.NumberColumns.Select(table.Name));
        Assert.Equal([1, 2, 3, 4], Enumerable.Range(0, table.Width).Where(table.HoldsClasses));
        LabelBook kinds = table.ReadAsLabels(2);
        Assert.Equal([1.5, 0, 0, 7, 0, 1, 1, -2, 0, 0, 0, 0], table.ReadAll<double>([0, 1, 2, 5]).Values.ToArray());
        Assert.Equal(["x, y", "3"], kinds.Labels);
    }

    [Fact]
    public void WeightsInBracesAreUsedOrRefused()
    {
        const string Head = "@relation r\n@attribute x real\n@attribute y real\n@data\n";
        string weighted = _folder.Write("w.arff", Head + "1,2,{3}\n{0 2, 1 7}, {2}\n4,3\n");
        string repeated = _folder.Write("r.arff", Head + "1,2\n1,2\n1,2\n2,7\n2,7\n4,3\n");
        string[] goal = ["--targets", "y", "--count", "1", "--ridge", "0"];
        Run.Owl(["select", weighted, .. goal]).AssertRefused("line 5", "--weights braces");
        Run run = Run.Ok(["select", weighted, .. goal, "--weights", "braces", "--save", _folder["s.json"]]);
        Assert.Equal(Run.Ok(["select", repeated, .. goal]).Number("relativeError"), run.Number("relativeError"), 12);
        Assert.Equal("x\n1\n2\n4\n", Run.Owl("apply", _folder["s.json"], weighted).Out);
    }

    [Fact]
    public void OnlyABareQuestionMarkIsMissing()
    {
        using var inputs = new Inputs(new ReadOptions { AllowMissing = true });
        using Table table = inputs.Open(_folder.Write("t.arff", "@relation r\n@attribute k {NA,nan,'?',''}\n@data\nNA\nnan\n'?'\n''\n?\n"));
        LabelBook levels = table.ReadAsLabels(0);
        Assert.Equal([0, 1, 2, 3, double.NaN], table.ReadAll<double>([0]).Values.ToArray());
        Assert.Equal(["NA", "nan", "?", ""], levels.Labels);
    }

    [Fact]
    public void AProbeNumberIsAName()
    {
        (string[] names, Complex[] values) = Files.Read(_folder.Write("t.txt", Series + End), transpose: true);
        Assert.Equal(["7892", "7893"], names);
        Assert.Equal([1.5, 3, 2, 4.5], values);
        Assert.Contains("--transpose", Run.Ok("select", _folder["t.txt"], "--count", "1").Error);
    }

    [Theory]
    [InlineData(Header + "1,0,3,a,?\n", "line 10 has 5 value(s)")]
    [InlineData(Header + "?,0,3,a,?,1\n", "line 10, column 1 (a b): a value is missing")]
    [InlineData(Header + "1,0,z,a,?,1\n", "'z' is not a declared level of 'kind'")]
    [InlineData(Header + "1,0,3,'a,?,1\n", "line 10 has a quote")]
    [InlineData(Header + "{2000000000 1}\n", "not an index from 0 to 5")]
    [InlineData(Header + "{0 1, 0 2}\n", "twice")]
    [InlineData(Header + "{0 1, 5\n", "between braces")]
    [InlineData("@relation r\n@attribute bag relational\n", "'relational'")]
    [InlineData("@relation r\n@attribute a real\n", "no @data")]
    [InlineData(Series, "cut short")]
    [InlineData(Series + End + Series + End, "second table")]
    [InlineData("!Series_title\t\"x\"\n!series_matrix_table_begin\n\"ID_REF\"\t\"GSM1\"\t\"GSM2\"\n" + End, "holds no values")]
    public void DamageIsRefusedWithItsCause(string text, string cause) => Files.AssertFault(_folder.Write("t.txt", text), cause);

    [Fact]
    public void DamagedTextIsReadOrRefusedAndNeverCrashes()
    {
        string[] seeds =
        [
            Header + Dense, Header + Sparse, Series + End, "k,a,b\n\"2\\\" x\",$1,5%\n\"y\nz\",($2),6%\nw\",$4,1%\nTotal,$3,12%\n",
            "Scans,3\n,G,,H\nid,x,y,x\n,m,1,s\n1,True,2 kg,3,\n2,False,4 kg,(5),\n", "fat 900 903 904\n1 2 3 4\n5 1 2 1\n2 2 1 3\n\"3\" 1 1 2\n",
        ];
        const string Marks = "\n\"',\t; {}%?@!\\()$.019-#";
        (var random, int trials, int refused) = (new Random(1), Cases.FuzzTrials(600), 0);
        for (int trial = 0; trial < trials; trial++)
        {
            var text = new StringBuilder(seeds[trial % seeds.Length]);
            for (int edits = 1 + random.Next(3); edits > 0 && text.Length > 0; edits--)
            {
                int at = random.Next(text.Length);
                text.Remove(at, random.Next(20) == 0 ? text.Length - at : random.Next(2));
                text.Insert(at, random.Next(6) == 0 ? "" : Marks[random.Next(Marks.Length)].ToString());
            }

            Exception? failure = Record.Exception(() => ReadFinite(text.ToString(), transpose: random.Next(4) == 0));
            refused += failure is null ? 0 : 1;

            // A parser's slip would be wrapped as a fault, so look inside it too.
            if (failure is not (null or InvalidDataException { InnerException: null }))
            {
                Assert.Fail($"Trial {trial}:\n{text}\n{failure}");
            }
        }

        Assert.InRange(refused, trials / 10, 9 * trials / 10);
    }

    private static void ReadFinite(string text, bool transpose)
    {
        using var inputs = new Inputs(new ReadOptions(), () => new MemoryStream(Encoding.UTF8.GetBytes(text)));
        using Table table = inputs.Open("-", transpose);
        Assert.All(table.ReadAll<Complex>(table.NumberColumns).Values.ToArray(), value => Assert.True(Complex.IsFinite(value)));
    }
}
