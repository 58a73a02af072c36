// A service with one A, which answers each POST of Y with the rows. samples/README.md lists its settings.
using Microsoft.AspNetCore.RateLimiting;
using Owl.IO;
using Owl.Samples;
using Owl.Solver;

WebApplicationBuilder builder = WebApplication.CreateSlimBuilder(args);
ConfigurationManager settings = builder.Configuration;
builder.Logging.AddFilter("Microsoft.AspNetCore", LogLevel.Warning);
builder.WebHost.UseUrls(settings["urls"] ?? "http://127.0.0.1:5080");
builder.WebHost.ConfigureKestrel(kestrel => kestrel.Limits.MaxRequestBodySize = settings.GetValue("maxBodyBytes", 1L << 20));
builder.Services.AddRateLimiter(limits =>
{
    limits.AddConcurrencyLimiter("solves", limit => (limit.PermitLimit, limit.QueueLimit) = (settings.GetValue("workers", Environment.ProcessorCount), settings.GetValue("queue", 64)));
    limits.OnRejected = (refused, _) =>
    {
        refused.HttpContext.Response.Headers.RetryAfter = "1";
        return new ValueTask(SolveEndpoint.Refuse(StatusCodes.Status429TooManyRequests, "The queue of solves is full. Try again shortly.").ExecuteAsync(refused.HttpContext));
    };
});

int maxSignals = settings.GetValue("maxSignals", 64);
using var matrix = new PreparedMatrix<double>(MatrixFile.Read<double>(settings["matrix"] ?? Path.Combine(AppContext.BaseDirectory, "A.csv")));
using var pool = new RecoverySolverPool<double>(matrix, maxSignals);
var endpoint = new SolveEndpoint(pool, TimeSpan.FromMilliseconds(settings.GetValue("budgetMs", 1000)));

WebApplication app = builder.Build();
app.UseRateLimiter();
app.MapGet("/", () => new { rows = matrix.Rows, columns = matrix.Columns, maxSignals });
app.MapPost("/solve", endpoint.SolveAsync).RequireRateLimiting("solves");
app.Run();
