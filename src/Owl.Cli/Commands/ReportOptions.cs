using Owl.Cli.Reports;

namespace Owl.Cli.Commands;

/// <summary>--report and --plot.</summary>
internal sealed class ReportOptions
{
    private readonly Option<string> _report = new("--report") { Description = "Write one self-contained page with tables and plots.", HelpName = "out.html" };
    private readonly Option<string> _plot = new("--plot") { Description = "Write the main plot, as .svg or .png.", HelpName = "out.svg" };

    public ReportOptions(Command command) => command.AddAll(_report, _plot);

    public bool AreWanted(ParseResult parsed) => (parsed.GetValue(_report) ?? parsed.GetValue(_plot)) is not null;

    /// <summary>Checks these and the command's other outputs before any work is done.</summary>
    public void CheckTargets(ParseResult parsed, string?[] outputs, IEnumerable<string?> inputs)
    {
        if (parsed.GetValue(_plot) is { } plot && Path.GetExtension(plot).ToUpperInvariant() is not (".SVG" or ".PNG"))
        {
            throw new ArgumentException($"{plot}: the name of a plot must end in .svg or .png.");
        }

        string[] all = [.. outputs.Append(parsed.GetValue(_report)).Append(parsed.GetValue(_plot)).OfType<string>()];
        for (int i = 0; i < all.Length; i++)
        {
            AtomicFile.CheckTarget(all[i], inputs.OfType<string>().Concat(all[..i]));
        }
    }

    public void Write(ParseResult parsed, Func<Report> build)
    {
        Report? report = AreWanted(parsed) ? build() : null;
        if (parsed.GetValue(_report) is { } page)
        {
            AtomicFile.Write(page, stream => stream.Write(System.Text.Encoding.UTF8.GetBytes(report!.ToHtml())));
        }

        if (parsed.GetValue(_plot) is { } plot)
        {
            AtomicFile.Write(plot, stream => stream.Write(report!.Charts[0].Render(png: plot.EndsWith(".png", StringComparison.OrdinalIgnoreCase))));
        }
    }
}
