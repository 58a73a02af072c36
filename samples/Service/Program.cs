// A service with one A, which answers each POST of Y with the rows. samples/README.md lists its settings.
using System.Threading.RateLimiting;
using Owl.IO;
using Owl.Samples;
using Owl.Solver;

WebApplicationBuilder builder = WebApplication.CreateSlimBuilder(args);
ConfigurationManager settings = builder.Configuration;
builder.Logging.AddFilter("Microsoft.AspNetCore", LogLevel.Warning);
builder.WebHost.UseUrls(settings["urls"] ?? "http://127.0.0.1:5080");
builder.WebHost.ConfigureKestrel(kestrel => kestrel.Limits.MaxRequestBodySize = settings.GetValue("maxBodyBytes", 1L << 20));

int maxSignals = settings.GetValue("maxSignals", 64);
using var matrix = new PreparedMatrix<double>(MatrixFile.Read<double>(settings["matrix"] ?? Path.Combine(AppContext.BaseDirectory, "A.csv")));
using var pool = new RecoverySolverPool<double>(matrix, maxSignals);
using var workers = new ConcurrencyLimiter(new ConcurrencyLimiterOptions
{
    PermitLimit = settings.GetValue("workers", Environment.ProcessorCount),
    QueueLimit = settings.GetValue("queue", 64),
});
var endpoint = new SolveEndpoint(pool, workers, TimeSpan.FromMilliseconds(settings.GetValue("budgetMs", 1000)));

WebApplication app = builder.Build();
app.MapGet("/", () => new { rows = matrix.Rows, columns = matrix.Columns, maxSignals });
app.MapPost("/solve", endpoint.SolveAsync);
app.Run();
