using System.Globalization;
using Owl.Solver.Summaries;

namespace Owl.Solver.Selection;

/// <summary>
/// Which columns of a table are explained, which may be chosen and which must be. A search chooses *units*: the caller's groups,
/// or else single columns.
/// </summary>
internal sealed class ColumnRoles
{
    private const int MostValues = 1000;

    private readonly IReadOnlyList<string> _names;
    private readonly int _dataColumns;

    public ColumnRoles(int dataColumns, int appendedTargets, SelectionOptions options)
    {
        (_names, _dataColumns) = (options.Names, dataColumns);
        if (_names.Count != 0 && _names.Count != dataColumns)
        {
            throw new ArgumentException($"There are {_names.Count} names for {dataColumns} columns.", nameof(options));
        }

        int[] Resolve(IReadOnlyList<Column> named) => [.. named.Select(column => column.Resolve(_names, dataColumns)).Distinct()];
        int[] targets = [.. Resolve(options.TargetColumns), .. Enumerable.Range(dataColumns, appendedTargets)];
        IsSupervised = targets.Length > 0;
        Targets = IsSupervised ? targets : [.. Enumerable.Range(0, dataColumns)];
        int columns = dataColumns + appendedTargets;
        Groups = options.Groups?.Resolve([.. Enumerable.Range(0, dataColumns).Except(targets)], columns) ?? GroupMap.Singles(columns);
        Features = Groups.Count - Groups.GroupsOf(targets).Length;
        (int[] excluded, int[] required) = (Resolve(options.ExcludedColumns), Resolve(options.RequiredColumns));
        Barred = [.. targets.Union(Groups.ColumnsOf(Groups.GroupsOf(excluded)))];
        foreach (int column in required.Intersect(Barred))
        {
            throw new ArgumentException($"Column '{Name(column)}' must be kept, but it is also excluded or a target.", nameof(options));
        }

        (Required, ByValues) = (Groups.GroupsOf(required), [.. options.By.Distinct()]);
        Offered = Groups.Filled - Groups.GroupsOf(Barred).Length;
    }

    public bool IsSupervised { get; }

    public int[] Targets { get; }

    public GroupMap Groups { get; }

    /// <summary>The number of units that are not targets.</summary>
    public int Features { get; }

    /// <summary>How many of those are not excluded.</summary>
    public int Offered { get; }

    public string UnitName => Groups.AreSingles ? "columns" : "groups";

    /// <summary>The columns that may not be chosen.</summary>
    public int[] Barred { get; }

    /// <summary>The units that must be.</summary>
    public int[] Required { get; private set; }

    /// <summary>The targets that are the indicators of one set of classes, if any.</summary>
    public int[] Classes { get; set; } = [];

    /// <summary>Empty, or the values of a column that each have their own model.</summary>
    public string[] ByValues
    {
        get;
        set => field = value.Length <= MostValues ? value : throw new ArgumentException($"The column to fit by has more than {MostValues} values, so it looks like an identifier or a measurement.");
    }

    /// <summary>Whether some targets are NaN, and are to be skipped.</summary>
    public bool HasMissingTargets { get; set; }

    /// <summary>Whether the targets do not all share one set of rows.</summary>
    public bool HasParts => ByValues.Length > 0 || HasMissingTargets;

    /// <summary>If set, it names every column, appended targets too, in place of the options.</summary>
    public Func<int, string>? Naming { get; set; }

    public static ColumnRoles OfSummary(int columns, SelectionOptions options) =>
        options.SampleWeights.Count > 0 ? throw new ArgumentException("A summary takes its sample weights as its rows are added.", nameof(options))
        : options.FoldGroups.Count > 0 ? throw new ArgumentException("A summary has no rows to put in groups. Give a summary for each fold.", nameof(options))
        : new(columns, 0, options);

    /// <summary>The same roles, but that only these units must be chosen.</summary>
    public ColumnRoles Requiring(int[] units)
    {
        var copy = (ColumnRoles)MemberwiseClone();
        copy.Required = units;
        return copy;
    }

    /// <inheritdoc cref="RowSurvey(int[], int[], Func{int, int})"/>
    public RowSurvey NewSurvey(Func<int, int>? entries = null) =>
        new([.. Enumerable.Range(0, _dataColumns).Except(Barred)], IsSupervised ? Targets : [], entries);

    public string Name(int column) => Naming?.Invoke(column) ?? (column < _names.Count ? _names[column] : column.ToString(CultureInfo.InvariantCulture));

    public string ConstantNotice(int[] columns, bool isCentred) => $"These columns are {(isCentred ? "constant" : "all zero")} and explain nothing: {List(columns)}.";

    /// <summary>The first few names, for a message.</summary>
    public string List(IReadOnlyCollection<int> columns) =>
        string.Join(", ", columns.Take(10).Select(Name)) + (columns.Count > 10 ? $" and {columns.Count - 10} more" : "");
}
