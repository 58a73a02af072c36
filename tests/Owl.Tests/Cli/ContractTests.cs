using Owl.IO;

namespace Owl.Tests.Cli;

public sealed class ContractTests : IDisposable
{
    private static readonly Planted<double> Problem = Planted<double>.Draw(1, m: 20, n: 40, s: 5, k: 6, rank: 4, noise: 0.02);

    private readonly TemporaryFolder _folder = new();
    private readonly string _a;
    private readonly string _y;

    public ContractTests()
    {
        MatrixFile.Write(_a = _folder["A.npy"], Problem.A);
        MatrixFile.Write(_y = _folder["Y.csv"], Problem.Y);
    }

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("Z.npy", "--noise", "0.02")]
    [InlineData("Z.csv", "--sigma", "0.0018")]
    [InlineData("Z.npy", "--alpha", "0.02")]
    [InlineData("Z.npy", "--count", "5")]
    public void RecoverPrintsTheContractAndWritesZ(string output, string option, string value)
    {
        Run run = Run.Ok("recover", _a, _y, option, value, "--out", _folder[output]);
        string[] keys = ["schemaVersion", "status", "method", "backend", "indices", "names", "residual", "relativeError", "objective", "iterations", "seconds"];
        Assert.Equal(keys, run.Json.EnumerateObject().Take(keys.Length).Select(property => property.Name));
        Assert.Equal(Problem.Support, run.Indices);
        double residual = Naive.Of(Problem.A).Times(Naive.Of(MatrixFile.Read<double>(_folder[output]))).Plus(Naive.Of(Problem.Y), -1).Norm();
        Naive.AssertClose(residual, run.Number("residual"), 1e-9);
        Naive.AssertClose(residual / Naive.Of(Problem.Y).Norm(), run.Number("relativeError"), 1e-9);
    }

    [Fact]
    public void APathStartsWhereZLeavesZeroAndAgreesWithSingleSolves()
    {
        Run run = Run.Ok("recover", _a, _y, "--path", "6", "--path-end", "0.1", "--plot", _folder["path.svg"], "--report", _folder["path.html"]);
        System.Text.Json.JsonElement[] path = [.. run.Json.GetProperty("path").EnumerateArray()];
        Complex[,] pulls = Naive.Of(Problem.A).H().Times(Naive.Of(Problem.Y));
        double largest = Enumerable.Range(0, Problem.A.Columns).Max(row => pulls.RowNorm(row));
        Assert.Equal((6, 0), (path.Length, path[0].GetProperty("indices").GetArrayLength()));
        Assert.All(path.Index(), point =>
        {
            double alpha = point.Item.GetProperty("alpha").GetDouble();
            Naive.AssertClose(largest * Math.Pow(0.1, point.Index / 5.0), alpha, 1e-12);
            Run single = Run.Ok("recover", _a, _y, "--method", "l21", "--alpha", point.Item.GetProperty("alpha").GetRawText(), "--optimality", "1e-12");
            Naive.AssertClose(single.Number("objective"), point.Item.GetProperty("objective").GetDouble(), 1e-6);
            Assert.InRange(single.Number("dualityGap"), 0, 1e-4);
        });
        Assert.Contains("The largest rows of Z", File.ReadAllText(_folder["path.svg"]));
    }

    [Fact]
    public void APathEndsWithItsTimeAndRefusesWhatItCannotUse()
    {
        Run late = Run.Owl("recover", _a, _y, "--path", "6", "--time-limit", "0", "--json");
        Assert.Equal((1, "out-of-time"), (late.Code, late.Text("status")));
        Assert.InRange(late.Json.GetProperty("path").GetArrayLength(), 1, 2);
        Run.Owl("recover", _a, _y, "--path", "6", "--noise", "1").AssertRefused("--noise and --path");
        Run.Owl("recover", _a, _y, "--path-end", "0.1").AssertRefused("needs --path");
        Run.Owl("recover", _a, _y, "--path", "6", "--method", "sbl").AssertRefused();
    }

    [Fact]
    public void ARecoveryShowsThatItIsWorkingOnATerminal()
    {
        Run run = Run.Owl(new global::Owl.Cli.Terminal(TextWriter.Null, TextWriter.Null, true, true, default), "recover", _a, _y, "--json");
        Assert.Equal(Problem.Support, run.Indices);
        Assert.Contains("solving", run.Error);
    }

    [Theory]
    [InlineData("owl-paper")]
    [InlineData("l21")]
    public void SelectNamesTenWisconsinFeaturesWithTheirTrueError(string method)
    {
        Run run = Run.Ok("select", Run.Wisconsin, "--count", "10", "--method", method);
        string[][] lines = [.. File.ReadLines(Run.Wisconsin).Select(line => line.Split(','))];
        Complex[,] data = Naive.Build(569, 30, (i, j) => double.Parse(lines[i + 1][j], System.Globalization.CultureInfo.InvariantCulture)).Standardized();
        Assert.Equal(10, run.Indices.Distinct().Count());
        Assert.Equal(run.Indices.Select(index => lines[0][index]), run.Names);
        Naive.AssertClose(data.Columns(run.Indices).Misfit(data) / data.Norm(), run.Number("relativeError"), 1e-9);
        Assert.InRange(run.Number("relativeError"), 0.2201, method == "l21" ? 0.4 : 0.29);
        Assert.Contains("'diagnosis'", run.Error);
    }

    [Fact]
    public void SelectMeetsAToleranceAndSaysThatItStandardised()
    {
        Assert.InRange(Run.Ok("select", Run.Wisconsin, "--tolerance", "0.3", "--method", "owl-paper").Number("relativeError"), 0.2, 0.3);
        Assert.Contains("unit variance", Run.Owl("select", Run.Wisconsin, "--count", "2").Out);
    }

    [Fact]
    public void RecoverTakesWhatIsKnownOfTheRowsAndSaysHowItFoundThem()
    {
        Run run = Run.Ok("recover", _a, _y);
        Assert.Equal(Problem.Support, run.Indices);
        Assert.Equal(("auto", "greedy", true), (run.Text("method"), run.Text("route"), run.Json.GetProperty("certified").GetBoolean()));
        int other = Enumerable.Range(0, 40).Except(Problem.Support).First();
        int[] forced = Run.Ok("recover", _a, _y, "--count", "5", "--keep", $"{other}", "--exclude", $"{Problem.Support[0]},{Problem.Support[1]}").Indices;
        Assert.Contains(other, forced);
        Assert.Empty(forced.Intersect(Problem.Support[..2]));
    }

    [Theory]
    [InlineData(",")]
    [InlineData("\n")]
    public void VariancesWhitenASparseAWithoutFillingItIn(string separator)
    {
        // Filled in, this A would take 32 GB. Its first column reads three sensors, and each other one reads two of the rest.
        const int M = 20_000, N = 200_000;
        IEnumerable<string> others = Enumerable.Range(2, N - 1).Select(j => $"{4 + (j % 9973)} {j} 1\n{10_000 + (j % 9967)} {j} 1\n");
        string a = _folder.Write("A.mtx", $"%%MatrixMarket matrix coordinate real general\n{M} {N} {(2 * N) + 1}\n1 1 1\n2 1 1\n3 1 1\n{string.Concat(others)}");
        string y = _folder.Write("y.csv", "1\n2\n4\n" + string.Concat(Enumerable.Repeat("0\n", M - 3)));
        string variances = _folder.Write("variances.csv", string.Join(separator, ["1", "2", "4", .. Enumerable.Repeat("1", M - 3)]) + "\n");
        Run run = Run.Ok("recover", a, y, "--noise-covariance", variances, "--count", "1", "--plain");

        // The mean of the three readings, each weighed by its precision.
        Assert.Equal([0], run.Indices);
        Naive.AssertClose(3 / 1.75, run.Json.GetProperty("rowNorms")[0].GetDouble(), 1e-9);
    }

    [Fact]
    public void IndicesCountSkippedColumns() =>
        Assert.Equal([1, 3], Run.Ok("select", _folder.Write("t.csv", "name,a,kind,b\nx,1,u,5\ny,2,v,3\nz,4,w,9\n"), "--count", "2").Indices.Order());

    [Fact]
    public void AnUnfinishedSolveGivesItsBestAndExitCodeOne()
    {
        Run run = Run.Owl("recover", _a, _y, "--alpha", "0.001", "--max-iterations", "2", "--json");
        Assert.Equal((1, "iteration-limit"), (run.Code, run.Text("status")));
        Assert.NotEmpty(run.Indices);
    }

    [Fact]
    public void AnInterruptedSolveGivesExitCode130()
    {
        Run run = Run.Owl(new Owl.Cli.Terminal(TextWriter.Null, TextWriter.Null, false, false, new CancellationToken(canceled: true)), "recover", _a, _y, "--method", "owl-paper", "--json");
        Assert.Equal((130, "cancelled"), (run.Code, run.Text("status")));
    }

    [Fact]
    public void BadInputGivesOneClearMessage()
    {
        Run.Owl("recover", _a, _folder.Write("short.csv", "1,2\n3,4\n")).AssertRefused("20 rows", "has 2");
        Run.Owl("recover", _folder.Write("nan.csv", "1,2\n3,NaN\n5,6\n"), _y).AssertRefused("nan.csv", "line 2, column 2");
        MatrixFile.Write(_folder["nan.npy"], new Matrix<double>(new[] { 1, 2, double.NaN, 4 }, 2, 2));
        Run.Owl("recover", _folder["nan.npy"], _y).AssertRefused("nan.npy", "row 1, column 0");
        Run.Owl("recover", _a, _folder["absent.csv"]).AssertRefused("absent.csv", "no such file");
        Run.Owl("recover", _a, _y, "--nois", "1").AssertRefused("--nois");
        Run.Owl("recover", _a, _y, "--noise", "-1").AssertRefused("--noise", "at least 0");
        Run.Owl("recover", _a, _y, "--noise", "0,1").AssertRefused("--noise");
        Run.Owl("recover", _a, _y, "--noise", "1", "--alpha", "1").AssertRefused("--noise", "--alpha");
        Run.Owl("recover", _a, _y, "--sum-to-one").AssertRefused("only for a non-negative");
        Run.Owl("recover", _a, _y, "--posterior", "--path", "3").AssertRefused("posterior", "no path");
        Run.Owl("select", Run.Wisconsin, "--ridge", "-1").AssertRefused("--ridge", "auto or a number of at least 0");
        Run.Owl("cur", Run.Wisconsin, "--rows", "3").AssertRefused("--columns");
        Run.Owl("recover", _a, _y, "--method", "magic").AssertRefused("magic", "owl-paper");
        Run.Owl("recover", _a, _y, "--out", _a).AssertRefused("will not be overwritten");
        Run.Owl("select", Run.Wisconsin, "--count", "31").AssertRefused("31", "30");
        Run.Owl("select", Run.Wisconsin, "--count", "3", "--tolerance", "0.5").AssertRefused("count", "tolerance");
    }

    [Fact]
    public void InfoListsThePlacesTried()
    {
        Run run = Run.Ok("info");
        Assert.Equal(Backend.Probe().Select(probe => probe.Place), run.Json.GetProperty("search").EnumerateArray().Select(probe => probe.GetProperty("place").GetString()));
        Assert.Contains("managed", Run.Owl("info").Out);
    }
}
