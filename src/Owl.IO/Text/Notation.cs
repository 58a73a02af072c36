using System.Text.RegularExpressions;

namespace Owl.IO.Text;

/// <summary>How a column writes its numbers when they are not bare: as true and false, or with one currency or unit in every cell.</summary>
/// <param name="Mark">The currency or unit. Empty for true and false.</param>
/// <param name="IsPrefix">Whether it stands before the number.</param>
internal sealed partial record Notation(string Mark, bool IsPrefix)
{
    private const int LongestCell = 64;

    // Other letters that touch a whole number may be part of a name, as in the wells 1A and 2A.
    private static readonly HashSet<string> UsualUnits = new(
        ("kg g mg ug µg μg ng lb lbs oz km m cm mm um µm μm nm ft in ml dl ul µl μl h hr min s ms us µs μs ns "
            + "hz khz mhz ghz mv kv ma kw kwh pa kpa hpa mpa bar psi db ppm ppb kb mb gb px").Split(' '),
        StringComparer.OrdinalIgnoreCase);

    // As spreadsheets write them in English, German, French and Spanish.
    private static readonly HashSet<string> Trues = new(["true", "wahr", "vrai", "verdadero"], StringComparer.OrdinalIgnoreCase);
    private static readonly HashSet<string> Falses = new(["false", "falsch", "faux", "falso"], StringComparer.OrdinalIgnoreCase);

    public static Notation Boolean { get; } = new("", false);

    public bool IsBoolean => Mark.Length == 0;

    /// <summary>Whether one cell is enough to tell it from a name.</summary>
    public bool IsUnmistakable => IsBoolean || IsPrefix || !char.IsLetter(Mark[0]) || UsualUnits.Contains(Mark.Split('/')[0]);

    public string Meaning => IsBoolean ? "1 for true and 0 for false" : Mark == "%" ? "numbers, with 50% as 0.5" : $"numbers in {Faults.Quote(Mark)}";

    /// <summary>The notation of one cell, or null for a bare number or a word.</summary>
    public static Notation? Of(string cell)
    {
        if (Trues.Contains(cell) || Falses.Contains(cell))
        {
            return Boolean;
        }

        if (cell.Length > LongestCell || Cells.IsNumber(cell) || Marked().Match(cell) is not { Success: true } match)
        {
            return null;
        }

        Group before = match.Groups["before"];
        var notation = new Notation(before.Success ? before.Value : match.Groups["after"].Value, before.Success);
        return notation.Fits(cell) && !DateOrTime().IsMatch(notation.Mark) ? notation : null;
    }

    /// <summary>The notation that all these cells share, missing ones and bare zeros aside.</summary>
    public static Notation? SharedBy(IEnumerable<string> column)
    {
        IEnumerable<string> cells = column.Where(cell => cell != "0" && !Cells.IsMissing(cell));
        if (cells.FirstOrDefault() is not { } first || Of(first) is not { } notation || !cells.All(notation.Fits))
        {
            return null;
        }

        bool isSetOff = cells.All(cell => cell.Any(char.IsWhiteSpace));
        return notation.IsUnmistakable || isSetOff || cells.Any(Cells.HasFraction) ? notation : null;
    }

    /// <summary>The cell as a bare number would be written, or null if it is not in this notation.</summary>
    public string? Strip(ReadOnlySpan<char> cell)
    {
        if (IsBoolean)
        {
            return cell is "1" || Trues.GetAlternateLookup<ReadOnlySpan<char>>().Contains(cell) ? "1"
                : cell is "0" || Falses.GetAlternateLookup<ReadOnlySpan<char>>().Contains(cell) ? "0"
                : null;
        }

        int at = IsPrefix ? cell.IndexOf(Mark) : cell.LastIndexOf(Mark);
        if (at < 0)
        {
            return cell is "0" ? "0" : null;
        }

        ReadOnlySpan<char> before = cell[..at].TrimEnd(), after = cell[(at + Mark.Length)..].TrimStart();
        return (IsPrefix ? before : after).ContainsAnyInRange('0', '9') ? null : string.Concat(before, after);
    }

    public bool TryParse(ReadOnlySpan<char> cell, char decimalMark, out Complex value)
    {
        if (!Cells.TryParse(Strip(cell), decimalMark, out value))
        {
            return false;
        }

        // A workbook stores 50% as 0.5, and its export must read the same.
        value = Mark == "%" ? Hundredths(value.Real) : value;
        return true;
    }

    // In decimal, so that 1.1% is the double nearest to 0.011.
    private static double Hundredths(double percent) => Math.Abs(percent) is > 1e-9 and < 1e9 ? (double)((decimal)percent / 100) : percent / 100;

    [GeneratedRegex("""
        ^[(+\-\u2212]*
        (?: (?<before> \p{Sc} | [A-Z]{1,2}\$ | (?:USD|EUR|GBP|CHF|JPY|CNY)(?=\s) ) [^\p{L}]+
          | [.,]? [0-9] [0-9.,'\s]* (?:[eE][+-]?[0-9]+)? \)? \s? (?<after> [\p{Sc}\p{L}%‰°] [\p{Sc}\p{L}%°/^²³·0-9]{0,11} ) \)?
        )$
        """, RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex Marked();

    // After a number, these are no units.
    [GeneratedRegex("^(?:[ap]m|uhr|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:r?uary|ch|il|e|y|ust|t|t?ember|ober)?[0-9]*)$", RegexOptions.IgnoreCase)]
    private static partial Regex DateOrTime();

    private bool Fits(string cell) => Strip(cell) is { } number && Cells.IsNumber(number);
}
