using Owl.Solver.Tables;

namespace Owl.ML;

/// <summary>Draws the rows of a data view that the <see cref="TableRules"/> read. It takes one pass, unless the first row has no whole number.</summary>
internal static class ViewSample
{
    public static RowSample Draw(ViewRows rows) => SparseView.Suits(rows) ? OfEntries(rows) : OfRows(rows);

    private static RowSample OfRows(ViewRows rows)
    {
        var sampler = new RowSampler([.. Enumerable.Range(0, rows.Slots)], [.. Enumerable.Range(rows.Slots, rows.Columns - rows.Slots)]);
        foreach ((double[] row, _) in rows.Read().TakeWhile(_ => !sampler.IsIdle))
        {
            sampler.Add<double>(row);
        }

        return sampler.Sample;
    }

    private static RowSample OfEntries(ViewRows rows)
    {
        var reservoir = new Reservoir();
        Dictionary<int, (int Column, double Value)[]> drawn = [];
        foreach (ViewRecord record in rows.Records())
        {
            if (reservoir.Next() is { } place)
            {
                (int, double)[] label = record.Target is var (target, value) ? [(rows.Slots + target, value)] : [];
                drawn[place] = [.. record.Features.Items().Where(item => item.Value != 0).Select(item => (item.Key, RowSample.Real(item.Value))), .. label];
            }
        }

        ILookup<int, (int, double)> columns = drawn.SelectMany(row => row.Value, (row, entry) => (Row: row.Key, Entry: entry))
            .ToLookup(cell => cell.Entry.Column, cell => (cell.Row, cell.Entry.Value));
        return new(drawn.Count, reservoir.Seen, column => columns[column]);
    }
}
