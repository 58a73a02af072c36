namespace Owl.Cli.Commands;

/// <summary>The options that put columns in groups, which recover and select share.</summary>
internal sealed class GroupOptions
{
    private const string Prefix = "group:";

    private readonly Option<int?> _size = Words.Number<int>("--group-size", "G", "Each G adjacent columns enter and leave together. A count then counts groups.", 1);
    private readonly Option<string> _file = new("--groups") { Description = "One group number for each column, from 0.", HelpName = "FILE" };

    public GroupOptions(Command command)
    {
        command.AddAll(_size, _file);
        command.AllowOneOf(_size, _file);
    }

    /// <summary>Splits the items of --keep or --exclude into those that name columns, and a column for each that is "group:N".</summary>
    public static (string[] Others, int[] Columns) Split(string[] items, string option, GroupMap? groups)
    {
        static bool IsGroup(string item) => item.StartsWith(Prefix, StringComparison.Ordinal);
        string[] all = [.. items.SelectMany(item => groups is not null && item.Split(',').Any(IsGroup) ? item.Split(',', StringSplitOptions.TrimEntries) : [item])];
        ILookup<bool, string> kinds = all.ToLookup(item => groups is not null && IsGroup(item));
        int[] Members(string item) =>
            int.TryParse(item.AsSpan(Prefix.Length), NumberStyles.None, CultureInfo.InvariantCulture, out int group) && group < groups!.Count
                ? groups[group].ToArray()
                : throw new ArgumentException($"{option}: '{item}' is out of range: groups run from 0 to {groups!.Count - 1}.");
        return ([.. kinds[false]], [.. kinds[true].SelectMany(item => Members(item).Take(1))]);
    }

    public bool AreGiven(ParseResult parsed) => parsed.GetValue(_size) is not null || parsed.GetValue(_file) is not null;

    public string? File(ParseResult parsed) => parsed.GetValue(_file);

    public ColumnGroups? Read(ParseResult parsed, Inputs inputs)
    {
        if (parsed.GetValue(_file) is not { } path)
        {
            return parsed.GetValue(_size) is { } size ? ColumnGroups.OfSize(size) : null;
        }

        using Table table = inputs.Open(path);
        Matrix<double> numbers = table.ReadAll<double>(table.NumberColumns);
        if (numbers is { Rows: > 1, Columns: > 1 })
        {
            throw table.Fault($"it is {numbers.Rows}×{numbers.Columns}, but groups cannot overlap: give one list, with one group number for each column");
        }

        int Whole(double number) => double.IsInteger(number) ? int.CreateSaturating(number) : throw table.Fault($"the group number {number} is not a whole number");
        return ColumnGroups.FromNumbers(numbers.Values.ToArray().Select(Whole));
    }
}
