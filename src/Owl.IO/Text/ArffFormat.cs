using Owl.IO.SparseFiles;

namespace Owl.IO.Text;

/// <summary>Weka's ARFF: a header that declares each column, then dense or sparse rows.</summary>
internal static class ArffFormat
{
    /// <summary>What the weights in braces are called, as a column.</summary>
    public const string WeightsName = "braces";

    // The header is held in memory. This leaves room for millions of attributes.
    private const int LongestHeader = 1 << 28;

    /// <summary>Whether the first thing after any comments is a declaration.</summary>
    public static bool Matches(ReadOnlySpan<char> text)
    {
        const string Keyword = "@relation";
        foreach (ReadOnlySpan<char> line in text.EnumerateLines())
        {
            if (line.TrimStart() is [not '%', ..] and var first)
            {
                return first.StartsWith(Keyword, StringComparison.OrdinalIgnoreCase) && first[Keyword.Length..] is [] or [' ' or '\t', ..];
            }
        }

        return false;
    }

    public static Table Open(string source, TextReader reader, ReadOptions options)
    {
        var lines = new LineScanner(source, reader);
        List<ArffColumn> columns = ReadHeader(lines);
        bool readsWeights = options.WeightsName == WeightsName && !columns.Exists(column => column.Name == WeightsName);
        columns.AddRange(readsWeights ? [new ArffColumn(WeightsName, IsNumeric: true, Omitted: "1")] : []);
        int[] Places(Func<ArffColumn, bool> test) => [.. Enumerable.Range(0, columns.Count).Where(column => test(columns[column]))];
        var layout = new TableLayout(columns.Count, [.. columns.Select(column => column.Name)])
        {
            IsDeclared = true,
            TextColumns = [.. Places(column => !column.IsNumeric && !column.IsBoolean)],
            Notations = Places(column => column.IsBoolean).ToDictionary(column => column, _ => Notation.Boolean),
        };

        // A saved selection is applied to each row alike, whatever its weight.
        ArffWeights weights = readsWeights ? ArffWeights.LastColumn : options.ExpectedNames is null ? ArffWeights.Refused : ArffWeights.PassedOver;
        var table = new TextTable(source, new ArffRecords(lines, columns, weights), layout, options);
        table.IgnoredColumns.UnionWith(readsWeights ? [columns.Count - 1] : []);
        return table;
    }

    private static List<ArffColumn> ReadHeader(LineScanner lines)
    {
        var tokens = new ArffTokens();
        List<ArffColumn> columns = [];
        for (long characters = 0; tokens.MoveNext(lines); characters += tokens.Length)
        {
            if (characters > LongestHeader || columns.Count > Limits.Columns)
            {
                throw new FormatException($"its header is past the limit of {Limits.Columns} attributes or {LongestHeader} characters");
            }

            if (tokens.Is(0, "@data"))
            {
                return columns.Count == 0 ? throw new FormatException("its header declares no attribute")
                    : tokens.Count > 1 ? throw new FormatException($"line {lines.Line}: @data must stand alone on its line")
                    : columns;
            }

            if (tokens.Is(0, "@attribute"))
            {
                columns.Add(ReadAttribute(tokens, lines));
            }
            else if (!tokens.Is(0, "@relation"))
            {
                throw new FormatException($"line {lines.Line}: {Faults.Quote(tokens[0])} stands where ARFF has @attribute or @data");
            }
        }

        throw new FormatException("it is cut short: its ARFF header has no @data line");
    }

    private static ArffColumn ReadAttribute(ArffTokens tokens, LineScanner lines)
    {
        const int Type = 2;
        string name = tokens[1].ToString();
        if (tokens.Is(Type, "numeric") || tokens.Is(Type, "real") || tokens.Is(Type, "integer"))
        {
            return new(name, IsNumeric: true, Omitted: "0");
        }

        // Weka takes an omitted string as whichever it met first, which the file does not record.
        if (tokens.Is(Type, "string") || tokens.Is(Type, "date"))
        {
            return new(name, IsNumeric: false, Omitted: null);
        }

        if (!tokens.Is(Type, "{"))
        {
            string type = Faults.Quote(tokens[Type]);
            throw new FormatException($"line {lines.Line}: the type {type} of {Faults.Quote(name)} is not numeric, nominal, string or date");
        }

        string[] levels = tokens.Is(tokens.Count - 1, "}")
            ? [.. Enumerable.Range(Type + 1, tokens.Count - Type - 2).Select(token => tokens[token].ToString())]
            : throw new FormatException($"line {lines.Line}: the levels of {Faults.Quote(name)} do not end with a brace");
        return new(name, IsNumeric: false, Omitted: levels.FirstOrDefault()) { Levels = [.. levels] };
    }
}

/// <summary>One attribute of an ARFF file.</summary>
/// <param name="Name">Its name.</param>
/// <param name="IsNumeric">Whether it is declared as numbers.</param>
/// <param name="Omitted">Its value in a sparse row that does not list it. Null is missing.</param>
internal sealed record ArffColumn(string Name, bool IsNumeric, string? Omitted)
{
    /// <summary>Null unless it is nominal.</summary>
    public HashSet<string>? Levels { get; init; }

    /// <summary>Whether its levels are 0 and 1, or false and true.</summary>
    public bool IsBoolean => Levels is { Count: 2 } && Levels.Select(level => Notation.Boolean.Strip(level)).Order().SequenceEqual(["0", "1"]);
}
