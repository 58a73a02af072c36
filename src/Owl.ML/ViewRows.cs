using Microsoft.ML;
using Microsoft.ML.Data;
using Owl.Solver.Summaries;

namespace Owl.ML;

/// <summary>A data view's features, with its label as further columns. Rows with no label are left out.</summary>
internal sealed class ViewRows(IDataView view, DataViewSchema.Column features, int slots, Label? label, DataViewSchema.Column? groups)
{
    private readonly Dictionary<string, int> _groupNumbers = [];

    public int Slots => slots;

    public int Columns => slots + (label?.Width ?? 0);

    public bool HasGroups => groups is not null;

    public long ExpectedRows => view.GetRowCount() ?? 0;

    /// <summary>One pass. Each row is valid until the next, and has so many zeros after its columns.</summary>
    public IEnumerable<(double[] Row, FoldKey Key)> Read(int spare = 0)
    {
        using DataViewRowCursor cursor = view.GetRowCursor(new[] { features, label?.Column, groups }.OfType<DataViewSchema.Column>().Distinct());
        ValueGetter<VBuffer<float>> readFeatures = cursor.GetGetter<VBuffer<float>>(features);
        Func<string?> readLabel = label is null ? () => "" : new CellText(label.Column).Reader(cursor);
        Func<string?> readGroup = groups is { } column ? new CellText(column).Reader(cursor) : () => "";
        double[] row = new double[Columns + spare];
        bool isEmpty = true;
        for (VBuffer<float> values = default; cursor.MoveNext();)
        {
            if (readLabel() is not { } text)
            {
                continue;
            }

            readFeatures(ref values);
            Array.Clear(row);
            foreach ((int slot, float value) in values.Items())
            {
                row[slot] = value;
            }

            label?.Write(text, row.AsSpan(slots));
            string group = readGroup() ?? throw new ArgumentException($"Row {cursor.Position} has no value for '{groups?.Name}', which decides its fold.");
            _groupNumbers.TryAdd(group, _groupNumbers.Count);
            isEmpty = false;
            yield return (row, new FoldKey(label?.ClassOf(text), _groupNumbers[group]));
        }

        if (isEmpty && label is not null)
        {
            throw new ArgumentException($"No row has a value for the label '{label.Column.Name}'.");
        }
    }
}
