using Owl.Cli.Output;

namespace Owl.Cli.Commands;

/// <summary>owl select DATA.</summary>
internal sealed class SelectCommand : Command
{
    private readonly Argument<string> _data = new("DATA") { Description = "A table with samples in rows." };
    private readonly Option<int?> _count = Words.Number<int>("--count", "K", "How many columns to choose.", 1);
    private readonly Option<double?> _tolerance = Words.Number<double>("--tolerance", "T", "The relative error to reach with as few columns as possible.", 0, 1);
    private readonly Option<bool> _noStandardize = new("--no-standardize") { Description = "Do not centre the columns or scale them to unit variance." };
    private readonly Terminal _terminal;
    private readonly JobOptions _job;
    private readonly InputOptions _input;

    public SelectCommand(Terminal terminal)
        : base("select", "Choose the few columns that best rebuild a table.")
    {
        _terminal = terminal;
        Add(_data);
        Add(_count);
        Add(_tolerance);
        Add(_noStandardize);
        this.AllowOneOf(_count, _tolerance);
        (_job, _input) = (new JobOptions(this, Words.All<SolverMethod>()), new InputOptions(this));
        SetAction(Run);
    }

    private int Run(ParseResult parsed)
    {
        JobSettings job = _job.Read(parsed);
        using Table table = Tables.Open(parsed.GetRequiredValue(_data), _input.Read(parsed));
        int[] columns = table.NumberColumns;
        Matrix<double> data = table.ReadAll<double>(columns);
        var options = new SelectionOptions
        {
            Method = job.Method,
            Backend = job.Backend,
            Threads = job.Threads,
            Budget = job.Budget,
            Standardize = !parsed.GetValue(_noStandardize),
            Names = [.. columns.Select(table.Name)],
        };
        (SelectionResult result, double seconds) = job.Time(
            () => Features.Select(data, parsed.GetValue(_count), parsed.GetValue(_tolerance), null, options, _terminal.Interrupt), _terminal.Interrupt);
        new SelectionOutput(result, [.. result.Columns.Select(column => columns[column])], options.Standardize, [.. table.DescribeUnused(), .. result.Notices], job, seconds).Print(_terminal);
        return ExitCode.Of(result.Status);
    }
}
