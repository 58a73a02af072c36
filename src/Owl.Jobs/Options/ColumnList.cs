namespace Owl.Jobs.Options;

/// <summary>Columns as a user listed them, before the table says which there are.</summary>
/// <param name="Option">For messages.</param>
/// <param name="Items">From the tool: names, indices in the file, and "group:N".</param>
/// <param name="Places">From C: indices in the matrix.</param>
internal sealed record ColumnList(string Option, string[] Items, int[] Places)
{
    private const string Prefix = "group:";

    /// <summary>Their places. One member stands for a whole group.</summary>
    /// <param name="width">How many columns there are to choose from.</param>
    /// <param name="groups">Those that the user numbered, if any.</param>
    /// <param name="find">From names and indices, and the option, to places.</param>
    public int[] Resolve(int width, GroupMap? groups, Func<string[], string, int[]> find)
    {
        Checks.Indices(Places, width, Option);
        bool IsGroup(string item) => groups is not null && item.StartsWith(Prefix, StringComparison.Ordinal);
        ILookup<bool, string> kinds = Items.SelectMany(item => item.Split(',').Any(IsGroup) ? item.Split(',', StringSplitOptions.TrimEntries) : [item]).ToLookup(IsGroup);
        int[] Members(string item) =>
            int.TryParse(item.AsSpan(Prefix.Length), NumberStyles.None, CultureInfo.InvariantCulture, out int group) && group < groups!.Count
                ? groups[group].ToArray()
                : throw new ArgumentException($"{Option}: '{item}' is out of range: groups run from 0 to {groups!.Count - 1}.");
        return [.. Places, .. find([.. kinds[false]], Option), .. kinds[true].SelectMany(item => Members(item).Take(1))];
    }
}
