namespace Owl.Cli.Commands;

/// <summary>The arguments that select and summarize share: the files, and what their columns are for.</summary>
internal sealed class SampleOptions
{
    private readonly Argument<string[]> _data = new("DATA") { Description = "Tables with samples in rows, or summaries. Several count as one. '-' is standard input.", Arity = ArgumentArity.OneOrMore };
    private readonly Option<string[]> _targets = Words.List("--targets", "FILE-OR-NAMES", "What to predict: a file, or columns of the data. Text is taken as class labels.");
    private readonly Option<bool> _classes = new("--classes") { Description = "Take numeric targets as class labels. By default, the data tells for whole numbers." };
    private readonly Option<bool> _noClasses = new("--no-classes") { Description = "Take numeric targets as amounts." };
    private readonly Option<bool> _categories = new("--categories") { Description = "Let text columns take part, each as one group of indicators." };
    private readonly Option<string[]> _asCategories = Words.List("--as-categories", "NAMES", "Columns to take as categories though they hold numbers, such as codes.");
    private readonly Option<string> _weights = new("--weights") { Description = "A weight for each sample: a file, or a column of the data.", HelpName = "FILE-OR-NAME" };
    private readonly Option<string[]> _ignore = Words.List("--ignore", "NAMES", "Columns to leave out altogether, such as identifiers.");
    private readonly Option<string> _missing;
    private readonly InputOptions _input;

    /// <param name="command">Gets the options.</param>
    /// <param name="keepsRows">If not, each target must be known on every row.</param>
    public SampleOptions(Command command, bool keepsRows)
    {
        string skipping = keepsRows ? " With 'skip' a missing target counts for nothing, and 'skip-and-mean' also fills the features." : "";
        string[] skips = keepsRows ? ["skip", "skip-and-mean"] : [];
        _missing = Words.Choice("--missing", $"What to do with missing values. By default they are an error.{skipping}", ["drop-rows", "mean", .. skips]);
        command.Add(_data);
        command.AddAll(_targets, _classes, _noClasses, _categories, _asCategories, _weights, _ignore, _missing);
        command.AllowOneOf(_classes, _noClasses);
        _input = new InputOptions(command);
    }

    public static IEnumerable<string?> AllFiles(SampleRequest request) => [.. request.Files, .. request.Targets, request.Weights];

    public SampleRequest Read(ParseResult parsed) => new(parsed.GetRequiredValue(_data))
    {
        Targets = parsed.Items(_targets),
        Classes = parsed.GetValue(_classes) ? true : parsed.GetValue(_noClasses) ? false : null,
        Categories = parsed.GetValue(_categories),
        AsCategories = parsed.Items(_asCategories),
        Weights = parsed.GetValue(_weights),
        Ignore = parsed.Items(_ignore),
        Missing = parsed.Read<MissingValues>(_missing) ?? MissingValues.Refuse,
        Transpose = _input.Transposes(parsed),
    };

    public Inputs Open(ParseResult parsed, Terminal terminal) =>
        terminal.OpenInputs(_input.Read(parsed) with { AllowMissing = parsed.GetValue(_missing) is not null, WeightsName = parsed.GetValue(_weights) });
}
