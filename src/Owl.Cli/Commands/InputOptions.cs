namespace Owl.Cli.Commands;

/// <summary>The options that settle what a file leaves unclear.</summary>
internal sealed class InputOptions
{
    private readonly Option<string> _separator = Words.Choice("--separator", "The separator of text files, if it cannot be told.", ",", ";", "|", "tab", "space");
    private readonly Option<string> _decimal = Words.Choice("--decimal", "The decimal mark of text files, if it cannot be told.", "point", "comma");
    private readonly Option<string> _header = Words.Choice("--header", "Whether the first row holds names, if that cannot be told.", "yes", "no");
    private readonly Option<bool> _transpose = new("--transpose") { Description = "Read the data with rows and columns exchanged: for features in rows, or to select rows." };

    public InputOptions(Command command) => command.AddAll(_transpose, _separator, _decimal, _header);

    public bool Transposes(ParseResult parsed) => parsed.GetValue(_transpose);

    public Inputs Open(ParseResult parsed, Terminal terminal, bool allowMissing = false) => new(
        new ReadOptions
        {
            Separator = parsed.GetValue(_separator) switch { "tab" => '\t', "space" => ' ', var mark => mark?[0] },
            DecimalMark = parsed.GetValue(_decimal) switch { "point" => '.', "comma" => ',', _ => null },
            HasHeader = parsed.GetValue(_header) is { } answer ? answer == "yes" : null,
            AllowMissing = allowMissing,
        },
        terminal.OpenInput);
}
