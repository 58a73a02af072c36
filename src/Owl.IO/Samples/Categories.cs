namespace Owl.IO.Samples;

/// <summary>Tells which columns of text are categories.</summary>
internal static class Categories
{
    public const string MissingLevel = "(missing)";

    private const int MostLevels = 1000;

    // A column with at least this many levels for each row names its rows.
    private const double IdShare = 0.8;

    public static LabelBook NewBook(bool missingIsALevel) => new() { Capacity = MostLevels + 1, MissingLabel = missingIsALevel ? MissingLevel : null };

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
                : levels.Count > MostLevels ? $"with more than {MostLevels} levels it looks like an id"
                : levels.Count > 1 && levels.Count >= IdShare * rows ? $"with {levels.Count} levels in {rows} rows it is an id"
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
