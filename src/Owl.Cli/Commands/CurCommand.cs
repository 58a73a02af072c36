using Owl.Cli.Output;

namespace Owl.Cli.Commands;

/// <summary>owl cur DATA.</summary>
internal sealed class CurCommand : Command
{
    private static readonly string[] Factors = ["C", "U", "R"];

    private readonly Argument<string> _data = new("DATA") { Description = "A table with samples in rows." };
    private readonly Option<string[]> _ignore = Words.List("--ignore", "NAMES", "Columns to leave out altogether, such as identifiers.");
    private readonly Option<string> _out = new("--out") { Description = "Write the three factors: for f.npy, to f-C.npy, f-U.npy and f-R.npy.", HelpName = "FILE" };
    private readonly Terminal _terminal;
    private readonly TableFlags _flags;
    private readonly JobOptions _job;
    private readonly InputOptions _input;
    private readonly ReportOptions _reports;

    public CurCommand(Terminal terminal)
        : base("cur", Words.WithExamples(
            "Rebuild a table from a few of its own columns C and rows R, as CUR.",
            "owl cur data.csv --columns 10 --rows 20 --out factors.npy"))
    {
        _terminal = terminal;
        Add(_data);
        _flags = new TableFlags(this, OptionTable.Cur.Fields);
        this.AddAll(_ignore, _out);
        (_job, _input, _reports) = (new JobOptions(this), new InputOptions(this), new ReportOptions(this));
        SetAction(Run);
    }

    private int Run(ParseResult parsed)
    {
        OutputFile[] files = [];
        if (parsed.GetValue(_out) is { } path)
        {
            MatrixFile.CheckExtension(path);
            files = [.. Factors.Select(factor =>
                MatrixFile.Output($"{Path.ChangeExtension(path, null)}-{factor}{Path.GetExtension(path)}", "output of cur", _reports.Forces(parsed)))];
        }

        _reports.CheckTargets(parsed, files, [parsed.GetValue(_data)]);
        JobSettings job = _job.Read(parsed);
        using var limit = new TimeLimit(job, _terminal, [parsed.GetValue(_data)]);
        using Inputs inputs = _input.Open(parsed, limit.Reading);
        using Table table = inputs.Open(parsed.GetRequiredValue(_data), _input.Transposes(parsed));
        table.IgnoredColumns.UnionWith(Parts.Resolve(parsed.Items(_ignore), _ignore.Name, [.. Enumerable.Range(0, table.Width).Select(table.Name)]));
        GivenFlags given = _flags.Read(parsed, inputs);
        return table.IsComplex ? Run<Complex>(parsed, given, job, limit, table, files) : Run<double>(parsed, given, job, limit, table, files);
    }

    private int Run<T>(ParseResult parsed, GivenFlags given, JobSettings job, TimeLimit limit, Table table, OutputFile[] files)
        where T : unmanaged, INumberBase<T>
    {
        int[] fileColumns = table.NumberColumns;
        Matrix<T> data = table.ReadAll<T>(fileColumns);
        CurOptions options = OptionTable.Cur.Read(new CurOptions { Budget = limit.Left }, given);
        (int columns, int rows) = (given.Find(OptionTable.Cur["columns"])!.Value.Whole, given.Find(OptionTable.Cur["rows"])!.Value.Whole);
        (CurResult<T> result, double seconds) =
            job.TimeInView(_terminal, () => "choosing columns and rows", () => Cur.Decompose(data, columns, rows, options, _terminal.Interrupt));

        // The factors belong together, so all are written or none.
        string[] whyKept = [.. files.Select(file => file.WhyKept(result.Status.IsFinished())).OfType<string>()];
        foreach ((OutputFile file, Matrix<T> factor) in whyKept.Length > 0 ? [] : files.Zip([result.C, result.U, result.R]))
        {
            MatrixFile.Write(limit.Bound(file), factor, result.Status.IsFinished());
        }

        int[] indices = [.. result.Columns.Select(column => fileColumns[column])];
        var facts = new JobFacts(SolverMethod.Auto, options.Backend, seconds);
        string[] notices = [.. table.DescribeUnused(), .. whyKept, .. _reports.WhyKept(parsed, result.Status)];
        var output = new CurOutput<T>(result, indices, [.. indices.Select(table.Name)], options.Standardize, notices, facts);
        _reports.Write(parsed, result.Status, limit, () => output.Report(table.Source));
        job.Print(_terminal, output.Notices, () => output.Page, output.Write);
        return ExitCode.Of(result.Status);
    }
}
