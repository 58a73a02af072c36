using System.Text.Json;
using System.Text.Json.Serialization;
using System.Threading.RateLimiting;
using Owl.Solver;
using Owl.Spans;

namespace Owl.Samples;

/// <summary>POST /solve.</summary>
internal sealed class SolveEndpoint(RecoverySolverPool<double> pool, RateLimiter workers, TimeSpan budget)
{
    private static readonly JsonSerializerOptions Strict = new(JsonSerializerDefaults.Web) { UnmappedMemberHandling = JsonUnmappedMemberHandling.Disallow };

    public async Task<IResult> SolveAsync(HttpRequest request, CancellationToken aborted)
    {
        try
        {
            Body? body = await JsonSerializer.DeserializeAsync<Body>(request.Body, Strict, aborted);
            if (body?.Y is not [{ } first, ..] rows || rows.Any(row => row?.Length != first.Length))
            {
                return Refuse(StatusCodes.Status400BadRequest, "The body needs \"y\": a list of rows of numbers, all of one length.");
            }

            // The body is read first, so that a stalled upload holds no worker.
            using RateLimitLease turn = await workers.AcquireAsync(1, aborted);
            if (!turn.IsAcquired)
            {
                request.HttpContext.Response.Headers.RetryAfter = "1";
                return Refuse(StatusCodes.Status429TooManyRequests, "The queue of solves is full. Try again shortly.");
            }

            var y = new Matrix<double>(rows.SelectMany(row => row!).ToArray(), rows.Length, first.Length);
            var wanted = new SolveRequest { NoiseLevel = body.NoiseLevel, Count = body.Count, Budget = budget, CancellationToken = aborted };
            using SolverLease<double> solver = pool.Lease();
            RecoveryResult<double> found = solver.Solve(y, wanted);
            return Results.Ok(new { status = found.Report.Status.ToString(), rows = found.Support, certified = found.Report.IsCertified, residual = found.Report.Residual });
        }
        catch (BadHttpRequestException tooLarge)
        {
            return Refuse(tooLarge.StatusCode, tooLarge.Message);
        }
        catch (JsonException malformed)
        {
            return Refuse(StatusCodes.Status400BadRequest, $"The body is not the JSON expected, at {malformed.Path}: {malformed.Message}");
        }
        catch (ArgumentException mistake)
        {
            return Refuse(StatusCodes.Status400BadRequest, mistake.Message);
        }
    }

    private static IResult Refuse(int status, string cause) => Results.Problem(cause, statusCode: status);

    private sealed record Body(double[]?[]? Y, double? NoiseLevel, int? Count);
}
