using Owl.Solver;

namespace Owl.IO.Samples;

internal enum ColumnKind
{
    Feature = 0,
    Target = 1,

    /// <summary>Zeros and ones for one class of a label column. It is named "column=class".</summary>
    Indicator = 2,

    /// <summary>Ones where another column was missing. Only folds have these, as their last columns, and no file does.</summary>
    Marker = 3,

    /// <summary>Zeros and ones for one level of a category, which is a feature. It is named "column=level".</summary>
    Level = 4,
}

/// <summary>One column of the numbers that a selection sees.</summary>
/// <param name="Name">Its name, or its index as text.</param>
/// <param name="FileColumn">Its place in the data file, skipped columns counted, or −1 if it came from another file.</param>
/// <param name="Kind">What it is for.</param>
internal readonly record struct SampleColumn(string Name, int FileColumn, ColumnKind Kind)
{
    /// <summary>For a level: the column of text that it comes from.</summary>
    public string? Category { get; init; }

    /// <summary>The name under which it is reported.</summary>
    public string Title => Category ?? Name;

    public bool IsFeature => Kind is ColumnKind.Feature or ColumnKind.Level;

    /// <summary>Whether it is one of the columns that a column of text became. A part of the rows may lack some of those.</summary>
    public bool IsFromText => Kind is ColumnKind.Indicator or ColumnKind.Level;

    /// <summary>For an indicator: its label column and its class.</summary>
    public (string Column, string Class) Label => Name.Split('=', 2) is [string column, string label] ? (column, label) : ("", Name);

    public static SampleColumn OfLevel(string category, string level, int fileColumn) => new($"{category}={level}", fileColumn, ColumnKind.Level) { Category = category };

    public static SampleColumn OfClass(string column, string label, int fileColumn) => new($"{column}={label}", fileColumn, ColumnKind.Indicator);
}

/// <summary>The columns that a selection sees, and the file that they were first read from.</summary>
internal sealed record SampleHeader(string Source, SampleColumn[] Columns)
{
    /// <summary>If each value of a column has its own model: the column, and its values by their numbers.</summary>
    public (string Name, string[] Values)? By { get; init; }

    /// <summary>Whether the rows hold NaN for targets that are to be skipped.</summary>
    public bool HasMissingTargets { get; init; }

    /// <summary>The places of the indicators of the first label column.</summary>
    public int[] Classes()
    {
        int[] indicators = [.. Enumerable.Range(0, Columns.Length).Where(place => Columns[place].Kind == ColumnKind.Indicator)];
        return [.. indicators.Where(place => Columns[place].Label.Column == Columns[indicators[0]].Label.Column)];
    }

    /// <summary>The groups that the user gave over the file's features, in which a category is one, as groups of these columns.</summary>
    public ColumnGroups? GroupsOf(ColumnGroups? given)
    {
        if (given is null && !Array.Exists(Columns, column => column.Kind == ColumnKind.Level))
        {
            return null;
        }

        IEnumerable<int> places = Enumerable.Range(0, Columns.Length).Where(place => Columns[place].IsFeature);
        int[][] features = [.. places.GroupBy(place => Columns[place].Category ?? (object)place).Select(feature => feature.ToArray())];
        GroupMap map = (given ?? ColumnGroups.OfSize(1)).Resolve([.. Enumerable.Range(0, features.Length)], features.Length);
        return ColumnGroups.Exactly([.. Enumerable.Range(0, map.Count).Select(group => map[group].ToArray().SelectMany(feature => features[feature]).ToArray())]);
    }

    /// <summary>These places, with only the first of each category's levels.</summary>
    public IEnumerable<int> OnePerFeature(IEnumerable<int> places) => places.DistinctBy(place => Columns[place].Category ?? (object)place);

    public SampleHeader WithoutMarkers() => this with { Columns = [.. Columns.Where(column => column.Kind != ColumnKind.Marker)] };

    /// <summary>The places of columns that the user gave by name or by index in the file. A column of text stands for all its indicators.</summary>
    public int[] Find(string[] items, string option) => items.Length == 0 ? [] :
    [
        .. Parts.SplitItems(items, [.. Columns.Select(column => column.Name)]).SelectMany(item =>
        {
            int[] Where(Func<SampleColumn, bool> test) => [.. Enumerable.Range(0, Columns.Length).Where(place => test(Columns[place]))];
            int[] named = Where(column => column.Name == item || column.Category == item || (column.Kind == ColumnKind.Indicator && column.Name.StartsWith(item + "=", StringComparison.Ordinal)));
            named = named.Length == 0 && int.TryParse(item, NumberStyles.None, CultureInfo.InvariantCulture, out int index) ? Where(column => column.FileColumn == index) : named;
            return named.Length == 0 ? throw new ArgumentException($"{option}: '{item}' is not the name or the index of a column of numbers. Text needs --categories.")
                : named.Length > 1 && !Columns[named[0]].IsFromText ? throw new ArgumentException($"{option}: several columns are named '{item}'. Give its index instead.")
                : named;
        }).Distinct(),
    ];
}
