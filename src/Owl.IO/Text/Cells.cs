using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;
using csFastFloat;

namespace Owl.IO.Text;

/// <summary>What one cell of text means. Nothing here depends on the machine's locale.</summary>
internal static partial class Cells
{
    private const int LongestNumber = 400;

    private static readonly HashSet<string> MissingWords = new(["", "NA", "N/A", "#N/A", "<NA>", "NaN", "-NaN", "NULL", "None", "?", "-", "."], StringComparer.OrdinalIgnoreCase);

    public static bool IsMissing(ReadOnlySpan<char> cell) =>
        MissingWords.GetAlternateLookup<ReadOnlySpan<char>>().Contains(cell.Trim()) || IsSpreadsheetError(cell.Trim());

    /// <summary>Fewer words mean a missing label, since "None" and "-" are fair names for a class.</summary>
    public static bool IsMissingLabel(ReadOnlySpan<char> cell) => cell is "" or "NA" or "NaN" or "nan" or "?" or "N/A" || IsSpreadsheetError(cell);

    public static bool IsWord(string cell) => !IsNumber(cell) && !IsMissing(cell);

    public static bool HasFraction(string cell) => Fraction().IsMatch(cell);

    /// <summary>Whether it is a negative amount as accountants write it.</summary>
    public static bool IsBracketed(ReadOnlySpan<char> cell) => cell is ['(', .., ')'] && !IsComplex(cell);

    /// <summary>Whether it reads under either decimal mark, as 4.612 does, and has the one that is not the file's.</summary>
    public static bool IsPerhapsGrouped(ReadOnlySpan<char> number, char decimalMark) =>
        number.Contains(OtherMark(decimalMark)) && TryParse(number, decimalMark, out _) && TryParse(number, OtherMark(decimalMark), out _);

    public static string DescribeUnclearMark(ReadOnlySpan<char> number) =>
        $"in {Faults.Quote(number)} the {(number.Contains(',') ? "comma" : "point")} may be a decimal mark or may group thousands. "
        + "Name the file's decimal mark with --decimal comma or --decimal point, and correct any cell that has the other";

    /// <summary>Whether it reads only with its digits grouped, as 4.612,5 does.</summary>
    public static bool IsSurelyGrouped(ReadOnlySpan<char> number, char decimalMark) =>
        number.Contains(OtherMark(decimalMark)) && TryParse(number, decimalMark, out _) && !TryParse(number, OtherMark(decimalMark), out _);

    /// <summary>Its value before the decimal mark is known, or NaN.</summary>
    public static double ValueOf(string cell) => TryParse(cell, '.', out Complex value) || TryParse(cell, ',', out value) ? value.Real : double.NaN;

    // Spreadsheet errors such as #N/A and #DIV/0! are cells, and dropping their row would lose data silently. Backticks fence a table copied from Markdown.
    public static bool IsComment(ReadOnlySpan<char> start) =>
        start.TrimStart() is ['#', ..] and var text
            ? !SpreadsheetError().IsMatch(text)
            : start is ['%', '%' or ' ', ..] or ['%'] or ['/', '/', ..] or ['`', '`', '`', ..];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryParsePlain(ReadOnlySpan<char> cell, char decimalMark, out double value)
    {
        // Every plain number ends in a digit, which keeps out the words that the parser knows.
        value = 0;
        return !cell.IsEmpty && char.IsAsciiDigit(cell[^1])
            && FastDoubleParser.TryParseDouble(cell, out int used, out value, NumberStyles.Float, decimalMark)
            && used == cell.Length && double.IsFinite(value);
    }

    /// <summary>Also reads grouped digits, a typeset minus, brackets for a minus, Fortran's D exponent, infinities, and complex numbers.</summary>
    public static bool TryParse(ReadOnlySpan<char> cell, char decimalMark, out Complex value)
    {
        cell = cell.Trim();
        value = TryParsePlain(cell, decimalMark, out double real) || TryParseSpelledOut(cell, decimalMark, out real) ? real : Complex.NaN;
        return !Complex.IsNaN(value) || TryParseComplex(cell, decimalMark, out value);
    }

    public static bool IsNumber(string cell) => TryParse(cell, '.', out _) || TryParse(cell, ',', out _);

    public static bool IsComplex(ReadOnlySpan<char> cell) => cell is [.., 'i' or 'j' or 'I' or 'J'] or [.., 'j', ')'];

    private static char OtherMark(char decimalMark) => decimalMark == '.' ? ',' : '.';

    private static bool IsSpreadsheetError(ReadOnlySpan<char> cell) =>
        cell is ['#', ..] && SpreadsheetError().Match(cell.ToString()) is { Success: true } error && error.Length == cell.Length;

    private static bool TryParseSpelledOut(ReadOnlySpan<char> cell, char decimalMark, out double value)
    {
        value = 0;
        if (cell.IsEmpty || cell.Length > LongestNumber || (char.IsLetter(cell[0]) && cell[0] is not ('i' or 'I')))
        {
            return false;
        }

        string text = IsBracketed(cell) ? $"-{cell[1..^1].Trim()}" : cell.ToString();
        text = text.Replace('\u2212', '-').ToUpperInvariant();
        if (text.TrimStart('+', '-') is "INF" or "INFINITY" or "∞")
        {
            value = double.PositiveInfinity;
            return true;
        }

        if (Grouped().Match(text) is { Success: true } grouped && grouped.Groups[1].Value[0] != decimalMark)
        {
            text = text.Remove(grouped.Length).Replace(grouped.Groups[1].Value, "", StringComparison.Ordinal) + text[grouped.Length..];
        }

        return !text.Contains(OtherMark(decimalMark), StringComparison.Ordinal)
            && double.TryParse(text.Replace(decimalMark, '.').Replace("D+", "E+", StringComparison.Ordinal).Replace("D-", "E-", StringComparison.Ordinal), NumberStyles.Float, CultureInfo.InvariantCulture, out value)
            && !double.IsNaN(value);
    }

    private static bool TryParseComplex(ReadOnlySpan<char> cell, char decimalMark, out Complex value)
    {
        value = default;

        // "5 J" is joules.
        if (!IsComplex(cell) || cell.Length > LongestNumber || cell is [.., ' ', 'J'])
        {
            return false;
        }

        string text = (cell is ['(', .., ')'] ? cell[1..^2] : cell[..^1]).ToString().Replace(" ", "", StringComparison.Ordinal).Replace("+-", "-", StringComparison.Ordinal);
        int split = text.Length - 1;
        while (split > 0 && !(text[split] is '+' or '-' && text[split - 1] is not ('e' or 'E')))
        {
            split--;
        }

        double real = 0;
        if (split < 0 || (split > 0 && !TryParsePart(text[..split], out real)) || !TryParsePart(split > 0 && split == text.Length - 1 ? text[split] + "1" : text[split..], out double imaginary))
        {
            return false;
        }

        value = new Complex(real, imaginary);
        return true;

        bool TryParsePart(string part, out double number) => TryParseSpelledOut(part, decimalMark, out number);
    }

    [GeneratedRegex(@"^[+-]?[1-9][0-9]{0,2}([.,' \u00A0\u202F\u2019])[0-9]{3}(?:\1[0-9]{3})*(?![0-9])")]
    private static partial Regex Grouped();

    [GeneratedRegex("[.,][0-9]")]
    private static partial Regex Fraction();

    [GeneratedRegex(@"^#(N/A|NV$|[¡¿]?[A-Z/0]+[!?])")]
    private static partial Regex SpreadsheetError();
}
