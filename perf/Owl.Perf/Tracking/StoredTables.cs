using System.Text.RegularExpressions;

namespace Owl.Perf.Tracking;

/// <summary>Keeps each report's tables in perf/results/tables, and writes them into the manual under their markers.</summary>
internal static partial class StoredTables
{
    private const string Manual = "docs/performance.md";
    private const string Folder = "perf/results/tables";

    /// <summary>Runs a report, stores its tables as NAME-1, NAME-2 and so on, and updates the manual.</summary>
    public static bool Store(string name, Func<bool> report)
    {
        TextWriter screen = Console.Out;
        using var printed = new StringWriter();
        Console.SetOut(printed);
        bool succeeded = report();
        Console.SetOut(screen);
        Console.Write(printed);
        foreach ((int index, Match table) in Table().Matches(printed.ToString().ReplaceLineEndings("\n")).Index())
        {
            string[] lines = table.Value.Split('\n', StringSplitOptions.RemoveEmptyEntries);
            File.WriteAllLines($"{Folder}/{name}-{index + 1}.tsv", lines.Where((_, i) => i != 1).Select(line => line[2..^2].Replace(" | ", "\t")));
        }

        return succeeded && UpdateManual(checkOnly: false);
    }

    /// <summary>False if only a check was asked for, and the manual differs from what is stored.</summary>
    public static bool UpdateManual(bool checkOnly)
    {
        string manual = File.ReadAllText(Manual).ReplaceLineEndings("\n");
        string updated = MarkedTable().Replace(manual, marked => $"<!-- {marked.Groups[1].Value} -->\n{Render(marked.Groups[1].Value)}");
        if (!checkOnly)
        {
            File.WriteAllText(Manual, updated);
        }
        else if (updated != manual)
        {
            Console.Error.WriteLine($"A table of {Manual} differs from {Folder}. The command docs writes it again.");
            return false;
        }

        return true;
    }

    private static string Render(string name)
    {
        string[][] rows = [.. File.ReadLines($"{Folder}/{name}.tsv").Select(line => line.Split('\t'))];
        string[][] ruled = [rows[0], [.. rows[0].Select(_ => "---")], .. rows[1..]];
        return string.Concat(ruled.Select(cells => $"| {string.Join(" | ", cells)} |\n"));
    }

    [GeneratedRegex(@"(^\|.*\n)+", RegexOptions.Multiline)]
    private static partial Regex Table();

    [GeneratedRegex(@"<!-- ([a-z-]+\d+) -->\n(\|.*\n)*")]
    private static partial Regex MarkedTable();
}
