namespace Owl.IO;

/// <summary>Chooses among the named things in a file, or the named columns of a table.</summary>
internal static class Parts
{
    /// <summary>Before the name of a column of AnnData's obs, if a column of the matrix has that name too.</summary>
    public const string OfRows = "obs/";

    private const string OfColumns = "var/";

    /// <summary>The one named; else the only one; else the one named X; else a fault that lists them.</summary>
    public static string Choose(string source, string kind, string[] names, string? wanted)
    {
        string List() => string.Join(", ", names.Take(30).Select(name => Faults.Quote(name)));
        return wanted is not null ? (names.Contains(wanted) ? wanted : throw Faults.In(source, $"it has no {kind} named {Faults.Quote(wanted)}, only: {List()}"))
            : names.Length == 1 ? names[0]
            : names.Contains("X") ? "X"
            : throw Faults.In(source, names.Length == 0 ? $"it holds no {kind} that OwlFast reads" : $"it holds {List()}. Name one, as in {source}:{names[0]}");
    }

    /// <summary>The same for paths inside groups or structs. To name a group is to choose among what it holds, and a path that ends in X counts as X.</summary>
    public static string ChooseNested(string source, string kind, string[] paths, string? wanted, char separator)
    {
        string[] candidates = wanted is null ? paths : Array.FindAll(paths, path => path.StartsWith(wanted + separator, StringComparison.Ordinal));
        if (wanted is not null && (candidates.Length == 0 || paths.Contains(wanted)))
        {
            return Choose(source, kind, paths, wanted);
        }

        string[] namedX = Array.FindAll(candidates, path => path.Split(separator)[^1] == "X");
        if (namedX.Length == 1)
        {
            return namedX[0];
        }

        // The advice must not repeat the group, which the source ends with.
        return wanted is null || candidates.Length == 1 ? Choose(source, kind, candidates, null) : Choose(source, kind, candidates, wanted);
    }

    /// <summary>Splits items at commas, unless the whole item is a name.</summary>
    public static IEnumerable<string> SplitItems(IEnumerable<string> items, IReadOnlyList<string> names) =>
        items.SelectMany(item => names.Contains(item) ? [item] : item.Split(',', StringSplitOptions.TrimEntries));

    /// <summary>Finds each item among the names, or else reads it as an index from 0.</summary>
    public static int[] Resolve(IEnumerable<string> items, string option, IReadOnlyList<string> names) =>
    [
        .. SplitItems(items, names).Select(item => Enumerable.Range(0, names.Count).Where(column => names[column] == item).ToArray() switch
        {
            [_] when names.Contains(OfRows + item) =>
                throw new ArgumentException($"{option}: '{item}' names a column of obs and one of the matrix. Write {OfRows}{item} or {OfColumns}{item}."),
            [int column] => column,
            [] when item.StartsWith(OfColumns, StringComparison.Ordinal) && names.ToList().IndexOf(item[OfColumns.Length..]) is >= 0 and int column => column,
            [] when int.TryParse(item, NumberStyles.None, CultureInfo.InvariantCulture, out int index) && index < names.Count => index,
            [] => throw new ArgumentException($"{option}: '{item}' is neither the name of a column nor an index from 0 to {names.Count - 1}."),
            _ => throw new ArgumentException($"{option}: several columns are named '{item}'. Give its index instead."),
        }).Distinct(),
    ];

    /// <summary>The place of each wanted name. One that is absent, or there twice, is a fault that names it.</summary>
    public static int[] Locate(string source, IReadOnlyList<string> wanted, IReadOnlyList<string> names)
    {
        if (wanted.SequenceEqual(names))
        {
            return [.. Enumerable.Range(0, names.Count)];
        }

        ILookup<string, int> places = Enumerable.Range(0, names.Count).ToLookup(column => names[column]);
        string[] absent = [.. wanted.Where(name => !places.Contains(name))];
        return absent.Length > 0
            ? throw Faults.In(source, $"it has no column named {string.Join(", ", absent.Take(10).Select(name => Faults.Quote(name)))}")
            : [.. wanted.Select(name => places[name].Count() == 1 ? places[name].First() : throw Faults.In(source, $"it has several columns named {Faults.Quote(name)}"))];
    }
}
