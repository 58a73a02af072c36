namespace Owl.Cli.Commands;

/// <summary>The values of the <see cref="TableFlags"/> that were given.</summary>
internal sealed class GivenFlags(Inputs inputs) : IGivenOptions
{
    private readonly Dictionary<string, OptionValue?> _values = [];

    public static bool IsNumber(string? text, out double number) => double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out number);

    public void Add(JobOption option, Option flag, ParseResult parsed) => _values[option.Name] = flag switch
    {
        Option<bool> lone => parsed.GetValue(lone) ? new OptionValue() : null,
        Option<int?> whole => new OptionValue(parsed.GetValue(whole)!.Value),
        Option<double?> number => new OptionValue(parsed.GetValue(number)!.Value),
        Option<string[]> list => new OptionValue(Reference: new ColumnList(flag.Name, parsed.Items(list), [])),
        _ => FromText(option, parsed.GetValue((Option<string>)flag)!),
    };

    public OptionValue? Find(OptionField field) => _values.GetValueOrDefault(field.Option.Name);

    public string Spell(JobOption option) => TableFlags.NameOf(option);

    public Matrix<T>? ReadMatrix<T>(OptionField field)
        where T : unmanaged => Find(field)?.Text is { } path ? ReadMatrix<T>(path) : null;

    private OptionValue FromText(JobOption option, string text) => option.Kind switch
    {
        OptionKind.Switch => new(text == "yes" ? 1 : 0),
        OptionKind.Number when option.MayBeAList && !IsNumber(text, out _) => new(Reference: ReadList(text)),
        OptionKind.Number when !option.Words.Contains(text) =>
            IsNumber(text, out double number) && number >= option.Low && number <= option.High
                ? new(number)
                : throw new ArgumentException($"{Spell(option)} is '{text}', but must be {(option.MayBeAList ? "a file" : string.Join(", ", option.Words))} or a number of at least {option.Low}."),
        OptionKind.Wholes => new(Reference: ReadGroupNumbers(text)),
        OptionKind.Numbers => new(Reference: ReadMatrix<double>(text).Values.ToArray()),
        _ => new(Reference: text),
    };

    private Matrix<T> ReadMatrix<T>(string path)
        where T : unmanaged
    {
        using Table table = inputs.Open(path);
        return table.ReadAll<T>(table.NumberColumns);
    }

    private double[] ReadList(string path)
    {
        using Table table = inputs.Open(path);
        Matrix<double> numbers = table.ReadAll<double>(table.NumberColumns);
        return numbers is { Rows: > 1, Columns: > 1 } ? throw table.Fault($"it is {numbers.Rows}×{numbers.Columns}, but must be one list of numbers") : numbers.Values.ToArray();
    }

    private int[] ReadGroupNumbers(string path)
    {
        using Table table = inputs.Open(path);
        Matrix<double> numbers = table.ReadAll<double>(table.NumberColumns);
        if (numbers is { Rows: > 1, Columns: > 1 })
        {
            throw table.Fault($"it is {numbers.Rows}×{numbers.Columns}, but groups cannot overlap: give one list, with one group number for each column");
        }

        int Whole(double number) => double.IsInteger(number) ? int.CreateSaturating(number) : throw table.Fault($"the group number {number} is not a whole number");
        return Array.ConvertAll(numbers.Values.ToArray(), Whole);
    }
}
