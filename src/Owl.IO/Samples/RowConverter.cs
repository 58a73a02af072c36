namespace Owl.IO.Samples;

/// <summary>Turns a raw row into finite numbers, with an indicator for each label and then a marker for each column with gaps.</summary>
/// <param name="columns">What the raw row holds.</param>
/// <param name="missing">What to do with a missing value.</param>
/// <param name="means">Each raw column's, if gaps are filled.</param>
/// <param name="marked">The raw columns that have a marker.</param>
internal sealed class RowConverter(RawColumn[] columns, MissingValues missing, Complex[] means, int[] marked)
{
    /// <summary>The values that were filled, or the rows that were dropped.</summary>
    public long Mended { get; set; }

    public string[] Notices =>
        Mended == 0 ? [] : [missing == MissingValues.Mean ? ColumnMeans.Notice(Mended) : $"{Mended} row(s) with missing values were dropped."];

    /// <summary>False if the row is to be dropped. The raw row is mended in place.</summary>
    public bool TryConvert<T>(Span<T> raw, Span<T> row)
        where T : unmanaged, INumberBase<T>
    {
        Span<T> markers = row[^marked.Length..];
        for (int gap = 0; gap < markers.Length; gap++)
        {
            markers[gap] = T.IsNaN(raw[marked[gap]]) ? T.One : T.Zero;
        }

        for (int j = 0, at = 0; j < raw.Length; j++)
        {
            RawColumn column = columns[j];
            if (T.IsNaN(raw[j]) && column.Kind != RawKind.LeftOut)
            {
                Mended++;
                if (missing == MissingValues.DropRows)
                {
                    return false;
                }

                raw[j] = column.Labels is null
                    ? Scalar.From<T>(means[j].Real, means[j].Imaginary)
                    : throw new ArgumentException($"A label of '{column.Name}' is missing, and labels have no mean. Use --missing drop-rows.");
            }

            if (column is { IsData: true, Labels: { } book })
            {
                row.Slice(at, book.Labels.Count).Clear();
                row[at + (int)Scalar.Real(raw[j])] = T.One;
                at += book.Labels.Count;
            }
            else if (column.IsData)
            {
                row[at++] = raw[j];
            }
        }

        return true;
    }
}
