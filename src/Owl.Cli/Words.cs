namespace Owl.Cli;

/// <summary>The kinds of option that the commands are made of.</summary>
internal static class Words
{
    /// <summary>The value of an option made by <see cref="Choice"/>, or null if it was not given.</summary>
    public static TEnum? Read<TEnum>(this ParseResult parsed, Option<string> option)
        where TEnum : struct, Enum => parsed.GetValue(option) is { } word ? Spelling.Parse<TEnum>(word) : null;

    public static Option<string> Choice(string name, string description, params string[] words)
    {
        var option = new Option<string>(name) { Description = description, HelpName = string.Join('|', words) };
        option.Validators.Add(result =>
        {
            if (result.Tokens is [var token] && !words.Contains(token.Value))
            {
                result.AddError(Spelling.NotOneOf(name, token.Value, words));
            }
        });
        return option;
    }

    /// <summary>An option for a finite number in a range. Commas are refused, since "1,5" would otherwise be read as 15.</summary>
    public static Option<TNumber?> Number<TNumber>(string name, string symbol, string description, double low, double high = double.MaxValue, bool aboveLow = false)
        where TNumber : struct, INumberBase<TNumber> => new(name)
        {
            Description = description,
            HelpName = symbol,
            CustomParser = result =>
            {
                string text = result.Tokens[0].Value;
                if (TNumber.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out TNumber value)
                    && double.CreateTruncating(value) is var number && (aboveLow ? number > low : number >= low) && number <= high)
                {
                    return value;
                }

                string range = high < double.MaxValue ? $"from {low} to {high}" : aboveLow ? $"above {low}" : $"of at least {low}";
                result.AddError($"{name} is '{text}', but must be a {(typeof(TNumber) == typeof(int) ? "whole " : "")}number {range}.");
                return null;
            },
        };

    /// <summary>An option for names or indices, given with commas between them or by repeating the option.</summary>
    public static Option<string[]> List(string name, string symbol, string description) => new(name) { Description = description, HelpName = symbol };

    public static string[] Items(this ParseResult parsed, Option<string[]> option) => parsed.GetValue(option) ?? [];

    public static void AddAll(this Command command, params Option[] options) => Array.ForEach(options, command.Add);

    /// <summary>A description with examples under it, as --help shows it.</summary>
    public static string WithExamples(string description, params string[] examples) => $"{description}\nExamples:\n  {string.Join("\n  ", examples)}";

    public static void AllowOneOf(this Command command, params Option[] options) => command.Validators.Add(result =>
    {
        string[] given = [.. options.Where(option => result.GetResult(option) is { Implicit: false }).Select(option => option.Name)];
        if (given.Length > 1)
        {
            result.AddError($"{given[0]} and {given[1]} cannot be used together.");
        }
    });
}
