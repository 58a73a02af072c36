namespace Owl.Cli.Commands;

/// <summary>The options that settle what a file leaves unclear.</summary>
internal sealed class InputOptions
{
    private readonly Option<string> _separator = Words.Choice("--separator", "The separator of text files, if it cannot be told.", ",", ";", "|", "tab", "space");
    private readonly Option<string> _decimal = Words.Choice("--decimal", "The decimal mark of text files, if it cannot be told.", "point", "comma");
    private readonly Option<string> _header = Words.Choice("--header", "Whether the first row holds names, if that cannot be told.", "yes", "no");

    public InputOptions(Command command)
    {
        command.Add(_separator);
        command.Add(_decimal);
        command.Add(_header);
    }

    /// <summary>The numbers in the file that an option names, or null if it was not given.</summary>
    public Matrix<T>? ReadMatrix<T>(ParseResult parsed, Option<string> option)
        where T : unmanaged
    {
        using Table? table = parsed.GetValue(option) is { } path ? Tables.Open(path, Read(parsed)) : null;
        return table?.ReadAll<T>(table.NumberColumns);
    }

    public ReadOptions Read(ParseResult parsed) => new()
    {
        Separator = parsed.GetValue(_separator) switch { "tab" => '\t', "space" => ' ', var mark => mark?[0] },
        DecimalMark = parsed.GetValue(_decimal) switch { "point" => '.', "comma" => ',', _ => null },
        HasHeader = parsed.GetValue(_header) is { } answer ? answer == "yes" : null,
    };
}
