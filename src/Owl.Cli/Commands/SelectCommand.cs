using System.Diagnostics;
using Owl.Cli.Mpi;
using Owl.Cli.Output;
using Owl.Cli.Reports;
using Owl.Solver.Execution;
using Owl.Solver.Selection;

namespace Owl.Cli.Commands;

/// <summary>owl select DATA.</summary>
internal sealed class SelectCommand : Command
{
    private readonly Option<int?> _count = Words.Number<int>("--count", "K", "How many columns to choose.", 1);
    private readonly Option<double?> _tolerance = Words.Number<double>("--tolerance", "T", "The relative error to reach with as few columns as possible.", 0, 1);
    private readonly Option<bool> _noStandardize = new("--no-standardize") { Description = "Do not centre the columns or scale them to unit variance." };
    private readonly Option<string[]> _keep = Words.List("--keep", "NAMES", "Columns that must be chosen, by name or index.");
    private readonly Option<string[]> _exclude = Words.List("--exclude", "NAMES", "Columns that must not be chosen. Unlike ignored ones, they are still rebuilt.");
    private readonly Option<int?> _curve = Words.Number<int>("--curve", "LIMIT", "Also find the best columns for every count up to this.", 1);
    private readonly Option<int?> _folds = Words.Number<int>("--folds", "F", "Also cross-validate: repeat everything without each of F folds.", 2, 10_000);
    private readonly Option<string> _save = new("--save") { Description = "Store the selection and its model, for 'owl apply'.", HelpName = "selection.json" };
    private readonly Option<bool> _mpi = new("--mpi") { Description = "Share the reading among the ranks that mpiexec started." };
    private readonly Terminal _terminal;
    private readonly SampleOptions _samples;
    private readonly JobOptions _job;
    private readonly ReportOptions _reports;

    public SelectCommand(Terminal terminal)
        : base("select", Words.WithExamples(
            "Choose the few columns that best rebuild a table, or predict its targets.",
            "owl select data.csv --count 10 --report report.html",
            "owl select data.xlsx --targets diagnosis --count 5 --folds 5 --save selection.json"))
    {
        _terminal = terminal;
        this.AddAll(_count, _tolerance, _noStandardize, _keep, _exclude, _curve, _folds, _save);
        (_samples, _job, _reports) = (new SampleOptions(this), new JobOptions(this, Words.All<SolverMethod>()), new ReportOptions(this));
        Add(_mpi);
        this.AllowOneOf(_count, _tolerance);
        this.AllowOneOf(_mpi, _folds);
        this.AllowOneOf(_mpi, _job.Repeat);
        SetAction(parsed => parsed.GetValue(_mpi) ? MpiWorld.Run(terminal, world => Run(parsed, world)) : Run(parsed, null));
    }

    private int Run(ParseResult parsed, MpiWorld? world)
    {
        if (parsed.GetValue(_count) is null && parsed.GetValue(_tolerance) is null)
        {
            throw new ArgumentException("Give --count or --tolerance.");
        }

        SampleRequest request = _samples.Read(parsed) with { Share = world is null ? (0, 1) : (world.Rank, world.Size) };
        _reports.CheckTargets(parsed, [parsed.GetValue(_save)], SampleOptions.AllFiles(request));
        using Inputs inputs = _samples.Open(parsed, _terminal);
        using var source = new SampleSource(request, inputs);
        return source.IsComplex ? Run<Complex>(parsed, source, world) : Run<double>(parsed, source, world);
    }

    private int Run<T>(ParseResult parsed, SampleSource source, MpiWorld? world)
        where T : unmanaged, INumberBase<T>
    {
        JobSettings job = _job.Read(parsed, defaultThreads: world is null ? Environment.ProcessorCount : 1);
        (Outcome<T>? Outcome, double Seconds) Timed(IProgress<SelectionProgress>? progress) => job.Time(() => Select<T>(parsed, job, source, world, progress), _terminal.Interrupt);
        (Outcome<T>? outcome, double seconds) = _terminal.IsErrorInteractive && job.Repeat is null && world is null ? Screen.WithProgress(_terminal.Error, Timed) : Timed(null);
        if (outcome is null)
        {
            return ExitCode.Done;
        }

        string[] notices = [.. source.Notices.Distinct().Take(20), .. outcome.Result.Notices];
        var output = new SelectionOutput(outcome.Result, outcome.Validation, outcome.Header, !parsed.GetValue(_noStandardize), notices, job, job.Repeat is null ? outcome.Seconds : seconds);
        if (parsed.GetValue(_save) is { } path)
        {
            SavedSelection.From(outcome.Result).Save(path);
        }

        _reports.Write(parsed, () => SelectionReport.Build(output, outcome.Result));
        output.Print(_terminal);
        return ExitCode.Of(output.Status);
    }

    // Null on a rank that has passed its summary on.
    private Outcome<T>? Select<T>(ParseResult parsed, JobSettings job, SampleSource source, MpiWorld? world, IProgress<SelectionProgress>? progress)
        where T : unmanaged, INumberBase<T>
    {
        var options = new SelectionOptions { Method = job.Method, Effort = job.Effort, Seed = job.Seed, Backend = job.Backend, Threads = job.Threads, Progress = progress };
        NamedSummary<T>[] folds = source.Summarize<T>(parsed.GetValue(_folds) ?? 1, options, hold: job.Repeat is not null, _terminal.Interrupt);
        try
        {
            if (world?.Reduce(folds[0], options) == false)
            {
                return null;
            }

            source.Assign(folds[0]);
            SampleHeader header = folds[0].Header;
            options = options with
            {
                Standardize = !parsed.GetValue(_noStandardize),
                CurveLimit = parsed.GetValue(_curve) ?? 0,
                Names = [.. header.Columns.Select(column => column.Name)],
                TargetColumns = [.. Enumerable.Range(0, header.Columns.Length).Where(place => header.Columns[place].Kind != ColumnKind.Feature).Select(place => (Column)place)],
                RequiredColumns = [.. header.Find(parsed.Items(_keep), _keep.Name).Select(place => (Column)place)],
                ExcludedColumns = [.. header.Find(parsed.Items(_exclude), _exclude.Name).Select(place => (Column)place)],
            };
            var clock = Clock.Start(job.Budget, _terminal.Interrupt);
            (var roles, var goal) = (ColumnRoles.OfSummary(header.Columns.Length, options), new SelectionGoal(parsed.GetValue(_count), parsed.GetValue(_tolerance)));
            DataSummary<T>[] summaries = [.. folds.Select(fold => fold.Summary)];
            using DataSummary<T> whole = folds.Length == 1 ? summaries[0] : Validator<T>.Merge(summaries, options);
            SelectionResult<T> result = Selector<T>.Run(whole, roles, goal, options, clock);
            whole.Dispose();
            CrossValidation? validation = folds.Length == 1 ? null : Validator<T>.Run(summaries, roles, goal, options, clock);
            return new(result, validation, header, (source.Computing + Stopwatch.GetElapsedTime(clock.Started)).TotalSeconds);
        }
        finally
        {
            Array.ForEach(folds, fold => fold.Dispose());
        }
    }

    private sealed record Outcome<T>(SelectionResult<T> Result, CrossValidation? Validation, SampleHeader Header, double Seconds)
        where T : unmanaged, INumberBase<T>;
}
