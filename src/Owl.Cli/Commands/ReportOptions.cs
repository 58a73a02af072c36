using Owl.Cli.Reports;

namespace Owl.Cli.Commands;

/// <summary>--report, --plot and --force.</summary>
internal sealed class ReportOptions
{
    private readonly Option<string> _report = new("--report") { Description = "Write one self-contained page with tables and plots.", HelpName = "out.html" };
    private readonly Option<string> _plot = new("--plot") { Description = "Write the main plot, as .svg or .png.", HelpName = "out.svg" };
    private readonly Option<bool> _force = JobOptions.ForceOption();

    public ReportOptions(Command command) => command.AddAll(_report, _plot, _force);

    public bool Forces(ParseResult parsed) => parsed.GetValue(_force);

    public bool AreWanted(ParseResult parsed) => (parsed.GetValue(_report) ?? parsed.GetValue(_plot)) is not null;

    /// <summary>Checks these and the command's other outputs before any work is done.</summary>
    public void CheckTargets(ParseResult parsed, OutputFile?[] outputs, IEnumerable<string?> inputs)
    {
        if (parsed.GetValue(_plot) is { } plot && Path.GetExtension(plot).ToUpperInvariant() is not (".SVG" or ".PNG"))
        {
            throw new ArgumentException($"{plot}: the name of a plot must end in .svg or .png.");
        }

        OutputFile[] all = [.. outputs.Append(Page(parsed)).Append(Plot(parsed)).OfType<OutputFile>()];
        for (int i = 0; i < all.Length; i++)
        {
            all[i].Check(inputs.Concat(all[..i].Select(output => output.Path)));
        }
    }

    /// <summary>A notice for each earlier file that <see cref="Write"/> will keep.</summary>
    public IEnumerable<string> WhyKept(ParseResult parsed, SolveStatus status) =>
        new[] { Page(parsed), Plot(parsed) }.Select(file => file?.WhyKept(status.IsFinished())).OfType<string>();

    public void Write(ParseResult parsed, SolveStatus status, TimeLimit limit, Func<Report> build)
    {
        (var report, bool isFinished) = (new Lazy<Report>(build), status.IsFinished());
        if (Page(parsed) is { } page && page.WhyKept(isFinished) is null)
        {
            limit.Bound(page).Write(stream => stream.Write(System.Text.Encoding.UTF8.GetBytes(report.Value.ToHtml())), isFinished);
        }

        if (Plot(parsed) is { } plot && plot.WhyKept(isFinished) is null)
        {
            bool isPng = plot.Path.EndsWith(".png", StringComparison.OrdinalIgnoreCase);
            limit.Bound(plot).Write(stream => stream.Write(report.Value.Charts[0].Render(isPng)), isFinished);
        }
    }

    private OutputFile? Page(ParseResult parsed) => parsed.GetValue(_report) is { } path ? new(path, OutputKind.Signed("report", Report.IsOne), Forces(parsed)) : null;

    private OutputFile? Plot(ParseResult parsed) => parsed.GetValue(_plot) is { } path ? new(path, OutputKind.Signed("plot", Chart.IsOne), Forces(parsed)) : null;
}
