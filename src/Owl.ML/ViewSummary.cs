using Microsoft.ML;
using Microsoft.ML.Data;
using Owl.Solver;
using Owl.Spans;

namespace Owl.ML;

/// <summary>Streams a data view's features, with its label as further columns, into a summary. Rows with no label are left out.</summary>
internal sealed class ViewSummary(IDataView view, DataViewSchema.Column features, int slots, Label? label)
{
    public int Columns => slots + (label?.Width ?? 0);

    /// <summary>A missing feature counts as its slot's mean. Finding the means takes one more pass, which complete data is spared.</summary>
    public void AddTo(DataSummary<double> summary)
    {
        double[]? means = null;
        foreach (double[] row in Rows())
        {
            for (int slot = 0; slot < slots; slot++)
            {
                if (!double.IsFinite(row[slot]))
                {
                    means ??= Means();
                    row[slot] = means[slot];
                }
            }

            summary.Add(new ReadOnlyMatrixSpan<double>(row, 1, row.Length));
        }

        if (summary.Rows == 0 && label is not null)
        {
            throw new ArgumentException($"No row has a value for the label '{label.Column.Name}'.");
        }
    }

    private double[] Means()
    {
        (double[] means, long[] counts) = (new double[slots], new long[slots]);
        foreach (double[] row in Rows())
        {
            for (int slot = 0; slot < slots; slot++)
            {
                means[slot] += double.IsFinite(row[slot]) ? (row[slot] - means[slot]) / ++counts[slot] : 0;
            }
        }

        return means;
    }

    // Each row is valid until the next.
    private IEnumerable<double[]> Rows()
    {
        using DataViewRowCursor cursor = view.GetRowCursor(label is null ? [features] : [features, label.Column]);
        ValueGetter<VBuffer<float>> readFeatures = cursor.GetGetter<VBuffer<float>>(features);
        Func<string?> readLabel = label?.Reader(cursor) ?? (() => "");
        double[] row = new double[Columns];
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
            yield return row;
        }
    }
}
