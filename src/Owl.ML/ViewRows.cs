using Microsoft.ML;
using Microsoft.ML.Data;
using Owl.Solver.Summaries;

namespace Owl.ML;

/// <summary>One row of a data view.</summary>
/// <param name="Features">Its vector.</param>
/// <param name="Target">With a label: the one target that may not be zero, and its value.</param>
/// <param name="Key">What decides its fold.</param>
internal readonly record struct ViewRecord(VBuffer<float> Features, (int Place, double Value)? Target, FoldKey Key);

/// <summary>A data view's features, with its label as further columns. Rows with no label are left out.</summary>
internal sealed class ViewRows(IDataView view, DataViewSchema.Column features, int slots, Label? label, DataViewSchema.Column? groups)
{
    private readonly Dictionary<string, int> _groupNumbers = [];

    public int Slots => slots;

    public int Columns => slots + (label?.Width ?? 0);

    public bool HasGroups => groups is not null;

    public long ExpectedRows => view.GetRowCount() ?? 0;

    /// <summary>One pass, with the rows in full. Each is valid until the next, and has so many zeros after its columns.</summary>
    public IEnumerable<(double[] Row, FoldKey Key)> Read(int spare = 0)
    {
        double[] row = new double[Columns + spare];
        foreach (ViewRecord record in Records())
        {
            Array.Clear(row);
            foreach ((int slot, float value) in record.Features.Items())
            {
                row[slot] = value;
            }

            if (record.Target is var (place, target))
            {
                row[slots + place] = target;
            }

            yield return (row, record.Key);
        }
    }

    /// <summary>One pass, with the rows as the view has them. Each is valid until the next.</summary>
    public IEnumerable<ViewRecord> Records()
    {
        using DataViewRowCursor cursor = view.GetRowCursor(new[] { features, label?.Column, groups }.OfType<DataViewSchema.Column>().Distinct());
        ValueGetter<VBuffer<float>> readFeatures = cursor.GetGetter<VBuffer<float>>(features);
        Func<string?> readLabel = label is null ? () => "" : new CellText(label.Column).Reader(cursor);
        Func<string?> readGroup = groups is { } column ? new CellText(column).Reader(cursor) : () => "";
        bool isEmpty = true;
        for (VBuffer<float> values = default; cursor.MoveNext();)
        {
            if (readLabel() is not { } text)
            {
                continue;
            }

            readFeatures(ref values);
            string group = readGroup() ?? throw new ArgumentException($"Row {cursor.Position} has no value for '{groups?.Name}', which decides its fold.");
            _groupNumbers.TryAdd(group, _groupNumbers.Count);
            isEmpty = false;
            yield return new ViewRecord(values, label?.TargetOf(text), new FoldKey(label?.ClassOf(text), _groupNumbers[group]));
        }

        if (isEmpty && label is not null)
        {
            throw new ArgumentException($"No row has a value for the label '{label.Column.Name}'.");
        }
    }
}
