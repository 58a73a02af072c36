namespace Owl.Jobs;

/// <summary>All that a user is told of a recovery, but Z.</summary>
internal sealed record RecoveryAnswer(SolveReport Report, IReadOnlyList<int> Rows, double[] Norms, string[] Notices)
{
    /// <summary>For a path, every point of it. The other members describe the last.</summary>
    public IReadOnlyList<PathPoint> Path { get; init; } = [];

    public IReadOnlyList<double> SensorNoise { get; init; } = [];

    public IReadOnlyList<int> DiscountedSensors { get; init; } = [];

    public IReadOnlyList<double> RowWorth { get; init; } = [];

    /// <summary>If there are several pairs, the signals of each. Z has them side by side.</summary>
    public IReadOnlyList<int> Pairs { get; init; } = [];

    public IReadOnlyList<double> PairNoise { get; init; } = [];

    /// <summary>A row of coordinates for each of the rows, if the columns have any.</summary>
    public Matrix<double>? Positions { get; init; }

    public GroupMap? Groups { get; init; }

    /// <summary>The names of all the columns of A, if it has any.</summary>
    public IReadOnlyList<string>? ColumnNames { get; init; }

    /// <summary>The report's status, unless that is finished and an earlier point of the path is not.</summary>
    public SolveStatus WorstStatus =>
        Report.Status.IsFinished() && Path.FirstOrDefault(point => !point.Report.Status.IsFinished()) is { } unfinished ? unfinished.Report.Status : Report.Status;

    /// <summary>Each group that was found, ascending, with the norm of all its rows.</summary>
    public (int Group, double Norm)[] FoundGroups => Groups is null ? []
        : [.. Rows.Zip(Norms).GroupBy(row => Groups.Of(row.First), row => row.Second).Select(group => (group.Key, group.Aggregate(double.Hypot))).Order()];

    public string NameOf(int row) => ColumnNames?[row] ?? row.ToString(CultureInfo.InvariantCulture);

    public void Write(JsonObjectWriter json, JobFacts job)
    {
        json.Add("status", Spelling.Of(Report.Status)).Add("method", Spelling.Of(job.Method)).Add("backend", job.Backend.Name)
            .Add("indices", Rows).Add("names", Rows.Select(NameOf)).Add("residual", Report.Residual).Add("relativeError", Report.RelativeError)
            .Add("objective", Report.Objective).Add("iterations", Report.Iterations).Add("seconds", job.Seconds)
            .Add("route", Spelling.Of(Report.Method)).Add("certified", Report.IsCertified).Add("noiseDisagrees", Report.NoiseDisagrees)
            .Add("rowNorms", Norms).Add("alpha", Report.Alpha).Add("gamma", Report.Gamma).Add("optimality", Report.Optimality)
            .Add("noiseLevel", Report.NoiseLevel).Add("rank", Report.SignalRank).Add("notices", Notices)
            .Add("observedNoiseLevel", Report.ObservedNoiseLevel).Add("rankDisagrees", Report.RankDisagrees)
            .Add("doubt", Report.IsCertified ? null : Spelling.Of(Report.Doubt)).Add("dualityGap", Report.DualityGap)
            .Add("rowWorth", RowWorth).Add("sensorNoise", SensorNoise).Add("weighsSensors", Report.WeighsSensors)
            .Add("discountedSensors", DiscountedSensors).Add("outliers", Report.Outliers)
            .Add("modelErrorShare", Report.ModelErrorShare).Add("roughlySparse", Report.IsRoughlySparse);
        json.Add("groups", GroupsOf(Rows)).Add("whitensSensors", Report.WhitensSensors)
            .Add<object?>("positions", Positions is { Columns: > 1 } ? Rows.Select((_, i) => Positions.Row(i).ToArray().ToList()) : Positions?.Values.ToArray());
        if (Pairs.Count > 0)
        {
            json.Add("pairSignals", Pairs).Add("pairNoise", PairNoise);
        }

        if (Path.Count > 0)
        {
            json.AddObjects("path", Path, point => json
                .Add("alpha", point.Report.Alpha).Add("status", Spelling.Of(point.Report.Status)).Add("indices", point.Rows).Add("rowNorms", point.Norms)
                .Add("relativeError", point.Report.RelativeError).Add("objective", point.Report.Objective).Add("dualityGap", point.Report.DualityGap)
                .Add("groups", GroupsOf(point.Rows)).Add("zRows", point.Real).Add("zRowsImaginary", point.Imaginary));
        }
    }

    private IEnumerable<int>? GroupsOf(IEnumerable<int> rows) => Groups?.GroupsOf(rows).Order();
}
