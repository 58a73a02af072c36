using Owl.Cli.Mpi;
using Owl.Cli.Output;
using Owl.Cli.Reports;
using Owl.Solver.Selection;

namespace Owl.Cli.Commands;

/// <summary>owl select DATA.</summary>
internal sealed class SelectCommand : Command
{
    private readonly Option<int?> _count = Words.Number<int>("--count", "K", "How many columns to choose. With neither this nor --tolerance, the count is chosen too.", 1);
    private readonly Option<double?> _tolerance = Words.Number<double>("--tolerance", "T", "The relative error to reach with as few columns as possible.", 0, 1);
    private readonly Option<string> _ridge = new("--ridge")
    {
        Description = "Shrink the model by this share of the number of samples, to predict new rows better. "
            + "With targets and no tolerance, cross-validation chooses it unless you name it. 0 is least squares.",
        HelpName = "auto|SHARE",
    };

    private readonly Option<bool> _noStandardize = new("--no-standardize") { Description = "Do not scale the columns to unit variance, nor centre them unless there is an intercept." };
    private readonly Option<string> _intercept = Words.Choice(
        "--intercept", "Whether the model has an intercept. Default: yes, but no with --no-standardize unless cross-validation chooses the count.", "yes", "no");

    private readonly Option<string[]> _keep = Words.List("--keep", "NAMES", "Columns that must be chosen, by name or index.");
    private readonly Option<string[]> _exclude = Words.List("--exclude", "NAMES", "Columns that must not be chosen. Unlike ignored ones, they are still rebuilt.");
    private readonly Option<int?> _curve = Words.Number<int>("--curve", "LIMIT", "Also find the best columns for every count up to this.", 1);
    private readonly Option<int?> _folds = Words.Number<int>("--folds", "F", "Also cross-validate: repeat everything without each of F folds.", 2, 10_000);
    private readonly Option<string> _foldBy = new("--fold-by") { Description = "Cross-validate, with rows that share this column's value in one fold.", HelpName = "COLUMN" };
    private readonly Option<string> _save = new("--save") { Description = "Store the selection and its model, for 'owl apply'.", HelpName = "selection.json" };
    private readonly Option<bool> _mpi = new("--mpi") { Description = "Share the reading among the ranks that mpiexec started." };
    private readonly Terminal _terminal;
    private readonly SampleOptions _samples;
    private readonly GroupOptions _groups;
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
        this.AddAll(_count, _tolerance, _ridge, _noStandardize, _intercept, _keep, _exclude, _curve, _folds, _foldBy, _save);
        (_samples, _job, _reports) = (new SampleOptions(this), new JobOptions(this, Spelling.All<SolverMethod>()), new ReportOptions(this));
        _groups = new GroupOptions(this);
        Add(_mpi);
        this.AllowOneOf(_count, _tolerance);
        this.AllowOneOf(_mpi, _job.Repeat);
        SetAction(parsed => parsed.GetValue(_mpi) ? MpiWorld.Run(terminal, world => Run(parsed, world)) : Run(parsed, null));
    }

    private int Run(ParseResult parsed, MpiWorld? world)
    {
        SampleRequest samples = _samples.Read(parsed) with
        {
            FoldBy = parsed.GetValue(_foldBy),
            Share = world is null ? (0, 1) : (world.Rank, world.Size),
            KeepsSparse = world is null,
        };
        JobSettings job = _job.Read(parsed, defaultThreads: world is null ? Environment.ProcessorCount : 1);
        SelectionRequest request = Read(parsed, job);
        _reports.CheckTargets(parsed, [Saved(parsed)], [.. SampleOptions.AllFiles(samples), _groups.File(parsed)]);
        using var limit = new TimeLimit(job, _terminal, SampleOptions.AllFiles(samples));
        using Inputs inputs = _samples.Open(parsed, limit.Reading);
        request = request with { Options = request.Options with { Groups = _groups.Read(parsed, inputs) } };
        using var source = new SampleSource(samples with { MayReadAgain = request.MayNeedFolds(samples) }, inputs);
        return source.IsComplex ? Select<Complex>() : Select<double>();

        int Select<T>()
            where T : unmanaged, INumberBase<T>
        {
            var selection = new SelectionJob<T>(request, samples, source, world, limit, _terminal.Interrupt);
            (SelectionOutcome<T>?, double) Timed(IProgress<SelectionProgress>? progress) =>
                job.Time(() => selection.Run(holdsRows: job.Repeat is not null, progress), _terminal.Interrupt);
            bool showsProgress = _terminal.IsErrorInteractive && job.Repeat is null && world is null;
            (SelectionOutcome<T>? outcome, double median) = showsProgress ? Screen.WithProgress(_terminal.Error, Timed) : Timed(null);
            return outcome is null ? ExitCode.Done : Write(parsed, job, job.Repeat is null ? outcome : outcome with { Seconds = median }, source.Notices);
        }
    }

    private OutputFile? Saved(ParseResult parsed) => parsed.GetValue(_save) is { } path ? SavedSelection.Output(path, _reports.Forces(parsed)) : null;

    private SelectionRequest Read(ParseResult parsed, JobSettings job)
    {
        string? ridge = parsed.GetValue(_ridge);
        var options = new SelectionOptions
        {
            Method = job.Method,
            Effort = job.Effort,
            Seed = job.Seed,
            Backend = job.Backend,
            Threads = job.Threads,
            Standardize = !parsed.GetValue(_noStandardize),
            Intercept = parsed.GetValue(_intercept) is { } intercept ? intercept == "yes" : null,
            CurveLimit = parsed.GetValue(_curve) ?? 0,
            Folds = parsed.GetValue(_folds),
            ChooseRidge = ridge == "auto",
            Ridge = ridge is null or "auto" ? null : Share(ridge),
        };
        var goal = new SelectionGoal(parsed.GetValue(_count), parsed.GetValue(_tolerance));
        options.Validate(goal.Count, goal.Tolerance);
        return new SelectionRequest(goal, options, parsed.Items(_keep), parsed.Items(_exclude));

        static double Share(string text) =>
            double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double share) && share >= 0 && double.IsFinite(share)
                ? share
                : throw new ArgumentException($"--ridge is '{text}', but must be auto or a number of at least 0.");
    }

    private int Write<T>(ParseResult parsed, JobSettings job, SelectionOutcome<T> outcome, IEnumerable<string> noticesOfFiles)
        where T : unmanaged, INumberBase<T>
    {
        (SelectionResult<T> result, SampleHeader header, double seconds) = outcome;
        string? whyKept = Saved(parsed) is { } file ? SavedSelection.From(result, header).Store(file) : null;
        string[] notices = [.. noticesOfFiles.Distinct().Take(20).Concat(result.Notices).Append(whyKept).OfType<string>()];
        var answer = new SelectionAnswer(result, header, !parsed.GetValue(_noStandardize), notices) { NumbersGroups = _groups.AreGiven(parsed) };
        var output = new SelectionOutput(answer, job.Facts(seconds));
        _reports.Write(parsed, () => SelectionReport.Build(output, result));
        job.Print(_terminal, notices, () => output.Page(isBrief: true), json => answer.Write(json, output.Job));
        return ExitCode.Of(answer.Status);
    }
}
