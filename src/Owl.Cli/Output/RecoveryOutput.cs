namespace Owl.Cli.Output;

/// <summary>What owl recover shows to people.</summary>
internal sealed record RecoveryOutput(RecoveryAnswer Answer, JobFacts Job)
{
    public Page Page => new(
        [
            new Grid("Groups", ["group", "rows", "norm"], [.. Answer.FoundGroups.Select(Cells)]),
            new Grid("The path", ["alpha", "status", "rows", "relative error", "objective"], [.. Answer.Path.Select(Cells)]),
            new Grid("Non-zero rows", ["row", "name", "norm", .. HasWorth ? (string[])["worth"] : [], .. Answer.Positions is null ? [] : (string[])["position"]], [.. Answer.Rows.Select(Cells)]),
            new Grid("Pairs", ["pair", "signals", "noise"], [.. Answer.PairNoise.Select((noise, pair) => (string[])[$"{pair}", $"{Answer.Pairs[pair]}", $"{noise:G4}"])]),
            new Grid("Discounted sensors", ["sensor", "noise"], [.. Answer.DiscountedSensors.Select(SensorCells)]),
        ],
        [.. Summary()]);

    private bool HasWorth => Answer.RowWorth.Count > 0;

    private IEnumerable<string> Summary()
    {
        SolveReport report = Answer.Report;
        string groups = Answer.Groups is null ? "" : $" in {Answer.FoundGroups.Length} groups";
        yield return $"{Answer.Rows.Count} non-zero rows{groups} leave a residual of {report.Residual:G6}, a relative error of {report.RelativeError:G4}.";
        if (report.Objective is { } objective)
        {
            yield return $"The objective is {objective:G10}, at alpha {report.Alpha:G4} and gamma {report.Gamma:G4}.";
        }
        else if (report.Status == SolveStatus.Converged)
        {
            yield return report.IsCertified ? "The rows are certified: no others are likely to fit as well." : $"The rows are not certified: {Explain(report.Doubt)}.";
        }

        yield return $"{Endings.Explain(report.Status)} Method {Spelling.Of(report.Method)}, {report.Iterations} iterations, {Job.Seconds:G3} s.";
    }

    private string[] SensorCells(int sensor) => [$"{sensor}", $"{Answer.SensorNoise[sensor]:G4}"];

    private string[] Cells((int Group, double Norm) found) => [$"{found.Group}", string.Join(' ', Answer.Groups![found.Group].ToArray()), $"{found.Norm:G5}"];

    private string[] Cells(int row, int place) =>
    [
        $"{row}", Answer.NameOf(row), $"{Answer.Norms[place]:G5}",
        .. HasWorth ? (string[])[$"{Answer.RowWorth[place]:G3}"] : [],
        .. Answer.Positions is { } positions ? (string[])[string.Join(' ', positions.Row(place).ToArray().Select(coordinate => $"{coordinate:G6}"))] : [],
    ];

    private static string[] Cells(PathPoint point) =>
    [
        $"{point.Report.Alpha:G5}", Spelling.Of(point.Report.Status), $"{point.Rows.Count}", $"{point.Report.RelativeError:G4}", $"{point.Report.Objective:G8}",
    ];

    private static string Explain(Doubt doubt) => doubt switch
    {
        Doubt.Interrupted => "the search was stopped first",
        Doubt.DoesNotFit => "they leave more of Y than noise would",
        Doubt.CouldBeChance => "so many rows could fit this well by chance",
        Doubt.NotUnique => "there are too few measurements to rule out others",
        Doubt.NoiseIsGuessed => "the noise had to be guessed from the fit, and is large",
        Doubt.CloseRival => "another row could replace one of them and fit almost as well",
        Doubt.RankTooLow => "Y holds more than noise beyond the rank given",
        Doubt.UnevenNoise => "what they leave is not white noise, which the tests assume",
        Doubt.InexactModel => "they stand out, but A does not explain Y down to its noise",
        Doubt.Unresolved => "close columns cannot be told apart, so one source may be two, or two one",
        Doubt.CrowdedColumns => "the columns crowd into so few dimensions that other rows could fit as well",
        Doubt.CorrelatedNoise => "the noise is correlated between sensors, and Y does not fully show how",
        _ => "this method does not test its rows",
    };
}
