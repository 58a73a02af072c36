namespace Owl.IO.Samples;

internal enum ColumnKind
{
    Feature = 0,
    Target = 1,

    /// <summary>Zeros and ones for one class of a label column. It is named "column=class".</summary>
    Indicator = 2,

    /// <summary>Ones where another column was missing. Only folds have these, as their last columns, and no file does.</summary>
    Marker = 3,
}

/// <summary>One column of the numbers that a selection sees.</summary>
/// <param name="Name">Its name, or its index as text.</param>
/// <param name="FileColumn">Its place in the data file, skipped columns counted, or −1 if it came from another file.</param>
/// <param name="Kind">What it is for.</param>
internal readonly record struct SampleColumn(string Name, int FileColumn, ColumnKind Kind)
{
    /// <summary>For an indicator: its label column and its class.</summary>
    public (string Column, string Class) Label => Name.Split('=', 2) is [string column, string label] ? (column, label) : ("", Name);
}

/// <summary>The columns that a selection sees, and the file that they were first read from.</summary>
internal sealed record SampleHeader(string Source, SampleColumn[] Columns)
{
    /// <summary>The places of the indicators of the first label column.</summary>
    public int[] Classes()
    {
        int[] indicators = [.. Enumerable.Range(0, Columns.Length).Where(place => Columns[place].Kind == ColumnKind.Indicator)];
        return [.. indicators.Where(place => Columns[place].Label.Column == Columns[indicators[0]].Label.Column)];
    }

    public SampleHeader WithoutMarkers() => this with { Columns = [.. Columns.Where(column => column.Kind != ColumnKind.Marker)] };

    /// <summary>The places of columns that the user gave by name or by index in the file. A label column stands for all its classes.</summary>
    public int[] Find(IEnumerable<string> items, string option) =>
    [
        .. Parts.SplitItems(items, [.. Columns.Select(column => column.Name)]).SelectMany(item =>
        {
            int[] Where(Func<SampleColumn, bool> test) => [.. Enumerable.Range(0, Columns.Length).Where(place => test(Columns[place]))];
            int[] named = Where(column => column.Name == item || (column.Kind == ColumnKind.Indicator && column.Name.StartsWith(item + "=", StringComparison.Ordinal)));
            named = named.Length == 0 && int.TryParse(item, NumberStyles.None, CultureInfo.InvariantCulture, out int index) ? Where(column => column.FileColumn == index) : named;
            return named.Length == 0 ? throw new ArgumentException($"{option}: '{item}' is not the name or the index of a column of numbers.")
                : named.Length > 1 && Columns[named[0]].Kind != ColumnKind.Indicator ? throw new ArgumentException($"{option}: several columns are named '{item}'. Give its index instead.")
                : named;
        }).Distinct(),
    ];
}
