using Owl.Solver.Selection;
using Owl.Solver.Tables;

namespace Owl.IO.Samples;

/// <summary>Tells which columns of text are categories.</summary>
internal static class Categories
{
    public const string MissingLevel = "(missing)";

    public static LabelBook NewBook(bool missingIsALevel) => new() { Capacity = Labels.MostLevels + 1, MissingLabel = missingIsALevel ? MissingLevel : null };

    /// <summary>Whether a table's entries take less room than a summary of all its indicators, where that is large enough to matter, or are few and quicker to fit.</summary>
    public static bool AreSmallerSparse(RawColumn[] raw, long rows)
    {
        const long SmallSummary = 4 << 20, SmallTable = 64 << 20;
        long columns = raw.Count(column => column.IsData), indicators = raw.Where(column => column.IsData).Sum(column => column.Labels?.Labels.Count ?? 1L);
        long entryBytes = rows * columns * (sizeof(double) + sizeof(int)), summaryBytes = indicators * Math.Min(rows, indicators) * sizeof(double);
        int levels = raw.Max(column => column.IsCategory ? column.Labels!.Labels.Count : 0);
        int targets = raw.Where(column => column.Kind == RawKind.Target).Sum(column => column.Labels?.Labels.Count ?? 1);
        bool isQuicker = targets > 0 && entryBytes <= SmallTable && Storage.IsManyLevels(levels, targets, columns);
        return isQuicker || summaryBytes > Math.Max(entryBytes, SmallSummary);
    }

    /// <summary>After a pass over so many rows: leaves out the columns that are no categories, and returns what to tell the user.</summary>
    public static List<string> Settle(RawColumn[] raw, long rows)
    {
        List<string> notices = [];
        for (int j = 0; j < raw.Length; j++)
        {
            if (raw[j] is not { IsCategory: true, Labels.Labels: var levels })
            {
                continue;
            }

            string? fault = levels is [] or [MissingLevel] ? "it is empty"
                : levels.Count > Labels.MostLevels ? $"with more than {Labels.MostLevels} levels it looks like an id"
                : Labels.NameRows(levels.Count, rows) ? $"with {levels.Count} levels in {rows} rows it is an id"
                : null;
            if (fault is not null)
            {
                notices.Add($"Left out column '{raw[j].Name}': {fault}, not a category.");
                raw[j] = raw[j] with { Kind = RawKind.LeftOut };
            }
            else if (levels.Contains(MissingLevel))
            {
                notices.Add($"The missing values of '{raw[j].Name}' are a level of their own. --missing drop-rows drops those rows instead.");
            }
        }

        return Array.Exists(raw, column => column.Kind == RawKind.Feature)
            ? notices
            : throw new ArgumentException($"No column is left to choose from. {string.Join(' ', notices)}");
    }
}
