using Owl.Cli.Mpi;
using Owl.Cli.Output;
using Owl.Cli.Reports;
using Owl.Solver.Execution;

namespace Owl.Cli.Commands;

/// <summary>owl select DATA.</summary>
internal sealed class SelectCommand : Command
{
    private readonly Option<string> _foldBy = new("--fold-by") { Description = "Cross-validate, with rows that share this column's value in one fold.", HelpName = "COLUMN" };
    private readonly Option<string> _by = new("--by") { Description = "Fit a model for each value of this column, all on the same chosen columns.", HelpName = "COLUMN" };
    private readonly Option<string> _save = new("--save") { Description = "Store the selection and its model, for 'owl apply'.", HelpName = "selection.json" };
    private readonly Option<bool> _mpi = new("--mpi") { Description = "Share the reading among the ranks that mpiexec started." };
    private readonly Terminal _terminal;
    private readonly TableFlags _flags;
    private readonly SampleOptions _samples;
    private readonly JobOptions _job;
    private readonly ReportOptions _reports;

    public SelectCommand(Terminal terminal)
        : base("select", Words.WithExamples(
            "Choose the few columns that best rebuild a table, or predict its targets.",
            "owl select data.csv --count 10 --report report.html",
            "owl select data.csv --targets outcome --fold-by patient",
            "owl select data.xlsx --targets diagnosis --count 5 --folds 5 --save selection.json"))
    {
        _terminal = terminal;
        _flags = new TableFlags(this, OptionTable.Selection.Fields);
        this.AddAll(_foldBy, _by, _save);
        (_samples, _job, _reports) = (new SampleOptions(this, keepsRows: true), new JobOptions(this), new ReportOptions(this));
        Add(_mpi);
        this.AllowOneOf(_mpi, _job.Repeat);
        SetAction(parsed => parsed.GetValue(_mpi) ? MpiWorld.Run(terminal, world => Run(parsed, world)) : Run(parsed, null));
    }

    private int Run(ParseResult parsed, MpiWorld? world)
    {
        SampleRequest samples = _samples.Read(parsed) with
        {
            FoldBy = parsed.GetValue(_foldBy),
            By = parsed.GetValue(_by),
            Share = world is null ? (0, 1) : (world.Rank, world.Size),
            KeepsSparse = world is null,
        };
        if (world is not null && (samples.By is not null || samples.SkipsTargets))
        {
            throw new ArgumentException("--by and --missing skip need all the rows in one process, so they cannot be used with --mpi.");
        }

        JobSettings job = _job.Read(parsed);
        OutputFile? saved = parsed.GetValue(_save) is { } path ? SavedSelection.Output(path, _reports.Forces(parsed)) : null;
        _reports.CheckTargets(parsed, [saved], [.. SampleOptions.AllFiles(samples), .. _flags.Files(parsed)]);
        using var limit = new TimeLimit(job, _terminal, SampleOptions.AllFiles(samples));
        using Inputs inputs = _samples.Open(parsed, limit.Reading);
        var task = SelectionTask.Read(_flags.Read(parsed, inputs), defaultThreads: world is null ? Environment.ProcessorCount : 1);
        Presumption presumption = world is null ? task.Options.Presumes(task.Goal.Tolerance) : Presumption.None;
        using var source = new SampleSource(
            samples with { MayReadAgain = task.MayNeedFolds(samples.Targets.Length > 0) || task.Options.NeedsLikelihood, Presumption = presumption }, inputs);
        task = task with { WantsFolds = task.WantsFolds || samples.FoldBy is not null };
        return source.IsComplex ? Select<Complex>() : Select<double>();

        int Select<T>()
            where T : unmanaged, INumberBase<T>
        {
            SelectionOutcome<T>? Once(IProgress<SelectionProgress>? progress)
            {
                var selection = new SelectionJob<T>(task with { Options = task.Options with { Progress = progress } }, source.Review, Clock.Start(limit.Left, _terminal.Interrupt));
                return new SelectionRows<T>(selection, samples, source, world, limit.Reading.Interrupt, _terminal.Interrupt).Supply(holdsRows: job.Repeat is not null);
            }

            (SelectionOutcome<T>?, double) Timed(IProgress<SelectionProgress>? progress) => job.Time(() => Once(progress), _terminal.Interrupt);
            bool showsProgress = _terminal.IsErrorInteractive && job.Repeat is null && world is null;
            (SelectionOutcome<T>? outcome, double median) = showsProgress ? Screen.WithProgress(_terminal.Error, Timed) : Timed(null);
            if (outcome is null)
            {
                return ExitCode.Done;
            }

            SelectionAnswer answer = task.Finish(outcome.Header, outcome.Result, source.Notices, saved is null ? null : limit.Bound(saved));
            answer = answer with { Notices = [.. answer.Notices, .. _reports.WhyKept(parsed, answer.Status)] };
            var output = new SelectionOutput(answer, new JobFacts(task.Options.Method, task.Options.Backend, job.Repeat is null ? outcome.Seconds : median));
            _reports.Write(parsed, answer.Status, limit, () => SelectionReport.Build(output, outcome.Result));
            job.Print(_terminal, answer.Notices, () => output.Page(isBrief: true), json => answer.Write(json, output.Job));
            return ExitCode.Of(answer.Status);
        }
    }
}
