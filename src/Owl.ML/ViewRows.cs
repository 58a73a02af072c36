using Microsoft.ML;
using Microsoft.ML.Data;
using Owl.Solver.Prediction;
using Owl.Solver.Summaries;

namespace Owl.ML;

/// <summary>One row of a data view.</summary>
/// <param name="Entries">Its values that are not zero, with NaN for those that are missing.</param>
/// <param name="Key">What decides its fold.</param>
internal readonly record struct ViewRecord(List<(int Column, double Value)> Entries, FoldKey Key);

/// <summary>A data view's features, with its label as further columns. Rows with no label are left out.</summary>
internal sealed class ViewRows(IDataView view, DataViewSchema.Column features, int slots, Label? label, DataViewSchema.Column? groups)
{
    private readonly Dictionary<string, int> _groupNumbers = [];

    public int Slots => slots;

    public int Columns => slots + (label?.Width ?? 0);

    public RowFacts Facts => new(view.GetRowCount() is > 0 and long rows ? rows : null, 1, groups is not null);

    /// <summary>One pass. Each row is valid until the next.</summary>
    public IEnumerable<ViewRecord> Records()
    {
        using DataViewRowCursor cursor = view.GetRowCursor(new[] { features, label?.Column, groups }.OfType<DataViewSchema.Column>().Distinct());
        ValueGetter<VBuffer<float>> readFeatures = cursor.GetGetter<VBuffer<float>>(features);
        Func<string?> readLabel = label is null ? () => "" : new CellText(label.Column).Reader(cursor);
        Func<string?> readGroup = groups is { } column ? new CellText(column).Reader(cursor) : () => "";
        List<(int, double)> entries = [];
        for (VBuffer<float> values = default; cursor.MoveNext();)
        {
            if (readLabel() is not { } text)
            {
                continue;
            }

            readFeatures(ref values);
            entries.Clear();
            foreach ((int slot, float value) in values.Items())
            {
                AddEntry(entries, slot, value);
            }

            (int place, double target) = label?.TargetOf(text) ?? default;
            AddEntry(entries, slots + place, target);
            string group = readGroup() ?? throw new ArgumentException($"Row {cursor.Position} has no value for '{groups?.Name}', which decides its fold.");
            _groupNumbers.TryAdd(group, _groupNumbers.Count);
            yield return new ViewRecord(entries, new FoldKey(label is { HasClasses: true } ? place : null, _groupNumbers[group]));
        }

        if (_groupNumbers.Count == 0 && label is not null)
        {
            throw new ArgumentException($"No row has a value for the label '{label.Column.Name}'.");
        }
    }

    private static void AddEntry(List<(int, double)> entries, int column, double value)
    {
        if (value != 0)
        {
            entries.Add((column, double.IsFinite(value) ? value : double.NaN));
        }
    }
}
