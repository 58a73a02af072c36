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

        if (!Mend(raw))
        {
            return false;
        }

        Expand<T>(raw, row);
        return true;
    }

    private bool Mend<T>(Span<T> row)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0; j < row.Length; j++)
        {
            if (T.IsNaN(row[j]) && columns[j].Kind != RawKind.LeftOut)
            {
                Mended++;
                if (missing == MissingValues.DropRows)
                {
                    return false;
                }

                row[j] = columns[j].Labels is null
                    ? Scalar.From<T>(means[j].Real, means[j].Imaginary)
                    : throw new ArgumentException($"A label of '{columns[j].Name}' is missing, and labels have no mean. Use --missing drop-rows.");
            }
        }

        return true;
    }

    private void Expand<T>(ReadOnlySpan<T> raw, Span<T> row)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0, at = 0; j < raw.Length; j++)
        {
            if (columns[j] is { IsData: true, Labels: { } book })
            {
                row.Slice(at, book.Labels.Count).Clear();
                row[at + (int)Scalar.Real(raw[j])] = T.One;
                at += book.Labels.Count;
            }
            else if (columns[j].IsData)
            {
                row[at++] = raw[j];
            }
        }
    }
}
