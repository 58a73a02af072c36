using Owl.Cli.Output;
using Owl.Cli.Reports;
using Owl.Solver.Execution;

namespace Owl.Cli.Commands;

/// <summary>owl recover A Y.</summary>
internal sealed class RecoverCommand : Command
{
    private readonly Argument<string> _a = new("A") { Description = "The M×N matrix." };
    private readonly Argument<string> _y = new("Y") { Description = "The M×K signals." };
    private readonly Option<double?> _noise = Words.Number<double>("--noise", "δ", "The norm of the noise, ‖Y − AX‖. 0 asks for an exact fit.", 0);
    private readonly Option<double?> _sigma = Words.Number<double>("--sigma", "σ", "The standard deviation of the noise in each entry.", 0);
    private readonly Option<double?> _alpha = Words.Number<double>("--alpha", "α", "Minimise Ψ(Z) + ‖AZ − Y‖²/(2α).", 0, aboveLow: true);
    private readonly Option<int?> _count = Words.Number<int>("--count", "S", "The number of non-zero rows.", 1);
    private readonly Option<int?> _path =
        Words.Number<int>("--path", "N", "Solve at N falling values of α. The default method is then l21.", 2, RecoveryTask.MostPathSteps);
    private readonly Option<double?> _pathEnd =
        Words.Number<double>("--path-end", "SHARE", $"The path's last α, as a share of its first. Default: {RecoveryTask.DefaultPathEnd}.", RecoveryTask.LeastPathEnd, 1);
    private readonly Option<double?> _optimality =
        Words.Number<double>("--optimality", "LIMIT", "The optimality residual at which a penalty method stops.", 0, aboveLow: true);
    private readonly Option<int?> _rank = Words.Number<int>("--rank", "R", "The rank of the signal, if it is known.", 1);
    private readonly Option<double?> _gamma = Words.Number<double>("--gamma", "γ", "The last γ of the penalty.", 0, 1);
    private readonly Option<int?> _maxIterations = Words.Number<int>("--max-iterations", "N", "The most iterations.", 1);
    private readonly Option<bool> _noReduce = new("--no-reduce") { Description = "Keep all K columns of Y in the penalty methods." };
    private readonly Option<bool> _plain = new("--plain") { Description = "Take the noise to be white and A to be exact, whatever the data suggest." };
    private readonly Option<bool> _posterior = new("--posterior") { Description = "Give the unpruned posterior mean, for signals that are only roughly sparse." };
    private readonly Option<bool> _nonNegative = new("--nonnegative") { Description = "Allow no negative entry in Z." };
    private readonly Option<bool> _sumToOne = new("--sum-to-one") { Description = "With --nonnegative: make each column of Z add up to 1." };
    private readonly Option<string[]> _keep = Words.List("--keep", "ROWS", "Rows of Z that are known to be non-zero, by index or by the name of A's column.");
    private readonly Option<string[]> _exclude = Words.List("--exclude", "ROWS", "Rows of Z that must be zero.");
    private readonly Option<string> _rowWeights = new("--row-weights") { Description = "N factors, one on each row's penalty.", HelpName = "FILE" };
    private readonly Option<string> _covariance = new("--noise-covariance") { Description = "The M×M covariance of the noise, to whiten by.", HelpName = "FILE" };
    private readonly Option<string> _out = new("--out") { Description = "Write Z to this file.", HelpName = "Z.npy" };
    private readonly Terminal _terminal;
    private readonly GroupOptions _groups;
    private readonly JobOptions _job;
    private readonly InputOptions _input;
    private readonly ReportOptions _reports;

    public RecoverCommand(Terminal terminal)
        : base("recover", Words.WithExamples(
            "Find Z with few non-zero rows and AZ ≈ Y.",
            "owl recover A.npy Y.npy --out Z.npy",
            "owl recover data.mat:A data.mat:Y --noise 0.1 --report fit.html",
            "owl recover A.npy Y.npy --path 50 --plot path.svg"))
    {
        _terminal = terminal;
        Add(_a);
        Add(_y);
        this.AddAll(_noise, _sigma, _alpha, _count, _rank, _gamma, _maxIterations, _noReduce, _keep, _exclude, _rowWeights, _covariance, _out);
        this.AddAll(_path, _pathEnd, _optimality, _plain, _posterior, _nonNegative, _sumToOne);
        _groups = new GroupOptions(this);
        this.AllowOneOf(_noise, _sigma, _alpha, _count, _path);
        this.AllowOneOf(_rank, _path);
        this.AllowOneOf(_posterior, _alpha, _count, _path);
        (_job, _input, _reports) = (new JobOptions(this, Spelling.RecoveryMethods), new InputOptions(this), new ReportOptions(this));
        SetAction(Run);
    }

    private int Run(ParseResult parsed)
    {
        if (parsed.GetValue(_pathEnd) is not null && parsed.GetValue(_path) is null)
        {
            throw new ArgumentException($"{_pathEnd.Name} needs {_path.Name}.");
        }

        if (parsed.GetValue(_sumToOne) && !parsed.GetValue(_nonNegative))
        {
            throw new ArgumentException($"{_sumToOne.Name} needs {_nonNegative.Name}.");
        }

        string?[] read = [parsed.GetValue(_a), parsed.GetValue(_y), parsed.GetValue(_rowWeights), parsed.GetValue(_covariance), _groups.File(parsed)];
        _reports.CheckTargets(parsed, [Output(parsed)], read);
        JobSettings job = _job.Read(parsed, Environment.ProcessorCount);
        using var limit = new TimeLimit(job, _terminal, read);
        using Inputs inputs = _input.Open(parsed, limit.Reading);
        using Table a = inputs.Open(parsed.GetRequiredValue(_a), _input.Transposes(parsed)), y = inputs.Open(parsed.GetRequiredValue(_y), _input.Transposes(parsed));
        return a.IsComplex || y.IsComplex ? Run<Complex>(parsed, job, limit, inputs, a, y) : Run<double>(parsed, job, limit, inputs, a, y);
    }

    private static Matrix<T>? ReadMatrix<T>(Inputs inputs, string? path)
        where T : unmanaged
    {
        using Table? table = path is null ? null : inputs.Open(path);
        return table?.ReadAll<T>(table.NumberColumns);
    }

    // Whitening mixes the rows, so with a covariance even a sparse A is filled in.
    private static Func<RecoveryOptions, Clock, PreparedMatrix<T>> ReadA<T>(Table table, Matrix<T>? covariance)
        where T : unmanaged, INumberBase<T>
    {
        int[] columns = table.NumberColumns;
        if (covariance is null && table.Sparse is { } block && columns.All(block.Holds))
        {
            SparseMatrix<T> sparse = block.Only<T>(Array.ConvertAll(columns, column => column - block.FirstColumn)).AsMatrix();
            return (_, _) => PreparedMatrix.FromSparse(sparse);
        }

        Matrix<T> a = table.ReadAll<T>(columns);
        return (options, clock) => PreparedMatrix<T>.Borrow(a, covariance, options, new Alarm(clock));
    }

    private OutputFile? Output(ParseResult parsed) => parsed.GetValue(_out) is { } path ? MatrixFile.Output(path, "output of recover", _reports.Forces(parsed)) : null;

    private RecoveryTask ReadTask(ParseResult parsed)
    {
        var request = new SolveRequest
        {
            NoiseLevel = parsed.GetValue(_noise),
            Alpha = parsed.GetValue(_alpha),
            Count = parsed.GetValue(_count),
            Rank = parsed.GetValue(_rank),
        };
        return new(request) { Sigma = parsed.GetValue(_sigma), PathSteps = parsed.GetValue(_path), PathEnd = parsed.GetValue(_pathEnd) };
    }

    private RecoveryOptions ReadOptions(ParseResult parsed, JobSettings job, RecoveryTask task, Inputs inputs, string[] names)
    {
        ColumnGroups? groups = _groups.Read(parsed, inputs);
        GroupMap? map = groups?.Resolve([.. Enumerable.Range(0, names.Length)], names.Length);
        int[] Rows(Option<string[]> option)
        {
            (string[] others, int[] ofGroups) = GroupOptions.Split(parsed.Items(option), option.Name, map);
            return [.. Parts.Resolve(others, option.Name, names), .. ofGroups];
        }

        var options = new RecoveryOptions
        {
            Groups = groups,
            NonNegative = parsed.GetValue(_nonNegative),
            SumToOne = parsed.GetValue(_sumToOne),
            Method = task.MethodFor(job.Method),
            Tolerance = parsed.GetValue(_optimality),
            Effort = job.Effort,
            Seed = job.Seed,
            RequiredRows = Rows(_keep),
            ExcludedRows = Rows(_exclude),
            RowWeights = ReadMatrix<double>(inputs, parsed.GetValue(_rowWeights))?.Values.ToArray() ?? [],
            Backend = job.Backend,
            Threads = job.Threads,
            Gamma = parsed.GetValue(_gamma),
            ReduceSignals = !parsed.GetValue(_noReduce),
            PlainModel = parsed.GetValue(_plain),
            Posterior = parsed.GetValue(_posterior),
        };
        return options with { MaxIterations = parsed.GetValue(_maxIterations) ?? options.MaxIterations };
    }

    private int Run<T>(ParseResult parsed, JobSettings job, TimeLimit limit, Inputs inputs, Table aTable, Table yTable)
        where T : unmanaged, INumberBase<T>
    {
        Matrix<T>? covariance = ReadMatrix<T>(inputs, parsed.GetValue(_covariance));
        Func<RecoveryOptions, Clock, PreparedMatrix<T>> prepare = ReadA(aTable, covariance);
        Matrix<T> y = yTable.ReadAll<T>(yTable.NumberColumns);
        string[] names = [.. aTable.NumberColumns.Select((column, row) => aTable.Names is null ? $"{row}" : aTable.Name(column))];
        RecoveryTask task = ReadTask(parsed);
        RecoveryOptions options = ReadOptions(parsed, job, task, inputs, names);

        Context<T>? running = null;
        (RecoveryResult<T>, RecoveryAnswer) Solve()
        {
            var clock = Clock.Start(limit.Left, _terminal.Interrupt);
            options.Validate();
            using PreparedMatrix<T> matrix = prepare(options, clock);
            using var solver = new RecoverySolver<T>(matrix, Math.Max(1, y.Columns), options);
            running = solver.Context;
            running.Trace = task.PathSteps is null && _reports.AreWanted(parsed) ? new SolveTrace() : null;
            return RecoveryJob.Run(solver, y, task, clock);
        }

        ((RecoveryResult<T> result, RecoveryAnswer answer), double seconds) = job.TimeInView(_terminal, () => $"solving, {running?.Iterations ?? 0} iterations", Solve);
        string? whyKept = Output(parsed)?.WhyKept(answer.WorstStatus.IsFinished());
        if (whyKept is null && Output(parsed) is { } file)
        {
            MatrixFile.Write(file, result.Z, answer.WorstStatus.IsFinished());
        }

        string?[] notices = [.. aTable.DescribeUnused(), .. yTable.DescribeUnused(), .. answer.Notices, whyKept];
        answer = answer with { ColumnNames = names, Notices = [.. notices.OfType<string>()] };
        var output = new RecoveryOutput(answer, job.Facts(seconds));
        _reports.Write(parsed, () => running?.Trace is { } trace ? RecoveryReport.Build(answer, output.Page, names.Length, trace) : PathReport.Build(answer, output.Page));
        job.Print(_terminal, answer.Notices, () => output.Page, json => answer.Write(json, output.Job));
        return ExitCode.Of(answer.WorstStatus);
    }
}
