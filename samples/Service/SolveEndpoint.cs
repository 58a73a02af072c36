using System.Text.Json;
using System.Text.Json.Serialization;
using Owl.Solver;
using Owl.Spans;

namespace Owl.Samples;

/// <summary>POST /solve.</summary>
internal sealed class SolveEndpoint(RecoverySolverPool<double> pool, TimeSpan budget)
{
    private static readonly JsonSerializerOptions Strict = new(JsonSerializerDefaults.Web) { UnmappedMemberHandling = JsonUnmappedMemberHandling.Disallow };

    public static IResult Refuse(int status, string cause) => Results.Problem(cause, statusCode: status);

    public async Task<IResult> SolveAsync(HttpRequest request, CancellationToken aborted)
    {
        try
        {
            Body? body = await JsonSerializer.DeserializeAsync<Body>(request.Body, Strict, aborted);
            if (body?.Y is not [{ } first, ..] rows || rows.Any(row => row?.Length != first.Length))
            {
                return Refuse(StatusCodes.Status400BadRequest, "The body needs \"y\": a list of rows of numbers, all of one length.");
            }

            var y = new Matrix<double>(rows.SelectMany(row => row!).ToArray(), rows.Length, first.Length);
            RecoveryResult<double> found = Solve(y, new SolveRequest { NoiseLevel = body.NoiseLevel, Count = body.Count, Budget = budget, CancellationToken = aborted });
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

    private RecoveryResult<double> Solve(Matrix<double> y, SolveRequest request)
    {
        RecoverySolver<double> solver = pool.Rent();
        try
        {
            return solver.Solve(y, request);
        }
        finally
        {
            pool.Return(solver);
        }
    }

    private sealed record Body(double[]?[]? Y, double? NoiseLevel, int? Count);
}
