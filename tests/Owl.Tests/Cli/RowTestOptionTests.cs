using Owl.IO;

namespace Owl.Tests.Cli;

/// <summary>The flags that say what is known of the noise and the columns.</summary>
public sealed class RowTestOptionTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(161, 1)]
    [InlineData(1, 161)]
    public void PositionsOfOneCoordinateAreAListEitherWayUp(int rows, int columns)
    {
        string[] job = [.. Job(Scenes.LineArray(1, [-30.3, 5.6], 20, isOnGrid: true)), "--positions", Save("angles.csv", new Matrix<double>(Scenes.Angles().Values, rows, columns))];
        Assert.Equal([-30.3, 5.6], Run.Ok(job).Json.GetProperty("positions").EnumerateArray().Select(angle => Math.Round(angle.GetDouble(), 1)));
        Assert.Matches(@"position\n +50 .* -30\.[23]", Run.Owl(job).Out);
        Assert.Contains("those of the columns themselves", Run.Owl([.. job, "--method", "l21", "--alpha", "1"]).Error);
    }

    [Fact]
    public void PositionsOfSeveralCoordinatesAreARowEach()
    {
        (FieldProblem<Complex> problem, Matrix<double> positions, Matrix<double> sources) = Scenes.NearField(1, 2, 15, sources: 1);
        Run run = Run.Ok([.. Job(problem), "--positions", Save("places.npy", positions)]);
        double[] found = [.. Assert.Single(run.Json.GetProperty("positions").EnumerateArray()).EnumerateArray().Select(coordinate => coordinate.GetDouble())];
        Assert.Equal(sources.Values.ToArray(), found, (first, second) => Math.Abs(first - second) < 0.005);
    }

    [Fact]
    public void ASigmaForEachSensorIsTheirCovariance()
    {
        FieldProblem<double> clean = Scenes.Gaussian(1, sigma: 0);
        Matrix<double> levels = Field.Build(60, 1, (i, _) => i % 2 == 0 ? 0.05 : 5), noise = Draws.Seeded(2).Gaussian<double>(60, 40);
        string[] job = Job(clean with { Y = Field.Build(60, 40, (i, k) => clean.Y[i, k] + (levels[i, 0] * noise[i, k])) });
        string file = Save("sigma.csv", levels), variances = Save("variances.csv", Field.Build(60, 1, (i, _) => levels[i, 0] * levels[i, 0]));
        Run run = Run.Ok([.. job, "--sigma", file, "--count", "5"]);
        Assert.True(clean.IsRight(run.Indices));
        Assert.Equal(Run.Ok([.. job, "--noise-covariance", variances, "--sigma", "1", "--count", "5"]).Number("residual"), run.Number("residual"), 1e-9);

        Assert.Contains("cannot be used together", Run.Owl([.. job, "--sigma", file, "--noise-covariance", variances]).Error);
        Assert.Contains("2 levels, but Y has 60 rows", Run.Owl([.. job, "--sigma", _folder.Write("short.csv", "1\n2\n")]).Error);
        Assert.Contains("0 for sensor 3", Run.Owl([.. job, "--sigma", Save("zero.csv", Field.Build(60, 1, (i, _) => i == 3 ? 0.0 : 1))]).Error);
        Assert.Contains("one list of numbers", Run.Owl([.. job, "--sigma", job[1]]).Error);
    }

    [Fact]
    public void TheFalseAlarmAndTheSmallestShareReachTheTest()
    {
        string[] job = Job(Scenes.Arrays["one faint source"](1));
        int Rows(params string[] flags) => Run.Ok([.. job, .. flags]).Indices.Length;
        Assert.Equal((2, 1, 1), (Rows(), Rows("--false-alarm", "1e-12"), Rows("--smallest", "0.2")));
    }

    private string[] Job<T>(FieldProblem<T> problem)
        where T : unmanaged, INumberBase<T> => ["recover", Save("A.npy", problem.A), Save("Y.npy", problem.Y)];

    private string Save<T>(string name, Matrix<T> matrix)
        where T : unmanaged, INumberBase<T>
    {
        MatrixFile.Write(_folder[name], matrix);
        return _folder[name];
    }
}
