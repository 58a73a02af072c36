namespace Owl.IO.Samples;

/// <summary>Turns a raw row into numbers, with an indicator for each label and then a marker for each column with gaps. Only a skipped target stays NaN.</summary>
/// <param name="columns">What the raw row holds.</param>
/// <param name="request">It says what to do with a missing value.</param>
/// <param name="means">Each raw column's, if gaps are filled.</param>
/// <param name="marked">The raw columns that have a marker.</param>
internal sealed class RowConverter(RawColumn[] columns, SampleRequest request, Complex[] means, int[] marked)
{
    /// <summary>The values that were filled, or the rows that were dropped.</summary>
    public long Mended { get; set; }

    /// <summary>The values of targets that were skipped.</summary>
    public long Skipped { get; set; }

    public IEnumerable<string> Notices => new[]
    {
        Mended == 0 ? null : request.FillsGaps ? ColumnMeans.Notice(Mended) : $"{Mended} row(s) with missing values were dropped.",
        Skipped == 0 ? null : SkipNotice(Skipped),
    }.OfType<string>();

    public static string SkipNotice(long skipped) => $"{skipped} missing value(s) of the targets count for nothing.";

    public static ArgumentException UnskippedGap(string column) =>
        new($"Column '{column}' has a missing value, and only targets are skipped. To give it its column's mean, use --missing skip-and-mean.");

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
            if (T.IsNaN(raw[j]) && request.SkipsTargets && column is { Kind: RawKind.Target, Labels: null })
            {
                Skipped++;
            }
            else if (T.IsNaN(raw[j]) && column.Kind != RawKind.LeftOut)
            {
                Mended++;
                if (request.Missing == MissingValues.DropRows)
                {
                    return false;
                }

                raw[j] = column.Labels is null
                    ? request.FillsGaps ? Scalar.From<T>(means[j].Real, means[j].Imaginary) : throw UnskippedGap(column.Name)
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
