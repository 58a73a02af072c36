using Owl.Cli.Commands;

namespace Owl.Cli.Output;

/// <summary>What owl recover prints.</summary>
internal sealed record RecoveryOutput(SolveReport Report, IReadOnlyList<int> Rows, string[] Names, double[] Norms, string[] Notices, JobSettings Job, double Seconds)
{
    /// <summary>With --path, every point of it. The other members describe the last.</summary>
    public IReadOnlyList<PathPoint> Path { get; init; } = [];

    public IReadOnlyList<double> SensorNoise { get; init; } = [];

    public IReadOnlyList<int> DiscountedSensors { get; init; } = [];

    public IReadOnlyList<double> RowWorth { get; init; } = [];

    public GroupMap? Groups { get; init; }

    /// <summary>Each group that was found, ascending, with the norm of all its rows.</summary>
    public (int Group, double Norm)[] FoundGroups => Groups is null ? []
        : [.. Rows.Zip(Norms).GroupBy(row => Groups.Of(row.First), row => row.Second).Select(group => (group.Key, group.Aggregate(double.Hypot))).Order()];

    public Page Page => new(
        [
            new Grid("Groups", ["group", "rows", "norm"], [.. FoundGroups.Select(Cells)]),
            new Grid("The path", ["alpha", "status", "rows", "relative error", "objective"], [.. Path.Select(Cells)]),
            new Grid("Non-zero rows", ["row", "name", "norm", .. RowWorth.Count > 0 ? (string[])["worth"] : []], [.. Rows.Select(Cells)]),
            new Grid("Discounted sensors", ["sensor", "noise"], [.. DiscountedSensors.Select(sensor => (string[])[$"{sensor}", $"{SensorNoise[sensor]:G4}"])]),
        ],
        [
            $"{Rows.Count} non-zero rows{(Groups is null ? "" : $" in {FoundGroups.Length} groups")} leave a residual of {Report.Residual:G6}, a relative error of {Report.RelativeError:G4}.",
            .. Report is { Status: SolveStatus.Converged, Objective: null } ? (string[])[Report.IsCertified ? "The rows are certified: no others are likely to fit as well." : $"The rows are not certified: {Explain(Report.Doubt)}."] : [],
            .. Report.Objective is { } objective ? (string[])[$"The objective is {objective:G10}, at alpha {Report.Alpha:G4} and gamma {Report.Gamma:G4}."] : [],
            $"{Page.Explain(Report.Status)} Method {Words.Of(Report.Method)}, {Report.Iterations} iterations, {Seconds:G3} s.",
        ]);

    public void Print(Terminal terminal)
    {
        terminal.Notify(Notices);
        if (!Job.Json)
        {
            Page.Print(terminal);
            return;
        }

        using var json = new JsonObjectWriter(terminal.Out);
        json.Add("status", Words.Of(Report.Status)).Add("method", Words.Of(Job.Method)).Add("backend", Job.Backend.Name)
            .Add("indices", Rows).Add("names", Names).Add("residual", Report.Residual).Add("relativeError", Report.RelativeError)
            .Add("objective", Report.Objective).Add("iterations", Report.Iterations).Add("seconds", Seconds)
            .Add("route", Words.Of(Report.Method)).Add("certified", Report.IsCertified).Add("noiseDisagrees", Report.NoiseDisagrees)
            .Add("rowNorms", Norms).Add("alpha", Report.Alpha).Add("gamma", Report.Gamma).Add("optimality", Report.Optimality)
            .Add("noiseLevel", Report.NoiseLevel).Add("rank", Report.SignalRank).Add("notices", Notices)
            .Add("observedNoiseLevel", Report.ObservedNoiseLevel).Add("rankDisagrees", Report.RankDisagrees)
            .Add("doubt", Report.IsCertified ? null : Words.Of(Report.Doubt)).Add("dualityGap", Report.DualityGap)
            .Add("rowWorth", RowWorth).Add("sensorNoise", SensorNoise).Add("weighsSensors", Report.WeighsSensors)
            .Add("discountedSensors", DiscountedSensors).Add("outliers", Report.Outliers)
            .Add("modelErrorShare", Report.ModelErrorShare).Add("roughlySparse", Report.IsRoughlySparse);
        json.Add("groups", GroupsOf(Rows));
        if (Path.Count > 0)
        {
            json.AddObjects("path", Path, point => json
                .Add("alpha", point.Report.Alpha).Add("status", Words.Of(point.Report.Status)).Add("indices", point.Rows).Add("rowNorms", point.Norms)
                .Add("relativeError", point.Report.RelativeError).Add("objective", point.Report.Objective).Add("dualityGap", point.Report.DualityGap)
                .Add("groups", GroupsOf(point.Rows)));
        }
    }

    private IEnumerable<int>? GroupsOf(IEnumerable<int> rows) => Groups?.GroupsOf(rows).Order();

    private string[] Cells((int Group, double Norm) found) => [$"{found.Group}", string.Join(' ', Groups![found.Group].ToArray()), $"{found.Norm:G5}"];

    private string[] Cells(int row, int place) =>
        [$"{row}", Names[place], $"{Norms[place]:G5}", .. RowWorth.Count > 0 ? (string[])[$"{RowWorth[place]:G3}"] : []];

    private static string[] Cells(PathPoint point) =>
    [
        $"{point.Report.Alpha:G5}", Words.Of(point.Report.Status), $"{point.Rows.Count}", $"{point.Report.RelativeError:G4}", $"{point.Report.Objective:G8}",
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
        _ => "this method does not test its rows",
    };
}
