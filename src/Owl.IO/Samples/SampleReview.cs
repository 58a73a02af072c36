using Owl.Solver;
using Owl.Solver.Tables;

namespace Owl.IO.Samples;

/// <summary>The <see cref="TableRules"/> for one table, whose columns a header describes.</summary>
/// <param name="presumption">What the options say of a lone target's numbers.</param>
internal sealed class SampleReview(Presumption presumption = default)
{
    private readonly TableRules _rules = new(OptionWords.Flags) { Presumption = presumption };
    private int[] _ids = [];

    public IEnumerable<string> Notices => _rules.Notices;

    /// <summary>Finds the ids, and returns whether the target's numbers are classes.</summary>
    /// <param name="sample">Rows in the header's columns.</param>
    /// <param name="header">The features, and then the targets.</param>
    /// <param name="judgesTarget">False if the user has said what the targets are.</param>
    public bool Review(RowSample sample, SampleHeader header, bool judgesTarget)
    {
        int[] Places(ColumnKind kind, ColumnKind? other = null) =>
            [.. Enumerable.Range(0, header.Columns.Length).Where(place => header.Columns[place].Kind is var own && (own == kind || own == other))];
        int[] targets = Places(ColumnKind.Target, ColumnKind.Indicator);
        _ids = Identifiers.Find(sample, Places(ColumnKind.Feature), targets, place => header.Columns[place].Name);

        // Levels are no evidence: each belongs to some middle range of an amount, just as it does to a class.
        return judgesTarget && targets is [int lone] && header.Columns[lone].Kind == ColumnKind.Target
            && _rules.AreClasses(sample, Places(ColumnKind.Feature).Except(_ids), lone, header.Columns[lone].Name);
    }

    /// <summary>For a summary, which keeps no rows to review.</summary>
    public void FindIdsByName(SampleHeader header) =>
        _ids = [.. header.Columns.Index().Where(column => column.Item.Kind == ColumnKind.Feature && Identifiers.IsNamedSo(column.Item.Name)).Select(column => column.Index)];

    /// <inheritdoc cref="TableRules.Exclude"/>
    public SelectionOptions ExcludeIds(SelectionOptions options, int? count) => _rules.Exclude(options, _ids, options.Names.Count, count);

    /// <summary>A summary keeps no rows, so only its name can mark an id later.</summary>
    public IEnumerable<string> NoticesOfASummary(SampleHeader header) => _ids.Where(place => !Identifiers.IsNamedSo(header.Columns[place].Name)).Select(place =>
        $"Column '{header.Columns[place].Name}' looks like an identifier or a row number. Give it in --ignore, here or when you select.");
}
