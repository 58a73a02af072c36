using System.Diagnostics;
using System.Net;
using System.Net.Http.Json;
using System.Net.Sockets;
using System.Text.Json;
using Owl.IO;

namespace Owl.Tests.Samples;

public sealed class SampleTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();
    private Process? _service;

    public void Dispose()
    {
        _service?.Kill();
        _service?.Dispose();
        _folder.Dispose();
    }

    [Fact]
    public async Task TheClassifierTrainsSavesLoadsAndPredicts() =>
        Assert.Matches(@"uses 8 of 30 features.\r?\nAccuracy on held-out rows: (0\.9[3-9]|1\.0)", (await Run.Process(["dotnet", Sample("Classifier")])).Out);

    [Fact]
    public async Task DirectionFindingFindsItsSourcesAndPlotsThem()
    {
        Assert.Contains("Found directions: -32 -20 41", (await Run.Process(["dotnet", Sample("DirectionFinding"), _folder["s.png"]])).Out);
        Assert.True(new FileInfo(_folder["s.png"]).Length > 1000);
    }

    [Fact]
    public async Task TheServiceAnswersUnderLoadAndNamesWhatIsWrongWithABody()
    {
        var problem = Planted<double>.Draw(1, noise: 0.1);
        MatrixFile.Write(_folder["A.npy"], problem.A);
        using HttpClient client = await Start("--matrix", _folder["A.npy"], "--budgetMs", "600000", "--maxBodyBytes", "100000");
        var body = new { y = problem.Y.Values.ToArray().Chunk(30).ToArray(), noiseLevel = 0.1 };
        await Parallel.ForAsync(0, 600, new ParallelOptions { MaxDegreeOfParallelism = 16 }, async (_, token) =>
        {
            using HttpResponseMessage response = (await client.PostAsJsonAsync("/solve", body, token)).EnsureSuccessStatusCode();
            Assert.Equal(problem.Support, (await response.Content.ReadFromJsonAsync<JsonElement>(token)).GetProperty("rows").Deserialize<int[]>());
        });

        (string Body, int Status, string Cause)[] mistakes =
        [
            ("{\"y\": [[1,", 400, "JSON"), ("{\"y\": [[1, 2], [3]]}", 400, "one length"), ("{\"y\": [[1]]}", 400, "51 rows"), ("null", 400, "needs"),
            ("{\"y\": [[1]], \"noise\": 1}", 400, "noise"), (new string(' ', 100_001), 413, "too large"),
        ];
        client.DefaultRequestHeaders.ExpectContinue = true;
        foreach ((string text, int status, string cause) in mistakes)
        {
            using HttpResponseMessage response = await client.PostAsync("/solve", new StringContent(text));
            Assert.Equal(status, (int)response.StatusCode);
            Assert.Contains(cause, await response.Content.ReadAsStringAsync());
        }
    }

    [Fact]
    public async Task TheServiceRefusesWorkPastItsQueue()
    {
        using HttpClient client = await Start("--workers", "1", "--queue", "0");

        // The one worker says "continue" when it starts to read this body, which never comes.
        using var holder = new TcpClient();
        await holder.ConnectAsync(IPAddress.Loopback, client.BaseAddress!.Port);
        await holder.GetStream().WriteAsync("POST /solve HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\nExpect: 100-continue\r\n\r\n"u8.ToArray());
        Assert.Contains("100", await new StreamReader(holder.GetStream()).ReadLineAsync());

        using HttpResponseMessage response = await client.PostAsync("/solve", new StringContent("{}"));
        Assert.Equal(HttpStatusCode.TooManyRequests, response.StatusCode);
        Assert.Contains("queue", await response.Content.ReadAsStringAsync());
    }

    private static string Sample(string name) => Path.Combine(AppContext.BaseDirectory, "..", "..", name, new DirectoryInfo(AppContext.BaseDirectory).Name, name + ".dll");

    private async Task<HttpClient> Start(params string[] settings)
    {
        _service = Process.Start(new ProcessStartInfo("dotnet", [Sample("Service"), "--urls", "http://127.0.0.1:0", .. settings]) { RedirectStandardOutput = true })!;
        while (await _service.StandardOutput.ReadLineAsync() is { } line)
        {
            if (line.IndexOf("http://127.0.0.1:", StringComparison.Ordinal) is >= 0 and int start)
            {
                return new HttpClient(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = new Uri(line[start..]) };
            }
        }

        throw new InvalidOperationException("The service ended before it listened.");
    }
}
