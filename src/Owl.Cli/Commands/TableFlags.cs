namespace Owl.Cli.Commands;

/// <summary>A command's flags for its options in the <see cref="OptionTable"/>.</summary>
internal sealed class TableFlags
{
    private readonly Dictionary<string, (JobOption Option, Option Flag)> _flags = [];

    public TableFlags(Command command, IEnumerable<OptionField> fields)
    {
        foreach ((JobOption option, _) in fields)
        {
            if (option.Help is not null)
            {
                Option flag = FlagOf(option);
                _flags.Add(option.Name, (option, flag));
                command.Add(flag);
            }
        }
    }

    public static string NameOf(JobOption option) => "--" + option.Name.Replace('_', '-');

    public static Option FlagOf(JobOption option)
    {
        (string name, string help) = (NameOf(option), option.Default is null ? option.Help! : $"{option.Help} Default: {option.Default}.");
        Option flag = option switch
        {
            { Kind: OptionKind.Flag } => new Option<bool>(name) { Description = help },
            { Kind: OptionKind.Switch } => Words.Choice(name, help, "yes", "no"),
            { Kind: OptionKind.Whole } => Words.Number<int>(name, option.Symbol, help, option.Low, option.High),
            { Kind: OptionKind.Number, Words: [], MayBeAList: false } => Words.Number<double>(name, option.Symbol, help, option.Low, option.High, option.IsPositive),
            { Kind: OptionKind.Text, Words: [_, ..] } => Words.Choice(name, help, option.Words),
            { Kind: OptionKind.Columns } => Words.List(name, option.Symbol, help),
            _ => new Option<string>(name) { Description = help, HelpName = option.Symbol },
        };
        flag.Required = option.IsRequired;
        return flag;
    }

    /// <summary>Those that the flags name.</summary>
    public IEnumerable<string?> Files(ParseResult parsed) =>
        from pair in _flags.Values
        where pair.Option is { Kind: OptionKind.Wholes or OptionKind.Numbers or OptionKind.Data } or { MayBeAList: true }
        let text = parsed.GetValue((Option<string>)pair.Flag)
        where !(pair.Option.MayBeAList && GivenFlags.IsNumber(text, out _))
        select text;

    /// <summary>It reads the files of lists now, and only once, since one may be a pipe.</summary>
    public GivenFlags Read(ParseResult parsed, Inputs inputs)
    {
        var given = new GivenFlags(inputs);
        foreach ((JobOption option, Option flag) in _flags.Values)
        {
            if (parsed.GetResult(flag) is { Implicit: false })
            {
                given.Add(option, flag, parsed);
            }
        }

        return given;
    }
}
