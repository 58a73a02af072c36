using System.Text;

namespace Owl.Cli.Commands;

/// <summary>The options that settle what a file leaves unclear.</summary>
internal sealed class InputOptions
{
    private readonly Option<string> _encoding = new("--encoding") { Description = "The encoding of text files, if it cannot be told.", HelpName = "NAME" };
    private readonly Option<string> _separator = Words.Choice("--separator", "The separator of text files, if it cannot be told.", ",", ";", "|", "tab", "space");
    private readonly Option<string> _decimal = Words.Choice("--decimal", "The decimal mark of text files, if it cannot be told.", "point", "comma");
    private readonly Option<string> _header = Words.Choice("--header", "Whether the first row holds names, if that cannot be told.", "yes", "no");
    private readonly Option<int?> _headerRows = Words.Number<int>("--header-rows", "N", "How many rows the header takes, if that cannot be told.", 1, 100);
    private readonly Option<string> _rowNames = Words.Choice(
        "--row-names", "Whether the first column names the rows, if that cannot be told. With 'unnamed' the header has no cell for it.", Spelling.All<RowNames>());

    private readonly Option<string> _quotes = Words.Choice("--quotes", "Whether quotes enclose cells, if that cannot be told.", "yes", "no");
    private readonly Option<string> _totals = Words.Choice("--totals", "What to do with rows that look like totals, if that cannot be told.", "keep", "drop");
    private readonly Option<bool> _transpose = new("--transpose") { Description = "Read the data with rows and columns exchanged: for features in rows, or to select rows." };

    public InputOptions(Command command) => command.AddAll(_transpose, _encoding, _separator, _decimal, _header, _headerRows, _rowNames, _quotes, _totals);

    public bool Transposes(ParseResult parsed) => parsed.GetValue(_transpose);

    public ReadOptions Read(ParseResult parsed)
    {
        bool? Is(Option<string> option, string word) => parsed.GetValue(option) is { } answer ? answer == word : null;
        if (Is(_header, "no") == true && parsed.GetValue(_headerRows) is not null)
        {
            throw new ArgumentException("--header no and --header-rows cannot be used together.");
        }

        return new ReadOptions
        {
            Encoding = parsed.GetValue(_encoding) is { } name ? EncodingNamed(name) : null,
            Separator = parsed.GetValue(_separator) switch { "tab" => '\t', "space" => ' ', var mark => mark?[0] },
            DecimalMark = parsed.GetValue(_decimal) switch { "point" => '.', "comma" => ',', _ => null },
            HasHeader = Is(_header, "yes"),
            HeaderRows = parsed.GetValue(_headerRows),
            RowNames = parsed.Read<RowNames>(_rowNames),
            ObeysQuotes = Is(_quotes, "yes"),
            DropsTotals = Is(_totals, "drop"),
        };
    }

    /// <summary>For a command that reads each file once and whole.</summary>
    public Inputs Open(ParseResult parsed, Terminal terminal, bool allowsMissing = false)
    {
        Inputs inputs = terminal.OpenInputs(Read(parsed) with { IsReadWhole = true, AllowMissing = allowsMissing });
        inputs.ExpectOnePass();
        return inputs;
    }

    private static Encoding EncodingNamed(string name) => CodePagesEncodingProvider.Instance.GetEncoding(name)
        ?? Array.Find(Encoding.GetEncodings(), known => known.Name.Equals(name, StringComparison.OrdinalIgnoreCase))?.GetEncoding()
        ?? throw new ArgumentException($"--encoding is '{name}', but must be a name such as utf-8, utf-16, windows-1250 or shift_jis.");
}
