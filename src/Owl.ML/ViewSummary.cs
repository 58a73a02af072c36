using System.Globalization;
using Microsoft.ML;
using Microsoft.ML.Data;
using Owl.Solver;
using Owl.Spans;

namespace Owl.ML;

/// <summary>Streams a data view's features, with its label as further columns, into a summary.</summary>
internal static class ViewSummary
{
    public static DataSummary<double> Of(IDataView view, DataViewSchema.Column features, int slots, DataViewSchema.Column? label, SelectionOptions options)
    {
        bool isNumber = label?.Type is NumberDataViewType;
        Dictionary<string, int> classes = [];
        if (label is { } classColumn && !isNumber)
        {
            using DataViewRowCursor labels = view.GetRowCursor([classColumn]);
            for (Func<string> read = LabelReader(labels, classColumn); labels.MoveNext();)
            {
                classes.TryAdd(read(), classes.Count);
            }
        }

        double[] row = new double[slots + (isNumber ? 1 : classes.Count)];
        var summary = new DataSummary<double>(row.Length, view.GetRowCount() ?? 0, options.Threads, options.Backend);
        using DataViewRowCursor cursor = view.GetRowCursor(label is null ? [features] : [features, label.Value]);
        (ValueGetter<VBuffer<float>> readFeatures, Func<string>? readLabel) = (cursor.GetGetter<VBuffer<float>>(features), label is null ? null : LabelReader(cursor, label.Value));
        for (VBuffer<float> values = default; cursor.MoveNext();)
        {
            readFeatures(ref values);
            Array.Clear(row);
            foreach ((int slot, float value) in values.Items())
            {
                row[slot] = value;
            }

            if (readLabel?.Invoke() is { } text)
            {
                row[slots + (isNumber ? 0 : classes[text])] = isNumber ? double.Parse(text, CultureInfo.InvariantCulture) : 1;
            }

            summary.Add(new ReadOnlyMatrixSpan<double>(row, 1, row.Length));
        }

        return summary;
    }

    private static Func<string> LabelReader(DataViewRow cursor, DataViewSchema.Column column)
    {
        Func<string> Reader<TValue>()
            where TValue : struct
        {
            ValueGetter<TValue> get = cursor.GetGetter<TValue>(column);
            return () =>
            {
                TValue value = default;
                get(ref value);
                return Convert.ToString(value, CultureInfo.InvariantCulture) ?? "";
            };
        }

        return Type.GetTypeCode(column.Type.RawType) switch
        {
            TypeCode.Boolean => Reader<bool>(),
            TypeCode.Single => Reader<float>(),
            TypeCode.Double => Reader<double>(),
            TypeCode.Int32 => Reader<int>(),
            TypeCode.Int64 => Reader<long>(),
            TypeCode.UInt32 => Reader<uint>(),
            _ when column.Type is TextDataViewType => Reader<ReadOnlyMemory<char>>(),
            _ => throw new ArgumentException($"The label '{column.Name}' must be a number, a Boolean, a key or text, but is {column.Type}."),
        };
    }
}
