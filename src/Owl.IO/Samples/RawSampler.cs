using Owl.Solver.Tables;

namespace Owl.IO.Samples;

/// <summary>Samples raw rows, in which a column of labels is still one column of numbers.</summary>
internal sealed class RawSampler(RawColumn[] raw)
{
    private readonly RowSampler _rows = new(Of(raw, RawKind.Feature), Of(raw, RawKind.Target));

    public void Add<T>(ReadOnlySpan<T> row)
        where T : unmanaged, INumberBase<T> => _rows.Add(row);

    /// <summary>The sample with an indicator for each label, as the header has them.</summary>
    public RowSample Expanded()
    {
        RowSample sample = _rows.Sample;
        (int Column, int Level)[] sources =
        [
            .. Enumerable.Range(0, raw.Length).Where(j => raw[j].IsData)
                .SelectMany(j => raw[j].Labels is { } book ? book.Labels.Select((_, level) => (j, level)) : [(j, -1)]),
        ];
        IEnumerable<(int, double)> Entries(int column, int level) =>
            level < 0 ? sample.Entries(column) : sample.Entries(column).Where(entry => entry.Value == level).Select(entry => (entry.Row, 1.0));
        return sample with { Entries = place => Entries(sources[place].Column, sources[place].Level) };
    }

    private static int[] Of(RawColumn[] raw, RawKind kind) => [.. Enumerable.Range(0, raw.Length).Where(j => raw[j].Kind == kind)];
}
