using Owl.IO;

namespace Owl.Tests.Cli;

public sealed class FindingsTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void BadSensorsAreNamedEverywhereAndPlainIgnoresThem()
    {
        FieldProblem<double> problem = Field.Faults<double>(1, m: 40, n: 100, s: 4, k: 30, badSensors: 2);
        string[] job = Job(problem);
        Run run = Run.Ok([.. job, "--report", _folder["fit.html"]]);
        Assert.True(problem.IsRight(run.Indices));
        Assert.Equal("[0,1]", run.Json.GetProperty("discountedSensors").GetRawText());
        Assert.Equal((40, 4), (run.Json.GetProperty("sensorNoise").GetArrayLength(), run.Json.GetProperty("rowWorth").GetArrayLength()));
        Assert.Contains("differs by sensor", Assert.Single(run.Notices));
        Assert.All(["Discounted sensors", "Noise of each sensor", "Worth of each row"], text => Assert.Contains(text, File.ReadAllText(_folder["fit.html"])));
        Assert.False(Run.Owl([.. job, "--plain", "--json"]).Json.GetProperty("weighsSensors").GetBoolean());
    }

    [Fact]
    public void AnErrorInAIsReported()
    {
        Run run = Run.Ok(Job(Field.Directions(1, gainError: 0.05)));
        Assert.Equal("inexact-model", run.Text("doubt"));
        Assert.InRange(run.Number("modelErrorShare"), 0.02, run.Number("relativeError"));
        Assert.Contains("error in A", Assert.Single(run.Notices));
    }

    [Fact]
    public void ARoughlySparseSignalIsPointedToThePosterior()
    {
        var random = new Random(1);
        Matrix<double> a = random.Gaussian<double>(40, 100), x = Field.Build(100, 4, (i, _) => random.Normal() * Math.Pow(i + 1, -0.8));
        string[] job = Job(new FieldProblem<double>(a, Field.Product(a, x), []));
        Assert.Contains(Run.Owl([.. job, "--json"]).Notices, notice => notice.Contains("--posterior", StringComparison.Ordinal));
        Assert.Equal(100, Run.Ok([.. job, "--posterior"]).Indices.Length);
        Run.Owl([.. job, "--posterior", "--count", "3"]).AssertRefused("posterior", "no count");
    }

    private string[] Job<T>(FieldProblem<T> problem)
        where T : unmanaged, INumberBase<T>
    {
        MatrixFile.Write(_folder["A.npy"], problem.A);
        MatrixFile.Write(_folder["Y.npy"], problem.Y);
        return ["recover", _folder["A.npy"], _folder["Y.npy"]];
    }
}
